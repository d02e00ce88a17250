//! Makes a freshly started guest into a machine that apps can run on.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use nix::mount::{MntFlags, MsFlags, mount, umount2};
use nix::sys::statfs::{FsType, statfs};
use nix::sys::termios::{SetArg, cfmakeraw, tcgetattr, tcsetattr};
use nix::sys::time::TimeSpec;
use nix::time::{ClockId, ClockNanosleepFlags, clock_nanosleep, clock_settime};

use crate::error::{Context, Error};
use crate::guest::protocol::{Job, MessageWriter};
use crate::sys;

/// Holds the nodes' working folders, the control socket and the scenario's files.
pub(super) const WORK_FOLDER: &str = "/airhop";
pub(super) const RECORDING_TERMINAL: &str = "/dev/tty1";
const MESSAGE_TERMINAL: &str = "/dev/tty2";
/// The kind of file system with which a guest sees its host's files.
const HOSTFS: FsType = FsType(0x00c0_ffee);
/// The date at model time zero, which is 1 January 2026 at 00:00 UTC.
const START_DATE: TimeSpec = TimeSpec::new(1_767_225_600, 0);
/// Some programs, such as ping, take a monotonic clock that is still near zero for one that they have not read yet.
const UPTIME_AT_START: TimeSpec = TimeSpec::new(1000, 0);

const SYSCTLS: [(&str, &str); 11] = [
    ("net/ipv4/tcp_allowed_congestion_control", "reno cubic bbr vegas westwood"),
    // The console then names a process that the host has killed for spinning.
    ("kernel/print-fatal-signals", "1"),
    ("kernel/printk", "7"),
    ("kernel/randomize_va_space", "0"),
    // The engine's thread must never be held back for the apps' sake.
    ("kernel/sched_rt_runtime_us", "-1"),
    // All nodes share one table of neighbours, whose default size is meant for one machine.
    ("net/ipv4/neigh/default/gc_thresh1", "1000000"),
    ("net/ipv4/neigh/default/gc_thresh2", "2000000"),
    ("net/ipv4/neigh/default/gc_thresh3", "4000000"),
    ("net/ipv6/neigh/default/gc_thresh1", "1000000"),
    ("net/ipv6/neigh/default/gc_thresh2", "2000000"),
    ("net/ipv6/neigh/default/gc_thresh3", "4000000"),
];

pub(super) struct Machine {
    pub(super) host: Arc<MessageWriter>,
    pub(super) requests: File,
    /// The overlay's upper folder, which holds every change to the host's files.
    changes: File,
    /// A terminal keeps its settings while it is open.
    _recording: File,
}

impl Machine {
    pub(super) fn start() -> Result<(Self, Job), Error> {
        if std::process::id() != 1 || !statfs("/").is_ok_and(|root| root.filesystem_type() == HOSTFS) {
            return Err(Error::Input("this command is for the first process of a guest".to_owned()));
        }
        let changes = overlay_root().context("lay the guest's memory over the host's files")?;
        mount_system_folders().context("mount the guest's /proc, /sys and /dev")?;
        for (key, value) in SYSCTLS {
            fs::write(Path::new("/proc/sys").join(key), value).context(format!("set {key}"))?;
        }
        let job = fs::read("/sys/firmware/initrd").and_then(|bytes| Ok(serde_json::from_slice(&bytes)?));
        let job: Job = job.context("read the guest's job")?;
        seed_random_numbers(job.seed).context("seed the guest's random numbers")?;
        let requests = open_terminal(MESSAGE_TERMINAL).context("open the guest's terminals")?;
        let machine = Self {
            host: Arc::new(MessageWriter::new(requests.try_clone().context("open the guest's terminals")?)),
            requests,
            changes,
            _recording: open_terminal(RECORDING_TERMINAL).context("open the guest's terminals")?,
        };
        Ok((machine, job))
    }

    /// Where the changes are that apps have made within a folder of the host.
    pub(super) fn changes_within(&self, folder: &Path) -> PathBuf {
        let changes = Path::new("/proc/self/fd").join(self.changes.as_raw_fd().to_string());
        changes.join(folder.strip_prefix("/").unwrap_or(folder))
    }
}

fn mount_new(kind: &str, target: &str, options: &str) -> io::Result<()> {
    Ok(mount(Some(kind), target, Some(kind), MsFlags::empty(), Some(options))?)
}

/// Makes the root a view of the host's files in which anything may be changed, and returns the folder of the changes.
fn overlay_root() -> io::Result<File> {
    mount_new("tmpfs", "/tmp", "size=100%")?;
    // Whether the host has a /run/airhop must make no difference.
    for folder in ["/tmp/root", "/tmp/work", "/tmp/changes/run/airhop", &format!("/tmp/changes{WORK_FOLDER}")] {
        fs::create_dir_all(folder)?;
    }
    mount_new("overlay", "/tmp/root", "lowerdir=/,upperdir=/tmp/changes,workdir=/tmp/work")?;
    let changes = File::open("/tmp/changes")?;
    std::env::set_current_dir("/tmp/root")?;
    nix::unistd::pivot_root(".", ".")?;
    umount2(".", MntFlags::MNT_DETACH)?;
    std::env::set_current_dir("/")?;
    Ok(changes)
}

fn mount_system_folders() -> io::Result<()> {
    mount_new("proc", "/proc", "")?;
    mount_new("sysfs", "/sys", "")?;
    mount_new("devtmpfs", "/dev", "")?;
    for (kind, folder, options) in [("devpts", "/dev/pts", "ptmxmode=666"), ("tmpfs", "/dev/shm", "size=100%")] {
        fs::create_dir(folder)?;
        mount_new(kind, folder, options)?;
    }
    for (name, target) in [("fd", ""), ("stdin", "/0"), ("stdout", "/1"), ("stderr", "/2")] {
        symlink(format!("/proc/self/fd{target}"), format!("/dev/{name}"))?;
    }
    // A tmpfs draws a random number for each file, and a working folder has a link for each entry of the scenario's
    // folder. With one, a new file there would change the apps' ports.
    mount_new("ramfs", WORK_FOLDER, "")
}

/// Opens a terminal so that it passes all bytes as they are.
fn open_terminal(path: &str) -> io::Result<File> {
    let terminal = File::options().read(true).write(true).open(path)?;
    let mut settings = tcgetattr(&terminal)?;
    cfmakeraw(&mut settings);
    tcsetattr(&terminal, SetArg::TCSANOW, &settings)?;
    Ok(terminal)
}

/// Keeps apps from writing into the recording or the messages by accident.
pub(super) fn hide_terminals() -> io::Result<()> {
    [RECORDING_TERMINAL, MESSAGE_TERMINAL].into_iter().try_for_each(fs::remove_file)
}

fn seed_random_numbers(seed: u64) -> io::Result<()> {
    let mut device = File::options().write(true).open("/dev/urandom")?;
    device.write_all(&seed.to_le_bytes())?;
    Ok(sys::reseed_random_numbers(device.as_fd())?)
}

/// Sleeps until a fixed time, so that it makes no difference how long all that came before has taken.
pub(super) fn wait_for_start() -> nix::Result<()> {
    clock_nanosleep(ClockId::CLOCK_MONOTONIC, ClockNanosleepFlags::TIMER_ABSTIME, &UPTIME_AT_START).map(drop)
}

pub(super) fn set_date() -> nix::Result<()> {
    clock_settime(ClockId::CLOCK_REALTIME, START_DATE)
}
