//! Container images as the root file systems of nodes.
//!
//! A folder is used where it is. An OCI layout or an archive is unpacked once into the user's cache.

mod cache;
mod layer;
mod manifest;

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use airhop_scenario::{Image, Scenario};
use serde::{Deserialize, Serialize};

use layer::{Owners, Unpacker};
use manifest::Manifest;

use crate::error::{Context, Error};

/// How an image wants its processes to start.
#[derive(Clone, Default, Deserialize, Serialize)]
pub(crate) struct ImageConfig {
    /// Each entry is `NAME=VALUE`.
    pub(crate) environment: Vec<String>,
    pub(crate) working_folder: Option<PathBuf>,
}

#[derive(Clone, Deserialize, Serialize)]
pub(crate) struct UnpackedImage {
    /// An absolute path, which need not be UTF-8.
    pub(crate) root: OsString,
    pub(crate) config: ImageConfig,
}

/// A scenario's images, in its order.
#[derive(Default)]
pub(crate) struct Images {
    pub(crate) unpacked: Vec<UnpackedImage>,
    /// While these are held, no other run removes the images from the cache.
    _locks: Vec<File>,
}

/// Why an image cannot be used.
enum Fault {
    /// Words about the image that follow its path.
    Invalid(String),
    Host(io::Error),
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Host(error)
    }
}

impl Images {
    /// The images that a guest's host has prepared.
    pub(crate) fn from_host(unpacked: Vec<UnpackedImage>) -> Self {
        Self { unpacked, _locks: Vec::new() }
    }

    /// Unpacks those that are not in the cache. `print` gets a line before each of those.
    pub(crate) fn prepare(scenario: &Scenario, print: &dyn Fn(&str)) -> Result<Self, Error> {
        let mut unpacked = Vec::new();
        let mut locks = Vec::new();
        for image in &scenario.images {
            let source = locate(scenario, image)?;
            if source.is_dir() && !Manifest::is_in(&source) {
                unpacked.push(UnpackedImage { root: source.into(), config: ImageConfig::default() });
                continue;
            }
            let owners = Owners::possible();
            let unpack_into = |folder: &Path| {
                print(&format!("Unpacking {}", image.path.display()));
                unpack(&source, folder, owners)
            };
            let (entry, lock) = match cache::find_or_add(&source, owners, unpack_into) {
                Ok(found) => found,
                Err(Fault::Invalid(words)) => return Err(invalid(scenario, image, &words)),
                Err(Fault::Host(cause)) => {
                    let error = Err(cause).context(format!("unpack {} into the user's cache", image.path.display()));
                    return error
                        .map_err(|error| error.hint("set XDG_CACHE_HOME to a folder of your own that has room"));
                }
            };
            unpacked.push(entry);
            locks.push(lock);
        }
        Ok(Self { unpacked, _locks: locks })
    }
}

/// Checks that each of a scenario's images exists, and that a folder looks like one. It does not open archives.
pub fn check_images(scenario: &Scenario) -> Result<(), Error> {
    scenario.images.iter().try_for_each(|image| locate(scenario, image).map(drop))
}

/// Unpacks those of a scenario's images that are not in the cache. `print` gets a line before each.
pub fn unpack_images(scenario: &Scenario, print: &dyn Fn(&str)) -> Result<(), Error> {
    Images::prepare(scenario, print).map(drop)
}

fn invalid(scenario: &Scenario, image: &Image, words: &str) -> Error {
    Error::Scenario(scenario.image_error(image, format!("the image {} {words}", image.path.display())))
}

fn locate(scenario: &Scenario, image: &Image) -> Result<PathBuf, Error> {
    let found = scenario.folder.join(&image.path).canonicalize().map_err(|error| {
        let advice = "It is a path, relative to this file; `docker save -o FILE NAME` makes a file of an image";
        invalid(scenario, image, &format!("cannot be read: {error}. {advice}"))
    })?;
    if found.is_file() || Manifest::is_in(&found) || is_root_file_system(&found) {
        Ok(found)
    } else {
        Err(invalid(scenario, image, NO_IMAGE))
    }
}

const NO_IMAGE: &str = "has no index.json, no manifest.json, and no bin or usr of a root file system";

fn is_root_file_system(folder: &Path) -> bool {
    ["bin", "usr"].iter().any(|name| fs::symlink_metadata(folder.join(name)).is_ok())
}

/// Makes the root file system of `source` the folder `root` within the empty `folder`.
fn unpack(source: &Path, folder: &Path, owners: Owners) -> Result<ImageConfig, Fault> {
    let root = folder.join(cache::ROOT);
    let contents = folder.join("archive");
    let mut layout = source;
    if source.is_file() {
        Unpacker::new(&contents, owners)?.unpack_archive(source)?;
        layout = &contents;
        if !Manifest::is_in(layout) {
            if !is_root_file_system(layout) {
                return Err(Fault::Invalid(NO_IMAGE.to_owned()));
            }
            fs::rename(layout, root)?;
            return Ok(ImageConfig::default());
        }
    }
    let Manifest { layers, config } = Manifest::read(layout)?;
    let unpacker = Unpacker::new(&root, owners)?;
    layers.iter().try_for_each(|layer| unpacker.apply_layer(layer))?;
    if source.is_file() {
        fs::remove_dir_all(contents)?;
    }
    Ok(config)
}
