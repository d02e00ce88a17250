//! The `airhop` program as a library, for building it with routing protocols of your own.
//!
//! Write the protocol against [`routing`], and give [`main`] a [`Registry`] that has it. The result has every command
//! of `airhop`, and its scenarios may name the protocol after `routing:`.
//!
//! ```no_run
//! # use airhop::routing::{Router, RoutingProtocol, Setup};
//! # #[derive(Debug, Default, serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
//! # struct MyProtocol {}
//! # impl RoutingProtocol for MyProtocol {
//! #     const NAME: &str = "mine";
//! #     fn router(&self, setup: Setup) -> Box<dyn Router> { airhop::routing::aodv::Config::default().router(setup) }
//! # }
//! fn main() -> std::process::ExitCode {
//!     airhop::main(airhop::Registry::default().with::<MyProtocol>())
//! }
//! ```

mod args;
mod check;
mod control;
mod describe;
mod embedded;
mod failure;
mod guest_run;
mod kernel;
mod logging;
mod manual;
mod ownership;
mod progress;
mod replay;
mod report;
mod results;
mod run;
mod sampler;
mod sim;
mod sweep;

use std::io::Write;
use std::process::ExitCode;

/// The traits that a protocol implements, its helpers and its test network.
pub use airhop_routing as routing;
pub use airhop_scenario::Registry;
use clap::Parser;

use args::{Arguments, Command};
use failure::Failure;

/// Runs the command that the process's arguments name, and returns its exit status.
///
/// Call it first in your own `main`, before any thread is started: `airhop run` and `airhop exec` enter namespaces,
/// which only a process with one thread may do. A sweep on Slurm, the shell of `airhop run` and the guest of
/// `airhop sim --apps` start the same executable again.
#[must_use]
pub fn main(registry: Registry) -> ExitCode {
    logging::init();
    let registry = &registry;
    let success = |()| ExitCode::SUCCESS;
    let result = match Arguments::parse().command {
        Command::Run { input, output, listen, shell, record } => {
            run::run(&input, registry, &output, listen, shell, record).map(success)
        }
        Command::Replay { folder, output } => replay::replay(&folder, registry, &output).map(success),
        Command::Ctl { network, json, words } => control::ctl(network.as_deref(), json, words).map(ExitCode::from),
        Command::Doctor => control::doctor().map(success),
        Command::Sim { input, output, openmetrics, apps: false, .. } => {
            sim::sim(&input, registry, &output, openmetrics).map(success)
        }
        Command::Sim { input, output, openmetrics, apps: true, record } => {
            sim::sim_with_apps(&input, registry, &output, openmetrics, record).map(success)
        }
        Command::Kernel { source } => kernel::kernel(source.as_deref()).map(success),
        Command::GuestInit => Err(airhop_testbed::guest::run_as_init(registry).into()),
        Command::Report { folder } => report::report(&folder, registry).map(success),
        Command::Dashboards { folder, force } => embedded::dashboards(&folder, force).map(success),
        Command::Sweep(arguments) => sweep::sweep(&arguments, registry).map(success),
        Command::Check { input, svg } => check::check(&input, registry, svg.as_deref()).map(success),
        Command::Init { example, list, force } => embedded::init(example.as_deref(), list, force).map(success),
        Command::Schema => print(&airhop_scenario::schema(registry)).map(success),
        Command::Completions { shell } => print(&manual::completions(shell)).map(success),
        Command::Man => manual::man_page().map_err(Failure::system).and_then(|page| print(&page)).map(success),
        Command::Exec { network, node, command } => {
            airhop_testbed::exec(network.as_deref(), &node, &command[0], &command[1..])
                .map(ExitCode::from)
                .map_err(Failure::from)
        }
    };
    result.unwrap_or_else(|failure| {
        print_stderr(&failure.message);
        failure.status()
    })
}

/// Writes a result to standard output. A closed pipe, as after `| head`, is not an error.
fn print(text: &str) -> Result<(), Failure> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Failure::system(format!("cannot print: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line of progress, a warning or an error to standard error.
fn print_stderr(line: &str) {
    _ = writeln!(std::io::stderr(), "{line}");
}
