//! The user's cache, which holds the guest's kernel and the unpacked images.

use std::io;
use std::path::PathBuf;

use sha2::{Digest, Sha256};

/// The absolute path of airhop's folder in the cache, which need not exist.
pub(crate) fn folder() -> io::Result<PathBuf> {
    let stated = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    let cache = stated.or_else(|| Some(std::env::home_dir()?.join(".cache")));
    std::path::absolute(cache.ok_or_else(|| io::Error::other("HOME is not set"))?.join("airhop"))
}

/// The SHA-256 digest, in hexadecimal.
pub(crate) fn hash(bytes: impl AsRef<[u8]>) -> String {
    hexadecimal(&Sha256::digest(bytes))
}

pub(crate) fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
