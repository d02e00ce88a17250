//! What the guest's /proc says of the nodes' processes.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::Path;

use nix::unistd::Pid;

/// A thread of a node's process, which could run when it was found.
pub(super) struct Thread {
    pub(super) id: Pid,
    pub(super) process: Pid,
    /// Words that name its program and its node.
    pub(super) description: String,
    status: File,
}

impl Thread {
    /// How often the thread has slept, if it can run now.
    pub(super) fn sleeps_if_runnable(&self) -> Option<u64> {
        let status = read_again(&self.status);
        let field = |name| status.lines().find_map(|line| line.strip_prefix(name)).map(str::trim);
        field("State:")?.starts_with('R').then(|| field("voluntary_ctxt_switches:")?.parse().ok())?
    }
}

/// Reads a short file of /proc from its start, with one system call.
pub(super) fn read_again(file: &File) -> String {
    let mut buffer = [0; 4096];
    let length = file.read_at(&mut buffer, 0).unwrap_or_default();
    String::from_utf8_lossy(&buffer[..length]).into_owned()
}

fn ids_in(folder: &str) -> impl Iterator<Item = Pid> + use<> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).map(Pid::from_raw)
}

/// The threads of the nodes' processes that could run now.
pub(super) fn runnable_threads() -> Vec<Thread> {
    let threads = ids_in("/proc").flat_map(|process| {
        ids_in(&format!("/proc/{process}/task")).filter_map(move |id| {
            let status = File::open(format!("/proc/{process}/task/{id}/status")).ok()?;
            let thread = Thread { id, process, description: String::new(), status };
            thread.sleeps_if_runnable()?;
            Some(Thread { description: describe(process)?, ..thread })
        })
    });
    threads.collect()
}

/// Returns `None` for a process that is in no node.
fn describe(process: Pid) -> Option<String> {
    let folder = Path::new("/proc").join(process.to_string());
    let namespace = |folder: &Path| fs::read_link(folder.join("ns/pid")).ok();
    if namespace(&folder)? == namespace(Path::new("/proc/self"))? {
        return None;
    }
    let read = |name| String::from_utf8_lossy(&fs::read(folder.join(name)).unwrap_or_default()).into_owned();
    let environment = read("environ");
    let node = environment.split('\0').find_map(|entry| entry.strip_prefix("AIRHOP_NODE=")).unwrap_or("a node");
    Some(format!("{:?} in {node}", read("comm").trim_end()))
}
