//! The guest's kernel: where it is kept, and how it is built.
//!
//! It is Linux, under the GPL, and stays a program of its own that airhop only starts.

mod build;
mod source;

use std::fs::{self, File};
use std::path::{Path, PathBuf};

pub use build::BuildStep;

use crate::cache::{self, hash};
use crate::error::{Context, Error};

const VARIABLE: &str = "AIRHOP_KERNEL";

/// A User-mode Linux kernel that exists as a file.
pub struct Kernel(PathBuf);

impl Kernel {
    /// Finds the kernel that `$AIRHOP_KERNEL` names, or else the one in the user's cache.
    pub fn find() -> Result<Self, Error> {
        check_architecture()?;
        if let Some(path) = variable(VARIABLE) {
            let found = std::path::absolute(&path).and_then(|path| File::open(&path).map(|_| Self(path)));
            let action = format!("open the guest kernel {}, which {VARIABLE} names", path.display());
            return found.context(action).map_err(|error| error.hint("unset it, and run `airhop kernel`"));
        }
        let path = cached_path()?;
        if path.is_file() {
            Ok(Self(path))
        } else {
            Err(Error::Guest(
                "there is no guest kernel yet\n  = `airhop kernel` builds it, once, in a few minutes".to_owned(),
            ))
        }
    }

    /// Builds the kernel into the user's cache, unless it is there already or `$AIRHOP_KERNEL` names one. With a
    /// `tarball`, the one in the cache counts only if it was built from that.
    pub fn find_or_build(
        tarball: Option<&Path>,
        on_step: &mut dyn FnMut(BuildStep),
        should_stop: &dyn Fn() -> bool,
    ) -> Result<Self, Error> {
        check_architecture()?;
        if tarball.is_none()
            && let found = Self::find()
            && (found.is_ok() || variable(VARIABLE).is_some())
        {
            return found;
        }
        let source_hash = tarball.map(|tarball| {
            let bytes = fs::read(tarball);
            bytes.map(hash).map_err(|error| Error::Input(format!("cannot read {}: {error}", tarball.display())))
        });
        let source_hash = source_hash.transpose()?;

        let path = cached_path()?;
        let cache = path.parent().expect("it is in a folder");
        let in_cache = format!("write to {}", cache.display());
        let lock = fs::create_dir_all(cache).and_then(|()| File::create(cache.join("lock"))).context(&in_cache)?;
        build::wait_for_lock(&lock, on_step, should_stop)?;
        let source_file = path.with_extension("source");
        if !path.is_file() || (source_hash.is_some() && fs::read_to_string(&source_file).ok() != source_hash) {
            build::build(tarball, &cache.join("build"), &path, on_step, should_stop)?;
            fs::write(source_file, source_hash.unwrap_or_default()).context(in_cache)?;
        }
        Ok(Self(path))
    }

    /// The absolute path of its file.
    pub fn path(&self) -> &Path {
        &self.0
    }
}

fn check_architecture() -> Result<(), Error> {
    if cfg!(target_arch = "x86_64") {
        Ok(())
    } else {
        Err(Error::Guest("apps run in virtual time only on x86-64, since User-mode Linux has no other port".to_owned()))
    }
}

fn variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// Its name has a hash of the recipe, so that an airhop which needs other options builds its own.
fn cached_path() -> Result<PathBuf, Error> {
    let path = cache::folder().map(|cache| cache.join(format!("linux-{}", &hash(build::recipe())[..12])));
    path.context("find the user's cache").map_err(|error| error.hint("set XDG_CACHE_HOME, or AIRHOP_KERNEL"))
}
