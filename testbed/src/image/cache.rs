//! The unpacked images in the user's cache. Each source has one entry, which is replaced when the source changes.

use std::fs::{self, DirBuilder, File};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::Path;

use super::layer::Owners;
use super::{Fault, ImageConfig, UnpackedImage};
use crate::cache::{self, hash};

/// An entry's root file system.
pub(super) const ROOT: &str = "root";
/// An entry's [`ImageConfig`]. A run holds a shared lock on this file.
const CONFIG: &str = "config.json";
/// Where an image is while it is being unpacked.
const PARTIAL: &str = "partial";

/// Gives the entry for `source`, and the lock that keeps it. `unpack` makes the entry in a folder if there is none.
pub(super) fn find_or_add(
    source: &Path,
    owners: Owners,
    unpack: impl FnOnce(&Path) -> Result<ImageConfig, Fault>,
) -> Result<(UnpackedImage, File), Fault> {
    let images = cache::folder()?.join("images");
    // An image may have set-user-id programs, which no other user must reach.
    DirBuilder::new().recursive(true).mode(0o700).create(&images)?;
    let images = images.canonicalize()?;
    let turn = File::create(images.join("lock"))?;
    turn.lock()?;

    // The same archive gives files of other owners in another user namespace.
    let id_map = if owners == Owners::Kept { fs::read("/proc/self/uid_map")? } else { Vec::new() };
    let prefix = &hash([source.as_os_str().as_encoded_bytes(), &id_map].concat())[..12];
    let entry = images.join(format!("{prefix}-{}", &hash(version(source)?)[..12]));
    if !entry.exists() {
        remove_unused(&images, prefix);
        let partial = images.join(PARTIAL);
        fs::create_dir(&partial)?;
        let added = unpack(&partial).and_then(|config| {
            fs::write(partial.join(CONFIG), serde_json::to_vec(&config).map_err(io::Error::other)?)?;
            Ok(fs::rename(&partial, &entry)?)
        });
        added.inspect_err(|_| _ = fs::remove_dir_all(&partial))?;
    }
    let file = File::open(entry.join(CONFIG))?;
    file.lock_shared()?;
    let config = serde_json::from_reader(io::BufReader::new(&file)).map_err(io::Error::other)?;
    Ok((UnpackedImage { root: entry.join(ROOT).into(), config }, file))
}

/// A text that changes whenever the image does. A layout's index names all else by its digest.
fn version(source: &Path) -> io::Result<String> {
    let files = if source.is_dir() {
        vec![source.join("index.json"), source.join("manifest.json")]
    } else {
        vec![source.into()]
    };
    let stamp =
        |found: fs::Metadata| format!("{} {} {}.{}\n", found.ino(), found.len(), found.ctime(), found.ctime_nsec());
    files.iter().filter(|file| file.exists()).map(|file| fs::metadata(file).map(stamp)).collect()
}

/// Removes what a killed run has left, and the earlier versions of a source that no run is using.
fn remove_unused(images: &Path, prefix: &str) {
    let partial = images.join(PARTIAL);
    _ = fs::remove_dir_all(&partial);
    for entry in fs::read_dir(images).into_iter().flatten().flatten() {
        let is_unused =
            || File::options().write(true).open(entry.path().join(CONFIG)).is_ok_and(|file| file.try_lock().is_ok());
        // An entry is whole for as long as it has its name.
        if entry.file_name().to_string_lossy().starts_with(prefix)
            && is_unused()
            && fs::rename(entry.path(), &partial).is_ok()
        {
            _ = fs::remove_dir_all(&partial);
        }
    }
}
