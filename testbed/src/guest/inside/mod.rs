//! airhop as a guest's first process: it sets the machine up, runs the job, and switches the machine off.

mod archive;
mod machine;
mod monitor;
mod polling;
mod processes;

use std::fs;
use std::path::Path;
use std::sync::Arc;

use airhop_record::{Journal, Recorder};
use airhop_scenario::{INPUT_FOLDER, Registry, Scenario};
use nix::sys::reboot::{RebootMode, reboot};

use machine::{Machine, RECORDING_TERMINAL, WORK_FOLDER};
use monitor::Monitor;

use super::protocol::{Job, Message, NODE_FOLDERS};
use crate::apps::AppFailure;
use crate::control::{self, FOLDER_VARIABLE};
use crate::error::{Context, Error};
use crate::image::Images;
use crate::namespaces::{Blueprint, RunFolders};
use crate::pacer::Pace;
use crate::ports::Ports;
use crate::reporter::Reporter;
use crate::supervisor::{Settings, Supervisor};
use crate::sys;

/// Does the job that the host has given the guest. It returns only if the host cannot be told what went wrong.
pub fn run_as_init(registry: &Registry) -> Error {
    let (machine, job) = match Machine::start() {
        Ok(started) => started,
        Err(error) => return error,
    };
    match run(&machine, &job, registry) {
        Ok(failures) => archive::send(&machine, &job, failures),
        Err(Error::Input(message)) => machine.host.send(&Message::InvalidInput(message), &[]),
        Err(error) => machine.host.send(&Message::Error(error.to_string()), &[]),
    }
    let Err(error) = reboot(RebootMode::RB_POWER_OFF).context("switch the guest off");
    error
}

fn run(machine: &Machine, job: &Job, registry: &Registry) -> Result<Vec<AppFailure>, Error> {
    let work = Path::new(WORK_FOLDER);
    let sockets = (FOLDER_VARIABLE.into(), work.join("sockets").into());
    sys::replace_environment(job.environment.iter().cloned().chain([sockets]));
    let scenario = load_scenario(job, registry)?;
    let result_folder = job.result_folder.as_deref().map(Path::new);
    let folders = RunFolders::new(&scenario, &control::folder()?, result_folder, Some(&work.join(NODE_FOLDERS)))
        .context("find the run's folders")?;
    let blueprint = Blueprint::new(&scenario, folders, Images::from_host(job.images.clone()), true);
    machine::wait_for_start().context("wait in the guest")?;
    let supervisor = Supervisor::build(Arc::new(scenario))?;

    let recorder = Recorder::create(Path::new(RECORDING_TERMINAL)).context("start the recording")?;
    machine::hide_terminals().context("hide the guest's terminals")?;
    let packets = Arc::default();
    let monitor =
        Monitor::new(machine.host.clone(), &machine.requests, Arc::clone(&packets)).context("listen to the host")?;
    let settings = Settings {
        pace: Pace::VirtualTime(packets),
        reporter: Reporter::ThroughHost(machine.host.clone()),
        http: None,
        ports: Ports::default(),
        blueprint,
        shell: false,
    };
    let host = supervisor.host();
    let ready = || {
        machine.host.send(&Message::Started(host), &[]);
        monitor.start();
    };
    sys::take_real_time_priority().context("run ahead of the apps")?;
    let runtime = crate::runtime()?;
    machine::set_date().context("set the guest's date")?;
    let ending = runtime.block_on(supervisor.run(settings, Journal::new(None, Some(recorder)), ready))?;
    let (_, timing) = ending.state.stats;
    if let Some(reason) = timing.distrust_reason() {
        machine.host.send(&Message::Error(format!("the results cannot be trusted: in the guest, {reason}")), &[]);
    }
    Ok(ending.failures)
}

fn load_scenario(job: &Job, registry: &Registry) -> Result<Scenario, Error> {
    let work = Path::new(WORK_FOLDER);
    let inputs = work.join(INPUT_FOLDER);
    fs::create_dir(&inputs)
        .and_then(|()| job.inputs.iter().try_for_each(|(name, text)| fs::write(inputs.join(name), text)))
        .context("copy the scenario's files")?;
    let mut scenario = Scenario::parse(&job.scenario, &work.join("scenario.yaml"), &[], registry)
        .map_err(|error| Error::Input(error.to_string()))?;
    scenario.folder = job.scenario_folder.clone().into();
    Ok(scenario)
}
