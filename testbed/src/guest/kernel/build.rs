//! Runs the kernel's own build, with airhop's configuration.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufRead, BufReader};
use std::num::NonZeroUsize;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

use super::source::{self, DEBIAN_PACKAGE, EDITS};
use crate::error::{Context, Error};

const CONFIGURATION: &str = include_str!("kernel.config");
/// Without any of these, a guest cannot run at all.
const VITAL_OPTIONS: [&str; 4] = ["UML_TIME_TRAVEL_SUPPORT", "HOSTFS", "OVERLAY_FS", "TUN"];
/// The programs that the build needs. Each has the name of its Debian package.
const TOOLS: [&str; 6] = ["bc", "bison", "flex", "gcc", "make", "tar"];
/// So that the same source and compiler give the same kernel.
const FIXED_STAMPS: [(&str, &str); 4] = [
    ("KBUILD_BUILD_TIMESTAMP", "Thu Jan  1 00:00:00 UTC 2026"),
    ("KBUILD_BUILD_USER", "airhop"),
    ("KBUILD_BUILD_HOST", "airhop"),
    ("KBUILD_BUILD_VERSION", "1"),
];
/// About so many files are compiled, which is for the progress bar alone.
const COMPILED_FILES: usize = 825;
const POLL_INTERVAL: Duration = Duration::from_millis(100);
const QUOTED_LINES: usize = 12;

/// What a build is doing.
pub enum BuildStep {
    /// It begins something that has no measure of progress, which the sentence names.
    Note(String),
    /// It has compiled about this fraction of the kernel.
    Compiling(f64),
}

/// All that decides what kernel comes out of a given source.
pub(super) fn recipe() -> String {
    let options: Vec<_> = CONFIGURATION.lines().filter(|line| line.starts_with("CONFIG_")).collect();
    format!("{options:?} {EDITS:?}")
}

pub(super) fn wait_for_lock(
    lock: &File,
    on_step: &mut dyn FnMut(BuildStep),
    should_stop: &dyn Fn() -> bool,
) -> Result<(), Error> {
    // A file system that has no locks gets none.
    let is_held = || matches!(lock.try_lock(), Err(TryLockError::WouldBlock));
    if is_held() {
        on_step(BuildStep::Note("Waiting for another `airhop kernel` to finish".to_owned()));
        while is_held() {
            if should_stop() {
                return Err(Error::Interrupted);
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    }
    Ok(())
}

/// Builds a kernel in `folder`, which it removes afterwards, and moves it to `destination`.
pub(super) fn build(
    tarball: Option<&Path>,
    folder: &Path,
    destination: &Path,
    on_step: &mut dyn FnMut(BuildStep),
    should_stop: &dyn Fn() -> bool,
) -> Result<(), Error> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let is_missing = |tool: &&str| !std::env::split_paths(&path).any(|folder| folder.join(tool).is_file());
    let missing: Vec<_> = TOOLS.into_iter().filter(is_missing).collect();
    if !missing.is_empty() {
        return Err(Error::Guest(format!(
            "building the guest kernel needs {}\n  = on Debian: sudo apt install {}",
            missing.join(", "),
            missing.join(" ")
        )));
    }
    // A build that was killed has left this.
    _ = fs::remove_dir_all(folder);
    let tree = folder.join("linux");
    fs::create_dir_all(&tree).context(format!("make {}", tree.display()))?;
    let built = Build { folder, tree: &tree, on_step, should_stop }.run_all(tarball, destination);
    _ = fs::remove_dir_all(folder);
    built
}

struct Build<'a> {
    folder: &'a Path,
    /// The unpacked source.
    tree: &'a Path,
    on_step: &'a mut dyn FnMut(BuildStep),
    should_stop: &'a dyn Fn() -> bool,
}

impl Build<'_> {
    fn run_all(&mut self, tarball: Option<&Path>, destination: &Path) -> Result<(), Error> {
        let tarball = match tarball {
            Some(tarball) => std::path::absolute(tarball).context("find the tarball")?,
            None => source::installed_tarball(Path::new("/usr/src")).map_or_else(|| self.download(), Ok)?,
        };
        self.note(format!("Unpacking {}", tarball.display()));
        let mut unpack = Command::new("tar");
        unpack.args(["--extract", "--no-same-owner", "--strip-components=1", "--file"]).arg(&tarball);
        self.run(&format!("unpack {}", tarball.display()), unpack.current_dir(self.tree)).map_err(
            |error| match error {
                Error::Guest(message) => Error::Input(message),
                other => other,
            },
        )?;
        source::prepare(self.tree, &tarball)?;
        self.configure()?;

        let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        self.note(format!("Compiling Linux on {cores} cores"));
        self.run("compile the kernel", self.make().arg(format!("--jobs={cores}")).arg("linux"))?;
        // It appears whole or not at all.
        fs::rename(self.tree.join("vmlinux"), destination).context(format!("write {}", destination.display()))
    }

    /// Fetches Debian's package without installing it, which needs no root.
    fn download(&mut self) -> Result<PathBuf, Error> {
        self.note(format!("No kernel source is in /usr/src, so apt-get is fetching {DEBIAN_PACKAGE}"));
        let script = format!("apt-get download {DEBIAN_PACKAGE} && dpkg-deb --extract ./*.deb .");
        let fetched = self.run("fetch the source", Command::new("sh").args(["-c", &script]).current_dir(self.folder));
        if matches!(fetched, Err(Error::Interrupted)) {
            return Err(Error::Interrupted);
        }
        source::installed_tarball(&self.folder.join("usr/src")).ok_or_else(|| {
            let (major, minor) = source::RELEASE;
            Error::Guest(format!(
                "{}\n  = get a tarball of Linux {major}.{minor} from kernel.org, and name it with --source",
                fetched.err().map_or("the package has no tarball".to_owned(), |error| error.to_string())
            ))
        })
    }

    fn configure(&mut self) -> Result<(), Error> {
        fs::write(self.tree.join("airhop.config"), CONFIGURATION).context("write the kernel's configuration")?;
        self.run("configure the kernel", self.make().args(["KCONFIG_ALLCONFIG=airhop.config", "allnoconfig"]))?;
        let result = fs::read_to_string(self.tree.join(".config")).context("read the kernel's configuration")?;
        let lost = CONFIGURATION.lines().filter(|&line| line.ends_with("=y") && !result.lines().any(|set| set == line));
        for option in lost.filter_map(|line| line.strip_prefix("CONFIG_")?.strip_suffix("=y")) {
            if VITAL_OPTIONS.contains(&option) {
                return Err(Error::Guest(format!("this kernel source has no CONFIG_{option}, which the guest needs")));
            }
            self.note(format!("warning: this kernel source has no CONFIG_{option}"));
        }
        Ok(())
    }

    fn note(&mut self, sentence: String) {
        (self.on_step)(BuildStep::Note(sentence));
    }

    /// The user's own flags for make and the compiler are for other programs.
    fn make(&self) -> Command {
        let mut make = Command::new("make");
        make.arg("ARCH=um").current_dir(self.tree).env_clear().envs(FIXED_STAMPS);
        make.envs(std::env::vars_os().filter(|(name, _)| ["PATH", "HOME", "TMPDIR"].iter().any(|kept| name == kept)));
        make
    }

    /// Runs a command to its end. `action` is words that follow "cannot".
    fn run(&mut self, action: &str, command: &mut Command) -> Result<(), Error> {
        let mut start = || {
            let (reader, writer) = io::pipe()?;
            let child =
                command.stdin(Stdio::null()).stdout(writer.try_clone()?).stderr(writer).process_group(0).spawn();
            // The command holds its end of the pipe until that is replaced.
            command.stdout(Stdio::null()).stderr(Stdio::null());
            io::Result::Ok((child?, reader))
        };
        let (mut child, output) = start().context(action)?;
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || {
            BufReader::new(output).split(b'\n').map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        let mut compiled = 0;
        let mut other_lines = Vec::new();
        loop {
            match lines.recv_timeout(POLL_INTERVAL) {
                Ok(line) if line.starts_with(b"  CC ") => {
                    compiled += 1;
                    (self.on_step)(BuildStep::Compiling((compiled as f64 / COMPILED_FILES as f64).min(0.99)));
                }
                Ok(line) => other_lines.push(String::from_utf8_lossy(&line).into_owned()),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
            if (self.should_stop)() {
                _ = killpg(Pid::from_raw(child.id().cast_signed()), Signal::SIGKILL);
                _ = child.wait();
                return Err(Error::Interrupted);
            }
        }
        if child.wait().context(action)?.success() {
            return Ok(());
        }
        let last_lines = &other_lines[other_lines.len().saturating_sub(QUOTED_LINES)..];
        let quoted: String = last_lines.iter().map(|line| format!("\n  | {line}")).collect();
        Err(Error::Guest(format!("cannot {action}{quoted}")))
    }
}
