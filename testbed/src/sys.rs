//! All the `unsafe` in airhop.

use std::ffi::OsString;
use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::Command;

use nix::errno::Errno;
use nix::fcntl::{OFlag, open};
use nix::libc;
use nix::mount::{MsFlags, mount};
use nix::sys::resource::{Resource, setrlimit};
use nix::sys::signal::{SigHandler, Signal, signal};
use nix::sys::stat::Mode;
use nix::unistd::Pid;

/// The descriptor of a value that offers only a raw one.
pub(crate) fn borrow_fd(device: &tun_tap::Iface) -> BorrowedFd<'_> {
    // SAFETY: the descriptor is open for as long as the `Iface` lives, and the result cannot outlive that.
    unsafe { BorrowedFd::borrow_raw(device.as_raw_fd()) }
}

/// Lets a TUN device outlive its descriptor, and so go with its namespace. The kernel takes namespaces down in
/// batches, whereas closing a thousand devices one by one takes it twenty seconds.
pub(crate) fn make_persistent(device: BorrowedFd) -> nix::Result<()> {
    // SAFETY: this request takes an integer, and touches no memory of ours.
    Errno::result(unsafe { libc::ioctl(device.as_raw_fd(), libc::TUNSETPERSIST, 1 as libc::c_ulong) }).map(drop)
}

/// How many packets the kernel has dropped for want of room in a socket's buffer.
pub(crate) fn socket_drops(socket: BorrowedFd) -> u64 {
    const DROPS: usize = libc::SK_MEMINFO_DROPS as usize;
    let mut counters = [0_u32; DROPS + 1];
    let mut length = size_of_val(&counters) as libc::socklen_t;
    // SAFETY: the call writes at most `length` bytes. If it fails, the counters stay zero.
    unsafe {
        libc::getsockopt(
            socket.as_raw_fd(),
            libc::SOL_SOCKET,
            libc::SO_MEMINFO,
            counters.as_mut_ptr().cast(),
            &mut length,
        )
    };
    counters[DROPS].into()
}

/// Makes a command fit to be the first process of a PID namespace: orphans are reaped with no help from it, `/proc` shows
/// its namespace, and the next process gets the id after `last_id`. A container may forbid the last two, which are not vital.
pub(crate) fn prepare_as_init(command: &mut Command, last_id: u32) {
    let last_id = last_id.to_string();
    let prepare = move || {
        // SAFETY: ignoring a signal installs no handler.
        unsafe { signal(Signal::SIGCHLD, SigHandler::SigIgn) }?;
        let flags = MsFlags::MS_NOSUID | MsFlags::MS_NODEV | MsFlags::MS_NOEXEC;
        _ = mount(Some(c"proc"), c"/proc", Some(c"proc"), flags, None::<&std::ffi::CStr>);
        if let Ok(file) = open(c"/proc/sys/kernel/ns_last_pid", OFlag::O_WRONLY | OFlag::O_CLOEXEC, Mode::empty()) {
            _ = nix::unistd::write(file, last_id.as_bytes());
        }
        Ok(())
    };
    // SAFETY: between fork and exec the closure makes only system calls, and none allocates or locks.
    unsafe { command.pre_exec(prepare) };
}

/// Gives a command a session of its own, so that it can read any terminal that it is given.
pub(crate) fn start_own_session(command: &mut Command) {
    // SAFETY: between fork and exec the closure makes one system call, which neither allocates nor locks.
    unsafe { command.pre_exec(|| Ok(nix::unistd::setsid().map(drop)?)) };
}

/// Makes a command fit to be a guest's kernel. It gets `descriptors` under the numbers from `first` on, leaves no core
/// file, and is killed when the thread that starts it ends. Each descriptor's own number must be above those.
pub(crate) fn prepare_as_guest<const N: usize>(command: &mut Command, first: i32, descriptors: [OwnedFd; N]) {
    let parent = nix::unistd::getpid();
    let prepare = move || {
        for (number, descriptor) in (first..).zip(&descriptors) {
            // SAFETY: nothing in the child uses the descriptor that this may close before it executes its program.
            Errno::result(unsafe { libc::dup2(descriptor.as_raw_fd(), number) })?;
        }
        setrlimit(Resource::RLIMIT_CORE, 0, 0)?;
        nix::sys::prctl::set_pdeathsig(Signal::SIGKILL)?;
        if nix::unistd::getppid() == parent { Ok(()) } else { Err(Errno::ESRCH.into()) }
    };
    // SAFETY: between fork and exec the closure makes only system calls, and none allocates or locks.
    unsafe { command.pre_exec(prepare) };
}

/// Replaces the process's environment. The process must have one thread.
pub(crate) fn replace_environment(variables: impl Iterator<Item = (OsString, OsString)>) {
    // SAFETY: there is no other thread that could read the environment meanwhile.
    unsafe {
        for (name, _) in std::env::vars_os() {
            std::env::remove_var(name);
        }
        for (name, value) in variables {
            std::env::set_var(name, value);
        }
    }
}

/// Makes the kernel's random number generator take up the seed that was written to this device of it.
pub(crate) fn reseed_random_numbers(device: BorrowedFd) -> nix::Result<()> {
    nix::ioctl_write_ptr!(add_to_entropy_count, b'R', 0x01, libc::c_int);
    nix::ioctl_none!(reseed, b'R', 0x07);
    // SAFETY: RNDADDTOENTCNT reads one integer, which is the number of bits.
    unsafe { add_to_entropy_count(device.as_raw_fd(), &256) }?;
    // SAFETY: RNDRESEEDCRNG takes no argument.
    unsafe { reseed(device.as_raw_fd()) }.map(drop)
}

/// Stands for the calling thread where a thread's id is wanted.
pub(crate) const THIS_THREAD: Pid = Pid::from_raw(0);
const REAL_TIME_PRIORITY: libc::c_int = 99;

/// Lets the calling thread, and the threads that it starts, run ahead of all ordinary ones.
pub(crate) fn take_real_time_priority() -> nix::Result<()> {
    set_policy(THIS_THREAD, libc::SCHED_FIFO, REAL_TIME_PRIORITY)
}

/// If the calling thread has that priority, the processes that it starts will be ordinary all the same.
pub(crate) fn withhold_priority_from_children() -> nix::Result<()> {
    // SAFETY: the call takes and returns an integer.
    if unsafe { libc::sched_getscheduler(THIS_THREAD.as_raw()) } != libc::SCHED_FIFO {
        return Ok(());
    }
    set_policy(THIS_THREAD, libc::SCHED_FIFO | libc::SCHED_RESET_ON_FORK, REAL_TIME_PRIORITY)
}

/// Lets a thread run only when no ordinary one can.
pub(crate) fn give_idle_priority(thread: Pid) -> nix::Result<()> {
    set_policy(thread, libc::SCHED_IDLE, 0)
}

fn set_policy(thread: Pid, policy: libc::c_int, priority: libc::c_int) -> nix::Result<()> {
    // SAFETY: the structure holds only integers, for which zero is a valid value.
    let mut parameters: libc::sched_param = unsafe { std::mem::zeroed() };
    parameters.sched_priority = priority;
    // SAFETY: the call only reads the structure.
    Errno::result(unsafe { libc::sched_setscheduler(thread.as_raw(), policy, &parameters) }).map(drop)
}
