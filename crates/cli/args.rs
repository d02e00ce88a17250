//! The command-line arguments. The doc comments on clap's types are the text of `--help`.

use std::ffi::OsString;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;

use airhop_model::Duration;
use airhop_scenario::{Override, Registry, Scenario};
use clap::builder::PossibleValuesParser;
use clap::{Args, Parser, Subcommand};

use crate::Failure;

pub(crate) const EXIT_STATUS: &str = "Exit status: 0 success; 1 an expectation, an awaited app or a run failed; 2 bad input; 3 the machine lacks something.";

/// A wireless ad hoc network in one program
#[derive(Parser)]
#[command(version, after_help = EXIT_STATUS)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Run a scenario in real time, with a network namespace for each node
    Run {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        output: Output,
        /// Where to serve the live view and /metrics [default: 127.0.0.1:9900, or a free port if that is taken]
        #[arg(long, value_name = "ADDR", value_parser = socket_address)]
        listen: Option<SocketAddr>,
        /// Read commands such as pingall and `alice ping bob`, and end with `exit`
        #[arg(long)]
        shell: bool,
        /// Keep what is needed for `airhop replay` in the result folder
        #[arg(long, requires = "out")]
        record: bool,
    },
    /// Run a scenario in virtual time. Needs no privilege
    Sim {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        output: Output,
        /// Keep the metrics over time in the result folder, for `promtool tsdb create-blocks-from openmetrics`
        #[arg(long, requires = "out")]
        openmetrics: bool,
        /// Run the file's apps too, on the guest kernel that `airhop kernel` builds. Computing takes no model time
        #[arg(long)]
        apps: bool,
        /// Keep what is needed for `airhop replay` in the result folder
        #[arg(long, requires = "out", requires = "apps")]
        record: bool,
    },
    /// Repeat a recorded run in virtual time. Needs no privilege
    Replay {
        /// The result folder of `airhop run --record` or `airhop sim --apps --record`
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        #[command(flatten)]
        output: Output,
    },
    /// Simulate every combination of some values with many seeds, and write tables and a report
    Sweep(crate::sweep::Arguments),
    /// Write DIR/report.html: a map with a time slider, charts, and the drops by reason
    Report {
        /// The result folder of a run, a simulation or a replay
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Write Grafana's dashboards, a configuration and alerts for Prometheus, and a Compose file for both
    Dashboards {
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// Replace files that are there
        #[arg(long)]
        force: bool,
    },
    /// Check a scenario, and describe its network and the commands that `run` would start
    Check {
        #[command(flatten)]
        input: Input,
        /// Draw the network, as it is at the start, in this file
        #[arg(long, value_name = "FILE")]
        svg: Option<PathBuf>,
    },
    /// Write an example into this folder. With no name, list them all and write the first
    Init {
        #[arg(value_parser = PossibleValuesParser::new(crate::embedded::example_names()), hide_possible_values = true)]
        example: Option<String>,
        /// Just list them
        #[arg(long, conflicts_with = "example")]
        list: bool,
        /// Replace a file that is there
        #[arg(long)]
        force: bool,
    },
    /// Print the JSON Schema of a scenario, for editors
    Schema,
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the man page
    Man,
    /// Run a command inside a node of a running network, and return its exit status
    Exec {
        /// Which network, if several have a node of this name
        #[arg(long, value_name = "NAME")]
        network: Option<String>,
        /// The node's name
        node: String,
        /// The command and its arguments
        #[arg(required = true, trailing_var_arg = true, allow_hyphen_values = true)]
        command: Vec<OsString>,
    },
    /// Give a running network one command of the shell, or with none, all those on standard input
    Ctl {
        /// Which network, if several are running
        #[arg(long, value_name = "NAME")]
        network: Option<String>,
        /// Print each answer as one line of JSON
        #[arg(long)]
        json: bool,
        /// Such as: link alice bob down. `help` lists them
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        words: Vec<String>,
    },
    /// Say what this machine lacks for `airhop run` and `airhop sim --apps`, and how to mend it
    Doctor,
    /// Build the guest kernel for `sim --apps` unless it is in the cache, and print its path. $AIRHOP_KERNEL names another
    Kernel {
        /// A tarball of Linux 6.12 or later [default: the distribution's, from /usr/src or by apt-get]
        #[arg(long, value_name = "TARBALL")]
        source: Option<PathBuf>,
    },
    /// Be the first process of a guest
    #[command(name = airhop_testbed::guest::INIT_COMMAND, hide = true)]
    GuestInit,
}

/// A scenario, and changes to it.
#[derive(Args)]
pub(crate) struct Input {
    /// The scenario file
    pub(crate) file: PathBuf,
    /// Use this seed in place of the file's
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Use this duration in place of the file's, such as 30s
    #[arg(long, value_name = "T")]
    duration: Option<Duration>,
    /// Change any key of the file, such as mac.tdma.slots=40. May be repeated
    #[arg(long, value_name = "KEY.PATH=YAML")]
    set: Vec<Override>,
}

/// Where the results go.
#[derive(Args)]
pub(crate) struct Output {
    /// Print the summary as JSON, and nothing else on standard output
    #[arg(long)]
    pub(crate) json: bool,
    /// Keep the summary, the resolved scenario and the apps' output in this folder
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    /// Keep a capture of each node's packets in the result folder
    #[arg(long, requires = "out")]
    pub(crate) pcap: bool,
    /// Replace the results that the folder holds
    #[arg(long, requires = "out")]
    pub(crate) force: bool,
}

impl Input {
    /// Reads the scenario, and prints its warnings.
    pub(crate) fn load(&self, registry: &Registry) -> Result<Scenario, Failure> {
        let flags =
            [self.seed.map(|seed| format!("seed={seed}")), self.duration.map(|time| format!("duration={time}"))];
        let mut overrides = self.set.clone();
        overrides.extend(flags.iter().flatten().map(|flag| flag.parse().expect("these are well formed")));
        let scenario = Scenario::load(&self.file, &overrides, registry)?;
        airhop_metrics::check_expectations(&scenario)?;
        for warning in &scenario.warnings {
            crate::print_stderr(&format!("{warning}\n"));
        }
        Ok(scenario)
    }
}

fn socket_address(text: &str) -> Result<SocketAddr, &'static str> {
    text.to_socket_addrs()
        .ok()
        .and_then(|mut found| found.next())
        .ok_or("write an address and a port, such as 127.0.0.1:9900")
}
