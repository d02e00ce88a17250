//! Starts a guest's kernel, with its job and its pipes.

use std::fs::File;
use std::io::{self, PipeReader, PipeWriter, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use airhop_model::Memory;
use nix::sys::memfd::{MFdFlags, memfd_create};
use nix::sys::statvfs::{FsFlags, statvfs};

use super::Kernel;
use super::confinement::{self, Core};
use super::protocol::Job;
use crate::error::{Context, Error};
use crate::sys;

/// The argument with which the guest's kernel starts airhop as its first process.
pub const INIT_COMMAND: &str = "guest-init";

/// The kernel seeds its random numbers with its command line. So that has no path in it, but only these descriptors: 3 is
/// airhop's executable, 4 the job, 5 the recording, 6 the host's requests and 7 the guest's messages.
const FIRST_DESCRIPTOR: i32 = 3;
const KERNEL_ARGUMENTS: [&str; 16] = [
    "time-travel=inf-cpu",
    "time-travel-start=0",
    "root=/dev/root",
    "rootfstype=hostfs",
    "rootflags=/",
    "ro",
    "init=/proc/self/fd/3",
    "initrd=/proc/self/fd/4",
    "retain_initrd",
    "console=tty0",
    "con=null",
    "con0=null,fd:2",
    "con1=null,fd:5",
    "con2=fd:6,fd:7",
    "loglevel=5",
    // The kernel cannot make a folder for its process id there, and goes on without one.
    "uml_dir=/proc/",
];

/// A guest that is ready to start.
pub(super) struct Launch {
    command: Command,
    memory_folder: PathBuf,
    requests: PipeWriter,
}

/// The host's ends of what a guest writes. Each closes when the guest has gone.
pub(super) struct Pipes {
    pub(super) console: PipeReader,
    pub(super) recording: PipeReader,
    pub(super) messages: PipeReader,
}

/// A guest that is running.
pub(super) struct Guest {
    pub(super) kernel: Child,
    pub(super) requests: PipeWriter,
    _core: Option<Core>,
}

impl Launch {
    pub(super) fn new(kernel: &Kernel, job: &Job, memory: Memory) -> Result<(Self, Pipes), Error> {
        let memory_folder = memory_folder(memory)?;
        // The guest finds the executable by its name.
        let executable = std::env::current_exe().and_then(File::open).context("open airhop's own executable")?;
        let prepare = || {
            let mut job_file = File::from(memfd_create("airhop-job", MFdFlags::MFD_CLOEXEC)?);
            job_file.write_all(&serde_json::to_vec(job)?)?;
            let (console, guest_console) = io::pipe()?;
            let (recording, guest_recording) = io::pipe()?;
            let (messages, guest_messages) = io::pipe()?;
            let (guest_requests, requests) = io::pipe()?;

            let mut command = Command::new(kernel.path());
            command.arg(format!("mem={}M", memory.0)).args(KERNEL_ARGUMENTS).args(["--", INIT_COMMAND]);
            command.env_clear().env("TMPDIR", &memory_folder);
            // The kernel's processes would inherit its restartable sequence and unmap it, for which the host kills them.
            command.env("GLIBC_TUNABLES", "glibc.pthread.rseq=0");
            command.stdin(Stdio::null()).stdout(guest_console.try_clone()?).stderr(guest_console);
            let descriptors = [
                renumbered(executable)?,
                renumbered(job_file)?,
                renumbered(guest_recording)?,
                renumbered(guest_requests)?,
                renumbered(guest_messages)?,
            ];
            sys::prepare_as_guest(&mut command, FIRST_DESCRIPTOR, descriptors);
            io::Result::Ok((Self { command, memory_folder, requests }, Pipes { console, recording, messages }))
        };
        prepare().context("make the guest's pipes")
    }

    /// The calling thread is confined as the guest is, and the guest is killed when that thread ends.
    pub(super) fn start(mut self) -> Result<Guest, Error> {
        let core = Core::claim();
        confinement::confine_thread(&self.memory_folder)?;
        let action = format!("start the guest's kernel {}", self.command.get_program().display());
        let kernel = self.command.spawn().context(action)?;
        Ok(Guest { kernel, requests: self.requests, _core: core })
    }
}

/// A copy of a descriptor, with a number above those that the guest's kernel gets.
fn renumbered(descriptor: impl AsFd) -> io::Result<OwnedFd> {
    Ok(rustix::io::fcntl_dupfd_cloexec(descriptor, 16)?)
}

/// The guest's memory is a file without a name, whose pages must be executable. It takes room only as it is used.
fn memory_folder(memory: Memory) -> Result<PathBuf, Error> {
    let is_suitable = |folder: &PathBuf| {
        nix::unistd::access(folder, nix::unistd::AccessFlags::W_OK).is_ok()
            && statvfs(folder).is_ok_and(|found| {
                !found.flags().contains(FsFlags::ST_NOEXEC)
                    && found.blocks_available() * found.fragment_size() >= u64::from(memory.0) << 20
            })
    };
    let candidates = ["/dev/shm".into(), std::env::temp_dir(), Path::new("/var/tmp").to_owned()];
    candidates.into_iter().find(is_suitable).ok_or_else(|| Error::System {
        action: format!("find room for the guest's {memory} of memory"),
        cause: io::Error::other("/dev/shm, $TMPDIR and /var/tmp are each too small, read-only or mounted noexec"),
        hint: Some("set TMPDIR to a folder that has the room, or lower guest.memory"),
    })
}
