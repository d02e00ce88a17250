//! The first process of a PID namespace.
//!
//! When that ends, the kernel kills all the others, daemons too. Ours is `cat`, reading a pipe that only airhop holds. So
//! no app outlives airhop, even after SIGKILL.

use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::sys;

pub(super) struct Init(Child);

impl Init {
    /// The calling thread must just have made a PID namespace. /proc then shows that namespace, whose later processes have the ids after `last_id`.
    pub(super) fn start(last_id: u32) -> io::Result<Self> {
        let mut command = Command::new("cat");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).process_group(0).current_dir("/");
        sys::prepare_as_init(&mut command, last_id);
        let child = command.env("LC_ALL", "C").spawn();
        child.map(Self).map_err(|error| io::Error::new(error.kind(), format!("cat: {error}")))
    }

    /// Returns once it has loaded its libraries, which it shows by an echo. The files around it may then change.
    pub(super) fn wait_until_loaded(&mut self) -> io::Result<()> {
        self.0.stdin.as_mut().expect("it is a pipe").write_all(b"\n")?;
        self.0.stdout.as_mut().expect("it is a pipe").read_exact(&mut [0])
    }

    /// Kills every process in the namespace.
    pub(super) fn kill(&self) {
        _ = kill(Pid::from_raw(self.0.id().cast_signed()), Signal::SIGKILL);
    }
}
