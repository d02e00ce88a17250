//! Unpacks a tar archive into a folder, and never outside it. A layer's whiteouts remove what lower layers have put there
//! (OCI Image Format Specification, "Image Layer Filesystem Changeset").

use std::cell::Cell;
use std::collections::HashSet;
use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{PermissionsExt, lchown};
use std::path::{Component, Path, PathBuf};

use flate2::bufread::MultiGzDecoder;
use nix::sys::stat::Mode;
use tar::{Archive, Entry, EntryType};

use super::Fault;
use crate::namespaces::Users;

const BLOCK_BYTES: u64 = 512;
/// How deep links may lead to further links.
const MAX_LINKS: usize = 4;
const WHITEOUT_PREFIX: &[u8] = b".wh.";
const OPAQUE_WHITEOUT: &str = ".wh..wh..opq";
const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];
const OTHER_COMPRESSIONS: [(&[u8], &str); 3] =
    [(b"\x28\xb5\x2f\xfd", "zstd"), (b"\xfd7zXZ\0", "xz"), (b"BZh9", "bzip2")];

/// Who owns the unpacked files.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Owners {
    /// Those that the archive names.
    Kept,
    /// The user who unpacks it, who can make no other the owner.
    Caller,
}

impl Owners {
    pub(super) fn possible() -> Self {
        if nix::unistd::geteuid().is_root() && Users::current() != Users::OnlyRoot { Self::Kept } else { Self::Caller }
    }
}

pub(super) fn leads_outside(path: &Path) -> Fault {
    Fault::Invalid(format!("is refused: its path {path:?} leads outside it"))
}

/// An error that comes of the archive's content, unless the disk is to blame.
fn damaged(error: io::Error) -> Fault {
    use ErrorKind::{PermissionDenied, QuotaExceeded, ReadOnlyFilesystem, StorageFull};
    if matches!(error.kind(), StorageFull | QuotaExceeded | ReadOnlyFilesystem | PermissionDenied) {
        return Fault::Host(error);
    }
    let cause: String =
        error.to_string().chars().filter(|letter| letter.is_ascii_graphic() || *letter == ' ').take(200).collect();
    Fault::Invalid(format!("is damaged, or is no tar archive: {cause}"))
}

pub(super) struct Unpacker {
    /// A path without links.
    root: PathBuf,
    owners: Owners,
}

impl Unpacker {
    /// Makes the folder.
    pub(super) fn new(root: &Path, owners: Owners) -> io::Result<Self> {
        make_folder(root)?;
        Ok(Self { root: root.canonicalize()?, owners })
    }

    pub(super) fn unpack_archive(&self, file: &Path) -> Result<(), Fault> {
        self.unpack(file, false)
    }

    pub(super) fn apply_layer(&self, file: &Path) -> Result<(), Fault> {
        self.unpack(file, true)
    }

    fn unpack(&self, file: &Path, has_whiteouts: bool) -> Result<(), Fault> {
        let position = Cell::new(0);
        let mut archive = Archive::new(Counting { inner: decompress(file)?, position: &position });
        let mut last_padding = 0..0;
        // What this archive has made, with the folders above. Its own whiteouts spare that.
        let mut made = HashSet::new();
        for entry in archive.entries().map_err(damaged)? {
            let mut entry = match entry {
                // Some tools, such as `umoci insert`, end a layer right after its last file.
                Err(_) if last_padding.contains(&position.get()) => break,
                entry => entry.map_err(damaged)?,
            };
            let end = entry.raw_file_position().saturating_add(entry.size());
            last_padding = end..end.checked_next_multiple_of(BLOCK_BYTES).unwrap_or(end);
            let path = entry.path().map_err(damaged)?.into_owned();
            let Some(target) = self.resolve(&path)? else { continue };
            let folder = target.parent().expect("it is within the root");
            let name = target.file_name().expect("it is within the root");
            match name.as_bytes().strip_prefix(WHITEOUT_PREFIX).filter(|_| has_whiteouts) {
                Some(_) if name == OPAQUE_WHITEOUT => remove_lower_within(folder, &made)?,
                Some(b"" | b"." | b"..") => return Err(leads_outside(&path)),
                Some(hidden) => remove_lower(&folder.join(OsStr::from_bytes(hidden)), &made)?,
                None => {
                    self.create(&mut entry, &target)?;
                    made.extend(target.ancestors().take_while(|&path| path != self.root).map(Path::to_owned));
                }
            }
        }
        // gzip's checksum comes after the end of the archive.
        io::copy(&mut archive.into_inner(), &mut io::sink()).map(drop).map_err(damaged)
    }

    /// Where an entry's path leads, with the links among its folders followed, and the missing folders made. The root
    /// itself gives `None`.
    fn resolve(&self, path: &Path) -> Result<Option<PathBuf>, Fault> {
        if path == Path::new("/") {
            return Ok(None);
        }
        let mut resolved = self.root.clone();
        for component in path.components().filter(|&component| component != Component::CurDir) {
            let Component::Normal(name) = component else { return Err(leads_outside(path)) };
            match fs::symlink_metadata(&resolved) {
                Ok(found) if found.is_symlink() => {
                    resolved = self.follow(&resolved, MAX_LINKS).ok_or_else(|| leads_outside(path))?;
                }
                Ok(_) => {}
                Err(_) => make_folder(&resolved).map_err(damaged)?,
            }
            resolved.push(name);
        }
        Ok((resolved != self.root).then_some(resolved))
    }

    /// The folder of the image that a link leads to, with the image's root for `/`. It is `None` if there is none.
    fn follow(&self, link: &Path, links_left: usize) -> Option<PathBuf> {
        let mut resolved = link.parent()?.to_owned();
        for component in fs::read_link(link).ok()?.components() {
            match component {
                Component::RootDir => resolved.clone_from(&self.root),
                Component::ParentDir if resolved == self.root => return None,
                Component::ParentDir => _ = resolved.pop(),
                Component::Normal(name) => resolved.push(name),
                _ => {}
            }
            if resolved.is_symlink() {
                resolved = self.follow(&resolved, links_left.checked_sub(1)?)?;
            }
        }
        resolved.is_dir().then_some(resolved)
    }

    fn create(&self, entry: &mut Entry<impl Read>, target: &Path) -> Result<(), Fault> {
        let mut extensions = entry.pax_extensions().map_err(damaged)?.into_iter().flatten().flatten();
        if extensions.any(|extension| extension.key_bytes().starts_with(b"GNU.sparse.")) {
            return Err(Fault::Invalid(
                "has a sparse file in the pax format, which airhop cannot read: pack it without --sparse".to_owned(),
            ));
        }
        let kind = entry.header().entry_type();
        let is_folder = kind.is_dir() || entry.path_bytes().ends_with(b"/");
        let has_folder = fs::symlink_metadata(target).is_ok_and(|found| found.is_dir());
        if !(is_folder && has_folder) {
            remove(target)?;
        }
        match kind {
            _ if is_folder && has_folder => {}
            _ if is_folder => make_folder(target).map_err(damaged)?,
            EntryType::Link => {
                let name = entry.link_name().map_err(damaged)?.unwrap_or_default();
                let original = self.resolve(&name)?.ok_or_else(|| leads_outside(&name))?;
                return fs::hard_link(original, target).map_err(damaged);
            }
            EntryType::Fifo => nix::unistd::mkfifo(target, Mode::S_IRWXU).map_err(|error| damaged(error.into()))?,
            EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse | EntryType::Symlink => {
                entry.unpack(target).map_err(damaged)?;
            }
            // A node has the host's devices.
            _ => return Ok(()),
        }
        let header = entry.header();
        let mut mode = header.mode().map_err(damaged)? & 0o7777;
        if self.owners == Owners::Kept {
            let id = |id: io::Result<u64>| id.ok()?.try_into().ok();
            // An owner that the user namespace lacks leaves the file to root.
            _ = lchown(target, id(header.uid()), id(header.gid()));
        } else {
            mode |= if is_folder { 0o700 } else { 0o400 };
        }
        if !target.is_symlink() {
            fs::set_permissions(target, Permissions::from_mode(mode))?;
        }
        Ok(())
    }
}

/// A reader that tells how much has been read from it.
struct Counting<'a> {
    inner: Box<dyn Read>,
    position: &'a Cell<u64>,
}

impl Read for Counting<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.inner.read(buffer)?;
        self.position.update(|position| position + length as u64);
        Ok(length)
    }
}

fn decompress(file: &Path) -> Result<Box<dyn Read>, Fault> {
    let unreadable = |error| Fault::Invalid(format!("cannot be read: {error}"));
    let mut reader = BufReader::with_capacity(1 << 16, File::open(file).map_err(unreadable)?);
    let start = reader.fill_buf().map_err(unreadable)?;
    if let Some((_, name)) = OTHER_COMPRESSIONS.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(Fault::Invalid(format!(
            "is compressed with {name}, and airhop reads only gzip: decompress it, or convert its layers with `skopeo copy \
             --dest-compress-format gzip`"
        )));
    }
    Ok(if start.starts_with(GZIP_MAGIC) { Box::new(MultiGzDecoder::new(reader)) } else { Box::new(reader) })
}

/// Its mode does not depend on the umask.
fn make_folder(path: &Path) -> io::Result<()> {
    fs::create_dir(path).and_then(|()| fs::set_permissions(path, Permissions::from_mode(0o755)))
}

fn remove(path: &Path) -> io::Result<()> {
    match fs::symlink_metadata(path) {
        Ok(found) if found.is_dir() => fs::remove_dir_all(path),
        Ok(_) => fs::remove_file(path),
        Err(_) => Ok(()),
    }
}

/// Removes what lower layers have at a path, and keeps what this layer has `made`.
fn remove_lower(path: &Path, made: &HashSet<PathBuf>) -> io::Result<()> {
    if made.contains(path) { remove_lower_within(path, made) } else { remove(path) }
}

fn remove_lower_within(folder: &Path, made: &HashSet<PathBuf>) -> io::Result<()> {
    if !fs::symlink_metadata(folder)?.is_dir() {
        return Ok(());
    }
    fs::read_dir(folder)?.try_for_each(|entry| remove_lower(&entry?.path(), made))
}

#[cfg(test)]
mod tests {
    use tar::{Builder, Header};
    use tempfile::TempDir;

    use super::*;

    /// Each entry is a path, and for a link `->` or `=>` and its target. A folder ends in a slash.
    fn apply(folder: &Path, entries: &[&str]) -> Result<(), Fault> {
        let mut builder = Builder::new(Vec::new());
        for entry in entries {
            let (path, kind, link) = match (entry.split_once(" -> "), entry.split_once(" => ")) {
                (Some((path, link)), _) => (path, EntryType::Symlink, link),
                (_, Some((path, link))) => (path, EntryType::Link, link),
                _ if entry.ends_with('/') => (*entry, EntryType::Directory, ""),
                _ => (*entry, EntryType::Regular, ""),
            };
            // The builder's own setters refuse the paths that these tests are about.
            let mut header = Header::new_old();
            header.as_old_mut().name[..path.len()].copy_from_slice(path.as_bytes());
            header.as_old_mut().linkname[..link.len()].copy_from_slice(link.as_bytes());
            header.set_entry_type(kind);
            header.set_mode(0o555);
            header.set_size(0);
            header.set_cksum();
            builder.append(&header, io::empty()).unwrap();
        }
        let layer = folder.join("layer.tar");
        fs::write(&layer, builder.into_inner().unwrap()).unwrap();
        _ = fs::create_dir(folder.join("root"));
        Unpacker { root: folder.join("root").canonicalize().unwrap(), owners: Owners::Caller }.apply_layer(&layer)
    }

    #[test]
    fn whiteouts_remove_only_what_lower_layers_have_made() {
        let folder = TempDir::new().unwrap();
        let lower = [
            "./",
            "a/old",
            "a/deep/old",
            "b/gone",
            "b/kept",
            "c/inner",
            "usr/lib/",
            "lib -> usr/lib",
            "b/usr -> /lib/..",
        ];
        let upper = ["a/deep/new", "a/.wh..wh..opq", "a/late", "b/.wh.gone", "c", "b/usr/lib/x", "y => lib/x"];
        assert!(apply(folder.path(), &lower).is_ok() && apply(folder.path(), &upper).is_ok());
        let exists = |path| folder.path().join("root").join(path).exists();
        assert_eq!(["a/deep/new", "a/late", "b/kept", "c", "usr/lib/x", "y"].map(exists), [true; 6]);
        assert_eq!(
            ["a/old", "a/deep/old", "a/.wh..wh..opq", "b/gone", "b/.wh.gone", "c/inner"].map(exists),
            [false; 6]
        );
    }

    #[test]
    fn an_archive_may_lack_its_last_padding_but_none_of_a_file() {
        let folder = TempDir::new().unwrap();
        let mut builder = Builder::new(Vec::new());
        let mut header = Header::new_ustar();
        header.set_mode(0o644);
        header.set_size(100);
        builder.append_data(&mut header, "file", &[7; 100][..]).unwrap();
        let whole = builder.into_inner().unwrap();
        for (length, is_valid) in [(300, false), (611, false), (612, true), (1024, true), (1100, false)] {
            let layer = folder.path().join("layer.tar");
            fs::write(&layer, &whole[..length]).unwrap();
            let unpacker = Unpacker::new(&folder.path().join(length.to_string()), Owners::Caller).unwrap();
            assert_eq!(unpacker.apply_layer(&layer).is_ok(), is_valid, "{length}");
        }
    }

    #[test]
    fn no_path_leads_outside() {
        let folder = TempDir::new().unwrap();
        let outside = folder.path().join("outside");
        fs::create_dir(&outside).unwrap();
        fs::write(outside.join("file"), "kept").unwrap();
        let absolute = format!("{}/file", outside.display());
        let absolute_link = format!("link -> {}", outside.display());
        let layers: [&[&str]; 10] = [
            &["../outside/file"],
            &["a/../../outside/file"],
            &[&absolute],
            &[&absolute_link, "link/file"],
            &["link -> ../outside", "link/file"],
            &["link -> ../outside", "link/.wh.file"],
            &["link -> ../outside", "hard => link/file"],
            &["hard => ../outside/file"],
            &[".wh..."],
            &["loop -> loop", "loop/file"],
        ];
        for layer in layers {
            assert!(
                matches!(apply(folder.path(), layer), Err(Fault::Invalid(words)) if words.contains("outside it")),
                "{layer:?}"
            );
        }
        // An entry replaces a link, and does not write through it.
        assert!(apply(folder.path(), &["file -> ../outside/file", "file", "link -> ../outside", "link/"]).is_ok());
        assert_eq!(fs::read_to_string(outside.join("file")).unwrap(), "kept");
    }
}
