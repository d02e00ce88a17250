//! What a guest's kernel may do on the host, and on which core. Each limit is put on the thread that starts it.

use std::collections::BTreeMap;
use std::io;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::path::Path;

use landlock::{ABI, AccessFs, Ruleset, RulesetAttr, RulesetCreatedAttr, RulesetError, path_beneath_rules};
use nix::libc;
use nix::sched::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
use nix::sys::personality::{self, Persona};
use seccompiler::{BpfProgram, SeccompAction, SeccompFilter};

use crate::error::{Context, Error};
use crate::sys::THIS_THREAD;

/// Without `getrandom` the guest has no randomness but its seed, and without `socket` no way onto a network. The others
/// would change files, and Landlock does not cover them.
const REFUSED_CALLS: &[libc::c_long] = &[
    libc::SYS_getrandom,
    libc::SYS_socket,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_chmod,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_chown,
    libc::SYS_fchmodat,
    libc::SYS_fchownat,
    libc::SYS_fchown,
    libc::SYS_utimensat,
];
/// How many guests may share a core before the next is left to the host's scheduler.
const MAX_GUESTS_PER_CORE: usize = 64;

/// Confines the calling thread, and so the processes that it starts.
pub(super) fn confine_thread(memory_folder: &Path) -> Result<(), Error> {
    // The layout of the kernel's own memory decides how much the guest has. A container may refuse this.
    _ = personality::get().and_then(|persona| personality::set(persona | Persona::ADDR_NO_RANDOMIZE));
    forbid_writing(memory_folder).map_err(io::Error::other).context("keep the guest from writing files")?;
    refuse_calls().map_err(io::Error::other).context("limit the guest's system calls")
}

/// The guest mounts the host's files read-only, but its root could mount them again. A host without Landlock leaves it so.
fn forbid_writing(memory_folder: &Path) -> Result<(), RulesetError> {
    Ruleset::default()
        .handle_access(AccessFs::from_write(ABI::V3))?
        .create()?
        .add_rules(path_beneath_rules(
            [memory_folder, Path::new("/dev/null")],
            AccessFs::WriteFile | AccessFs::Truncate,
        ))?
        .restrict_self()
        .map(drop)
}

fn refuse_calls() -> Result<(), seccompiler::Error> {
    let calls: BTreeMap<_, _> = REFUSED_CALLS.iter().map(|&call| (call, Vec::new())).collect();
    let refusal = SeccompAction::Errno(libc::ENOSYS.cast_unsigned());
    let filter = SeccompFilter::new(calls, SeccompAction::Allow, refusal, std::env::consts::ARCH.try_into()?)?;
    seccompiler::apply_filter(&BpfProgram::try_from(filter)?)
}

/// A guest's claim to a core. The kernel and its processes take turns, which is much faster on one core.
///
/// The claim is the name of an abstract socket, so that all guests on this machine see it and it leaves no file.
pub(super) struct Core(#[expect(dead_code)] UnixDatagram);

impl Core {
    /// Binds the calling thread to one of its cores that has the fewest guests.
    pub(super) fn claim() -> Option<Self> {
        let allowed = sched_getaffinity(THIS_THREAD).ok()?;
        let mut cores: Vec<_> = (0..CpuSet::count()).filter(|&core| allowed.is_set(core) == Ok(true)).collect();
        let current = sched_getcpu().ok()?;
        cores.sort_by_key(|&core| core != current);
        let (core, claim) = (0..MAX_GUESTS_PER_CORE).find_map(|place| {
            cores.iter().find_map(|&core| {
                let name = SocketAddr::from_abstract_name(format!("airhop-guest-{core}-{place}")).ok()?;
                Some((core, UnixDatagram::bind_addr(&name).ok()?))
            })
        })?;
        let mut only = CpuSet::new();
        only.set(core).and_then(|()| sched_setaffinity(THIS_THREAD, &only)).ok()?;
        Some(Self(claim))
    }
}
