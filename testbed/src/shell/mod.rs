//! The client behind `airhop ctl` and `airhop run --shell`.
//!
//! The network does most commands. What needs our terminal or our files is done here: a command in a node or on the
//! host, and `source`.

mod prompt;

use std::io::{self, ErrorKind, Write};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::commands::{is_background, syntax};
use crate::control::{CommandLine, Connection, Response};
use crate::error::{Context, Error};
use crate::exec::shell_exit_status;

/// How deep files may `source` each other.
const MAX_SOURCE_DEPTH: usize = 16;
const INTERRUPTED: u8 = 130;

/// A client that executes commands against one running network.
pub struct Shell {
    network: String,
    nodes: Vec<String>,
    groups: Vec<String>,
    /// Whether answers are printed as the socket gives them.
    json: bool,
    interrupted: Arc<AtomicBool>,
    has_exited: bool,
}

fn print(text: &str) {
    _ = io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush());
}

impl Shell {
    /// Connects to the named network, or else to the only one that is running. With `json`, each response is printed as
    /// one line of JSON.
    pub fn connect(network: Option<&str>, json: bool) -> Result<Self, Error> {
        let connection = Connection::open(network)?;
        let interrupted = Arc::new(AtomicBool::new(false));
        for signal in [signal_hook::consts::SIGINT, signal_hook::consts::SIGQUIT] {
            signal_hook::flag::register(signal, interrupted.clone()).context("handle signals")?;
        }
        let network = connection.network.clone();
        let response = connection.request(CommandLine::Line("nodes".to_owned())).context("reach the network")?;
        Ok(Self {
            network,
            nodes: serde_json::from_value(response.result).unwrap_or_default(),
            groups: response.groups,
            json,
            interrupted,
            has_exited: false,
        })
    }

    /// Executes one command and returns its exit status. A single word is split as a whole line.
    pub fn execute(&mut self, words: Vec<String>) -> Result<u8, Error> {
        match &words[..] {
            [line] => self.execute_line(line, 0),
            _ => self.execute_words(words, 0),
        }
    }

    /// Returns whether this word starts a built-in command, which passes none of its arguments on to a program.
    pub fn is_builtin(word: &str) -> bool {
        syntax::usage(word).is_some() && !["sh", "exec"].contains(&word)
    }

    fn is_node(&self, name: &str) -> bool {
        self.nodes.iter().any(|node| node == name)
    }

    fn is_group(&self, name: &str) -> bool {
        self.groups.iter().any(|group| group == name)
    }

    fn execute_line(&mut self, line: &str, depth: usize) -> Result<u8, Error> {
        let is_target = |name: &str| self.is_node(name) || (self.is_group(name) && syntax::usage(name).is_none());
        self.execute_words(syntax::split(line, is_target).map_err(Error::Input)?, depth)
    }

    fn execute_words(&mut self, words: Vec<String>, depth: usize) -> Result<u8, Error> {
        match &words[..] {
            [] => Ok(0),
            [first, file] if first == "source" => self.source(file, depth),
            _ if self.json => self.send_and_print(words),
            [first, program, arguments @ ..] if first == "sh" => {
                run(Command::new(program).args(arguments), &words[1..])
            }
            [first, node, command @ ..] if first == "exec" && !command.is_empty() && !self.is_group(node) => {
                self.in_node(node, command)
            }
            [node, command @ ..] if !command.is_empty() && !syntax::is_reserved(node) && self.is_node(node) => {
                self.in_node(node, command)
            }
            _ => self.send_and_print(words),
        }
    }

    fn in_node(&self, node: &str, words: &[String]) -> Result<u8, Error> {
        let mut command = Command::new("/proc/self/exe");
        run(
            command.arg0("airhop").args(["exec", &format!("--network={}", self.network), "--", node]).args(words),
            words,
        )
    }

    fn request(&self, words: Vec<String>) -> Result<Option<Response>, Error> {
        match Connection::open(Some(&self.network))?.request(CommandLine::List(words)) {
            Err(error) if error.kind() == ErrorKind::Interrupted => Ok(None),
            other => other.map(Some).context("reach the network"),
        }
    }

    fn send_and_print(&mut self, words: Vec<String>) -> Result<u8, Error> {
        self.has_exited |= words == ["exit"] || words == ["quit"];
        let Some(response) = self.request(words)? else { return Ok(INTERRUPTED) };
        print(&if self.json { response.to_line() } else { response.text.unwrap_or_default() });
        response
            .error
            .map_or(Ok(response.result["status"].as_u64().unwrap_or(0) as u8), |error| Err(Error::Input(error)))
    }

    /// Stops at a line that makes no sense, and at Ctrl-C.
    fn source(&mut self, file: &str, depth: usize) -> Result<u8, Error> {
        if depth == MAX_SOURCE_DEPTH {
            return Err(Error::Input(format!("files may source each other {MAX_SOURCE_DEPTH} deep")));
        }
        let text =
            std::fs::read_to_string(file).map_err(|error| Error::Input(format!("cannot read {file}: {error}")))?;
        let mut status = 0;
        for (number, line) in (1..).zip(text.trim_start_matches('\u{feff}').lines()) {
            if self.has_exited || self.interrupted.load(Ordering::Relaxed) {
                break;
            }
            status = self
                .execute_line(line, depth + 1)
                .map_err(|error| Error::Input(format!("{file}:{number}: {error}")))?;
        }
        Ok(status)
    }
}

/// What goes into the background is out of the reach of Ctrl-C.
fn run(command: &mut Command, words: &[String]) -> Result<u8, Error> {
    if is_background(words) {
        command.process_group(0).stdin(Stdio::null());
    }
    command.status().map(shell_exit_status).map_err(|error| Error::Input(format!("cannot run {}: {error}", words[0])))
}
