//! Finds the layers and the configuration in an OCI image layout, or in what `docker save` writes.

use std::fs::{self, File};
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use super::{Fault, ImageConfig};
use crate::cache::hexadecimal;

const DOCKER_MANIFEST: &str = "manifest.json";
const OCI_INDEX: &str = "index.json";
/// How many indexes may lead to a manifest.
const MAX_INDEX_DEPTH: usize = 4;
/// This machine's architecture, by the name that images use.
const ARCHITECTURE: &str = match std::env::consts::ARCH.as_bytes() {
    b"x86_64" => "amd64",
    b"aarch64" => "arm64",
    _ => std::env::consts::ARCH,
};

pub(super) struct Manifest {
    /// The lowest first.
    pub(super) layers: Vec<PathBuf>,
    pub(super) config: ImageConfig,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct DockerManifest {
    config: String,
    layers: Vec<String>,
}

/// An index has `manifests`, and an image's manifest has the other two.
#[derive(Deserialize)]
struct IndexOrManifest {
    manifests: Option<Vec<Descriptor>>,
    config: Option<Descriptor>,
    layers: Option<Vec<Descriptor>>,
}

#[derive(Deserialize)]
struct Descriptor {
    digest: String,
    platform: Option<Platform>,
}

#[derive(Deserialize)]
struct Platform {
    architecture: String,
    os: String,
}

#[derive(Deserialize)]
struct Configuration {
    architecture: Option<String>,
    config: Option<ExecutionParameters>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct ExecutionParameters {
    env: Option<Vec<String>>,
    working_dir: Option<PathBuf>,
}

impl Descriptor {
    fn file(&self) -> String {
        format!("blobs/{}", self.digest.replacen(':', "/", 1))
    }

    fn fits_this_machine(&self) -> bool {
        self.platform.as_ref().is_none_or(|platform| platform.os == "linux" && platform.architecture == ARCHITECTURE)
    }
}

impl Manifest {
    /// Whether the folder describes an image, as opposed to being its root file system.
    pub(super) fn is_in(folder: &Path) -> bool {
        !super::is_root_file_system(folder)
            && [DOCKER_MANIFEST, OCI_INDEX].iter().any(|name| folder.join(name).exists())
    }

    pub(super) fn read(folder: &Path) -> Result<Self, Fault> {
        let layout = Layout(folder.canonicalize()?);
        let DockerManifest { config, layers } = if folder.join(DOCKER_MANIFEST).exists() {
            only(layout.read_json(DOCKER_MANIFEST)?)?
        } else {
            layout.follow_index()?
        };
        let Configuration { architecture, config } = layout.read_json(&config)?;
        if let Some(other) = architecture.filter(|name| !name.is_empty() && name != ARCHITECTURE) {
            return Err(Fault::Invalid(format!("is for {other:?}, and this machine is {ARCHITECTURE}")));
        }
        let ExecutionParameters { env, working_dir } = config.unwrap_or_default();
        Ok(Self {
            layers: layers.iter().map(|name| layout.verified_path(name)).collect::<Result<_, _>>()?,
            config: ImageConfig {
                environment: env.unwrap_or_default(),
                working_folder: working_dir
                    .map(|folder| Path::new("/").join(folder))
                    .filter(|folder| folder != Path::new("/")),
            },
        })
    }
}

fn only<T>(images: Vec<T>) -> Result<T, Fault> {
    <[T; 1]>::try_from(images).map(|[image]| image).map_err(|images| {
        Fault::Invalid(format!("holds {} images for linux/{ARCHITECTURE}, and must hold one", images.len()))
    })
}

/// The folder that holds an image's files, as a path without links.
struct Layout(PathBuf);

impl Layout {
    fn follow_index(&self) -> Result<DockerManifest, Fault> {
        let mut name = OCI_INDEX.to_owned();
        for _ in 0..=MAX_INDEX_DEPTH {
            match self.read_json(&name)? {
                IndexOrManifest { manifests: Some(manifests), .. } => {
                    let fitting = manifests.iter().filter(|manifest| manifest.fits_this_machine());
                    let mut files: Vec<_> = fitting.map(Descriptor::file).collect();
                    // One image may be listed under several tags.
                    files.sort();
                    files.dedup();
                    name = only(files)?;
                }
                IndexOrManifest { config: Some(config), layers: Some(layers), .. } => {
                    return Ok(DockerManifest {
                        config: config.file(),
                        layers: layers.iter().map(Descriptor::file).collect(),
                    });
                }
                _ => break,
            }
        }
        Err(Fault::Invalid(format!("is damaged: {name:?} leads to no image")))
    }

    fn read_json<T: DeserializeOwned>(&self, name: &str) -> Result<T, Fault> {
        let file = File::open(self.verified_path(name)?).map_err(|error| damaged(name, error))?;
        serde_json::from_reader(BufReader::new(file)).map_err(|error| damaged(name, error))
    }

    /// The path of a file of the layout. If it is named for its SHA-256 digest, its content has that digest.
    fn verified_path(&self, name: &str) -> Result<PathBuf, Fault> {
        let path = self.0.join(name).canonicalize().map_err(|error| damaged(name, error))?;
        if !path.starts_with(&self.0) {
            return Err(super::layer::leads_outside(Path::new(name)));
        }
        if !fs::metadata(&path)?.is_file() {
            return Err(damaged(name, "it is no file"));
        }
        if let Some(stated) = name.strip_prefix("blobs/sha256/")
            && digest(&path).map_err(|error| damaged(name, error))? != stated
        {
            return Err(damaged(name, "its content has another digest"));
        }
        Ok(path)
    }
}

fn damaged(name: &str, cause: impl ToString) -> Fault {
    Fault::Invalid(format!("is damaged: {name:?}: {}", cause.to_string()))
}

fn digest(path: &Path) -> std::io::Result<String> {
    let mut file = File::open(path)?;
    let mut hasher = Sha256::new();
    let mut buffer = vec![0; 1 << 16];
    while let length @ 1.. = file.read(&mut buffer)? {
        hasher.update(&buffer[..length]);
    }
    Ok(hexadecimal(&hasher.finalize()))
}
