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
    stat: File,
    io: File,
}

/// Counts of what a thread has done. They stay as they are while it only waits in a busy loop.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Work {
    page_faults: u64,
    bytes_read: u64,
    bytes_written: u64,
}

impl Thread {
    /// What the thread has done so far, if it can run now.
    pub(super) fn work_if_runnable(&self) -> Option<Work> {
        let page_faults = page_faults_if_runnable(&self.stat)?;
        let io = read_again(&self.io);
        Some(Work {
            page_faults,
            bytes_read: number_after("rchar:", &io)?,
            bytes_written: number_after("wchar:", &io)?,
        })
    }

    /// How often it has slept or been stopped.
    pub(super) fn sleeps(&self) -> Option<u64> {
        let status = fs::read_to_string(format!("/proc/{}/task/{}/status", self.process, self.id)).ok()?;
        number_after("voluntary_ctxt_switches:", &status)
    }
}

fn number_after(name: &str, text: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(name)?.trim().parse().ok())
}

fn page_faults_if_runnable(stat: &File) -> Option<u64> {
    // After the name comes the state, and the minor faults are the seventh field after that.
    read_again(stat).rsplit_once(") ")?.1.strip_prefix("R ")?.split(' ').nth(6)?.parse().ok()
}

/// Reads a short file of /proc from its start, with one system call.
pub(super) fn read_again(file: &File) -> String {
    let mut buffer = [0; 1024];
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
            let open = |name| File::open(format!("/proc/{process}/task/{id}/{name}")).ok();
            let stat = open("stat")?;
            page_faults_if_runnable(&stat)?;
            Some(Thread { id, process, description: describe(process)?, stat, io: open("io")? })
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
