//! Reading commands from a terminal, with history and completion, or from a pipe.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::sync::atomic::Ordering;

use nix::sys::termios::{SetArg, tcgetattr, tcsetattr};
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor, Helper, highlight, hint, validate};

use super::Shell;
use crate::commands::syntax;
use crate::control::Connection;
use crate::error::{Context, Error};
use crate::print_stderr;

struct Completions {
    nodes: Vec<String>,
    flows: Vec<String>,
    files: FilenameCompleter,
}

impl Completer for Completions {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        context: &rustyline::Context,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let start = line[..cursor].rfind([' ', '\t']).map_or(0, |index| index + 1);
        let prefix = line[start..cursor].trim_start_matches(['\'', '"']);
        let nodes = self.nodes.iter().map(String::as_str);
        let candidates: Vec<_> = match line[..start].split_whitespace().collect::<Vec<_>>()[..] {
            [] => syntax::names().chain(nodes).collect(),
            ["sh" | "source", ..] => Vec::new(),
            ["reserve" | "release"] => self.flows.iter().map(String::as_str).collect(),
            ["link", _, _] => vec!["up", "down", "set"],
            _ => nodes.collect(),
        };
        let pair = |name: &str| {
            Some(Pair { display: name.to_owned(), replacement: format!("{} ", shlex::try_quote(name).ok()?) })
        };
        let found: Vec<_> = candidates.into_iter().filter(|name| name.starts_with(prefix)).filter_map(pair).collect();
        if found.is_empty() && start > 0 { self.files.complete(line, cursor, context) } else { Ok((start, found)) }
    }
}

impl hint::Hinter for Completions {
    type Hint = String;
}
impl highlight::Highlighter for Completions {}
impl validate::Validator for Completions {}
impl Helper for Completions {}

impl Shell {
    /// Executes commands from standard input until that or the run ends, and returns an exit status. When the input is
    /// a pipe, the status is 2 if any command was rejected.
    pub fn interact(mut self) -> Result<u8, Error> {
        let summary = self.request(vec!["flows".to_owned()])?.unwrap_or_default().result;
        let flows = summary["flows"].as_object().into_iter().flat_map(|flows| flows.keys().cloned()).collect();
        let is_terminal = io::stdin().is_terminal();
        let open = || {
            let config =
                Config::builder().completion_type(CompletionType::List).max_history_size(1000)?.auto_add_history(true);
            Editor::<Completions, FileHistory>::with_config(config.build())
        };
        let mut editor = open().map_err(io::Error::other).context("use the terminal")?;
        editor.set_helper(Some(Completions {
            nodes: [&self.nodes[..], &self.groups].concat(),
            flows,
            files: FilenameCompleter::new(),
        }));
        let history = std::env::home_dir().filter(|_| is_terminal).map(|home: PathBuf| home.join(".airhop_history"));
        if let Some(file) = &history {
            _ = editor.load_history(file);
        }
        exit_when_closed(Connection::open(Some(&self.network))?);

        let mut status = 0;
        while !self.has_exited {
            let line = match editor.readline(if is_terminal { "airhop> " } else { "" }) {
                Ok(line) => line,
                Err(ReadlineError::Interrupted) => continue,
                Err(_) => break,
            };
            if let Some(file) = &history {
                _ = editor.append_history(file);
            }
            self.interrupted.store(false, Ordering::Relaxed);
            if let Err(error) = self.execute_line(&line, 0) {
                print_stderr(&format!("error: {error}"));
                status = if is_terminal { 0 } else { 2 };
            }
            match (self.interrupted.load(Ordering::Relaxed), is_terminal) {
                (true, true) => print_stderr(""),
                (true, false) => return Ok(super::INTERRUPTED),
                (false, _) => {}
            }
        }
        Ok(status)
    }
}

/// Ends this process when the run ends, and leaves the terminal as it was found.
fn exit_when_closed(connection: Connection) {
    const NO_BRACKETED_PASTE: &str = "\x1b[?2004l";
    let mode = tcgetattr(io::stdin());
    std::thread::spawn(move || {
        connection.wait_until_closed();
        if let Ok(mode) = mode {
            _ = tcsetattr(io::stdin(), SetArg::TCSANOW, &mode);
            print_stderr(NO_BRACKETED_PASTE);
        }
        std::process::exit(0);
    });
}
