//! Where the apps' output goes: into a file for each stream, or to standard error under each app's name.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use airhop_scenario::App;
use serde::{Deserialize, Serialize};

/// A longer line is folded.
const MAX_LINE_BYTES: usize = 1 << 16;
/// An app's figures are looked for in the last so many bytes of its output.
const MAX_SEARCHED_BYTES: usize = 64 << 20;

/// One of an app's two outputs.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Deserialize, Serialize)]
pub(crate) enum Stream {
    Stdout,
    Stderr,
}

/// The output of all apps of a run.
#[derive(Default)]
pub struct AppOutput {
    /// Without a folder, the output is printed.
    folder: Option<PathBuf>,
    /// What has come since the last line that was printed, by the app's name.
    partial_lines: HashMap<(String, Stream), Vec<u8>>,
    /// The printed standard output of the apps that have figures, by name.
    kept: HashMap<String, Vec<u8>>,
}

impl AppOutput {
    /// The output that is, or is to be, in this folder.
    pub fn new(folder: Option<PathBuf>) -> Self {
        Self { folder, ..Self::default() }
    }

    fn path(&self, app: &App, stream: Stream) -> Option<PathBuf> {
        let extension = if stream == Stream::Stdout { "out" } else { "err" };
        self.folder.as_ref().map(|folder| folder.join(format!("{}.{extension}", app.name)))
    }

    /// Creates a stream's file, if the output goes into files.
    pub(crate) fn create(&self, app: &App, stream: Stream) -> io::Result<Option<File>> {
        self.folder.as_ref().map(fs::create_dir_all).transpose()?;
        self.path(app, stream).map(File::create).transpose()
    }

    /// Takes what an app has written into a pipe. No bytes mean that the stream has ended.
    pub(crate) fn write(&mut self, app: &App, stream: Stream, bytes: &[u8], print: &dyn Fn(&str)) -> io::Result<()> {
        if let Some(path) = self.path(app, stream) {
            return File::options().append(true).open(path)?.write_all(bytes);
        }
        if stream == Stream::Stdout && !app.figures.is_empty() {
            let kept = self.kept.entry(app.name.clone()).or_default();
            kept.extend(bytes);
            if kept.len() > 2 * MAX_SEARCHED_BYTES {
                kept.drain(..kept.len() - MAX_SEARCHED_BYTES);
            }
        }
        let line = self.partial_lines.entry((app.name.clone(), stream)).or_default();
        let print_line = |line: &mut Vec<u8>| {
            print(&format!("[{}] {}", app.name, String::from_utf8_lossy(line).trim_end_matches(['\r', '\n'])));
            line.clear();
        };
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            line.extend(piece);
            if piece.ends_with(b"\n") || line.len() >= MAX_LINE_BYTES {
                print_line(line);
            }
        }
        if bytes.is_empty() && !line.is_empty() {
            print_line(line);
        }
        Ok(())
    }

    /// The standard output of an app that has figures.
    pub fn stdout(&self, app: &App) -> String {
        match self.path(app, Stream::Stdout) {
            Some(path) => tail(&path, MAX_SEARCHED_BYTES),
            None => {
                let kept = self.kept.get(&app.name).map_or(&[][..], Vec::as_slice);
                String::from_utf8_lossy(&kept[kept.len().saturating_sub(MAX_SEARCHED_BYTES)..]).into_owned()
            }
        }
    }

    /// Says that an app has failed, with its last complaint if that went into a file.
    pub(crate) fn describe_failure(&self, app: &App, reason: &str) -> String {
        let errors = self.path(app, Stream::Stderr).map(|path| tail(&path, 500)).unwrap_or_default();
        let complaint = errors.lines().rfind(|line| !line.trim().is_empty()).map(|line| format!(": {line}"));
        format!("app \"{}\" {reason}{}", app.name, complaint.unwrap_or_default())
    }
}

/// The end of a file, or nothing if it cannot be read.
fn tail(path: &Path, max_bytes: usize) -> String {
    let mut bytes = Vec::new();
    if let Ok(mut file) = File::open(path) {
        // This fails, and stays at the start, if the file is shorter.
        _ = file.seek(SeekFrom::End(-(max_bytes as i64)));
        _ = file.take(max_bytes as u64).read_to_end(&mut bytes);
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
