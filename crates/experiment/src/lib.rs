//! Experiments: many runs of one scenario, and what they say together.
//!
//! A [`Plan`] lists the runs and checks each. A [`Store`] keeps each run in a folder that is named after all that went
//! into it, and that appears whole or not at all. So a sweep can be killed, resumed or shared out, and the tables, which
//! are made from the store alone, come out the same.

pub mod folder;
mod plan;
mod report;
mod results;
mod runner;
pub mod slurm;
mod statistics;
mod store;

use std::io;
use std::path::Path;

pub use plan::{Plan, Shard, SweepOptions};
pub use results::Results;
pub use runner::{RunOutcome, ShouldStop, run, simulate, simulate_into};
pub use store::Store;

/// Why a sweep could not be planned or carried out.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The scenario is invalid for some run. It holds the rendered messages, including their `error:` prefix.
    #[error("{0}")]
    Scenario(String),
    /// The sweep's options are invalid, or do not fit the folder.
    #[error("{0}")]
    Input(String),
    /// The host or Slurm refused an operation.
    #[error("{0}")]
    System(String),
}

impl Error {
    fn writing(folder: &Path) -> impl Fn(io::Error) -> Self {
        move |error| Self::System(format!("cannot write results to {}: {error}", folder.display()))
    }
}

fn thread_pool(jobs: usize) -> Result<rayon::ThreadPool, Error> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(jobs)
        .build()
        .map_err(|error| Error::System(format!("cannot start {jobs} jobs: {error}")))
}
