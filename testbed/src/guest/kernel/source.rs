//! The kernel's source: which tarball to take, and the few values that are changed in it.

use std::fs;
use std::path::{Path, PathBuf};

use crate::error::{Context, Error};

/// The release that airhop is tested with. Earlier ones lose output to the host while the clock travels.
pub(super) const RELEASE: (u32, u32) = (6, 12);
pub(super) const DEBIAN_PACKAGE: &str = "linux-source-6.12";

/// A file, a text in it, and what takes its place.
pub(super) const EDITS: [(&str, &str, &str); 4] = [
    // The room for a process's vector registers, which is too small for a processor with AMX. Later releases ask the host.
    ("arch/x86/um/user-offsets.c", "HOST_FP_SIZE, 2696", "HOST_FP_SIZE, 11008"),
    // Once a minute the kernel would mix into its random numbers where it was interrupted, and how long processes have run.
    ("drivers/char/random.c", "&next_reseed, crng_reseed_interval()", "&next_reseed, MAX_JIFFY_OFFSET"),
    // A system call that fails takes a microsecond. A search for a file must take none, or each folder in $PATH and each
    // locale would shift an app's packets.
    ("arch/um/kernel/skas/syscall.c", "IS_ERR_VALUE(ret) &&", "IS_ERR_VALUE(ret) && ret != -ENOENT &&"),
    // A program's stack starts below its environment, and glibc draws the names of temporary files from the stack's address.
    // Rounded down this far, the address is the same whatever the environment's size.
    ("fs/binfmt_elf.c", "(sp - items)) &~ 15UL", "(sp - items)) &~ 0x3ffffUL"),
];

/// The release in a name such as `linux-source-6.12.tar.xz`.
fn release_in_name(name: &str) -> Option<(u32, u32)> {
    let mut numbers = name.strip_prefix("linux-source-").filter(|rest| rest.contains(".tar"))?.split('.');
    Some((numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?))
}

/// The tarball in a `usr/src` that is nearest to the tested release, without being older.
pub(super) fn installed_tarball(folder: &Path) -> Option<PathBuf> {
    let entries = fs::read_dir(folder).ok()?.flatten();
    let tarballs = entries.filter_map(|entry| Some((release_in_name(entry.file_name().to_str()?)?, entry.path())));
    tarballs.filter(|&(release, _)| release >= RELEASE).min().map(|(_, path)| path)
}

/// Checks that `tree` is a kernel that is new enough, and makes the edits.
pub(super) fn prepare(tree: &Path, tarball: &Path) -> Result<(), Error> {
    let makefile = fs::read_to_string(tree.join("Makefile")).unwrap_or_default();
    let number = |name| makefile.lines().find_map(|line| line.strip_prefix(name)?.trim().parse::<u32>().ok());
    let name = tarball.display();
    match number("VERSION =").zip(number("PATCHLEVEL =")).filter(|_| tree.join("arch/um").is_dir()) {
        None => return Err(Error::Input(format!("{name} does not hold the source of Linux"))),
        Some((major, minor)) if (major, minor) < RELEASE => {
            let (needed_major, needed_minor) = RELEASE;
            return Err(Error::Input(format!(
                "{name} holds Linux {major}.{minor}, and the guest needs {needed_major}.{needed_minor} or later"
            )));
        }
        Some(_) => {}
    }
    for (file, old, new) in EDITS {
        let file = tree.join(file);
        if let Ok(text) = fs::read_to_string(&file) {
            fs::write(&file, text.replace(old, new)).context(format!("write {}", file.display()))?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_tarball_has_a_release() {
        assert_eq!(release_in_name("linux-source-6.12.tar.xz"), Some((6, 12)));
        assert_eq!(release_in_name("linux-source-6.14.0.tar.bz2"), Some((6, 14)));
        assert_eq!(release_in_name("linux-source-6.14.0"), None);
        assert_eq!(release_in_name("linux-headers-6.12.tar"), None);
    }
}
