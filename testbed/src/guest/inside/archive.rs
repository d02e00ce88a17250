//! Sends the host the files that apps have made, once the run is over.

use std::fs;
use std::io::BufWriter;
use std::path::{Path, PathBuf};

use super::machine::{Machine, WORK_FOLDER};
use crate::apps::AppFailure;
use crate::guest::protocol::{Job, Message, NODE_FOLDERS};

/// Sends the last messages, the working folders, and what apps have written into the result folder by its path.
pub(super) fn send(machine: &Machine, job: &Job, failures: Vec<AppFailure>) {
    let result_folder = job.result_folder.as_ref().map(Path::new);
    if let Some(file) = lost_file(machine, Path::new(&job.scenario_folder), result_folder) {
        let warning = format!(
            "apps wrote {}, which goes with the guest: it keeps only what they write in their working folders",
            file.display()
        );
        machine.host.send(&Message::Warning(warning), &[]);
    }
    let mut terminal = machine.host.finish(failures);
    let mut archive = tar::Builder::new(BufWriter::with_capacity(1 << 16, &mut *terminal));
    archive.follow_symlinks(false);
    let mut add = |folder: &Path, prefix: &Path| {
        for entry in entries_within(folder) {
            _ = archive.append_path_with_name(folder.join(&entry), prefix.join(&entry));
        }
    };
    add(&Path::new(WORK_FOLDER).join(NODE_FOLDERS), Path::new(NODE_FOLDERS));
    if let Some(folder) = result_folder {
        add(&machine.changes_within(folder), Path::new(""));
    }
}

/// A file that an app has written into the scenario's folder, where its user will look for it.
fn lost_file(machine: &Machine, scenario_folder: &Path, result_folder: Option<&Path>) -> Option<PathBuf> {
    let changes = machine.changes_within(scenario_folder);
    let files = entries_within(&changes).into_iter().filter(|entry| changes.join(entry).is_file());
    files
        .filter(|file| !file.iter().any(|part| part == "__pycache__" || part == ".cache"))
        .map(|file| scenario_folder.join(file))
        .find(|file| !result_folder.is_some_and(|folder| file.starts_with(folder)))
}

/// The files, folders and links at any depth, as relative paths. Each folder comes before what it holds.
fn entries_within(root: &Path) -> Vec<PathBuf> {
    let mut entries = Vec::new();
    let mut folders = vec![PathBuf::new()];
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(root.join(&folder)).into_iter().flatten().flatten() {
            let path = folder.join(entry.file_name());
            match entry.file_type() {
                Ok(kind) if kind.is_dir() => folders.push(path.clone()),
                Ok(kind) if kind.is_file() || kind.is_symlink() => {}
                _ => continue,
            }
            entries.push(path);
        }
    }
    entries
}
