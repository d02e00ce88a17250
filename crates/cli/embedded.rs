//! `airhop init` and `airhop dashboards`, which write out files that are embedded in the binary.

use std::fs;
use std::path::Path;

use crate::{Failure, print};

/// Embeds files from a folder of the repository, each with its path within that folder.
macro_rules! files {
    ($folder:literal: $($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../", $folder, "/", $name)))),*]
    };
}

type File = (&'static str, &'static str);

const MONITORING_FILES: &[File] = files!("dashboards":
    "compose.yaml",
    "prometheus/prometheus.yml",
    "prometheus/rules.yml",
    "grafana/provisioning/dashboards/airhop.yml",
    "grafana/provisioning/datasources/airhop.yml",
    "grafana/dashboards/overview.json",
    "grafana/dashboards/flows.json",
    "grafana/dashboards/radio.json",
);

/// The example scenarios. Each begins with a comment whose first sentence describes it.
const EXAMPLES: &[File] = files!("topologies":
    "pair.yaml", "chain.yaml", "demo.yaml", "convoy.yaml", "rescue.yaml", "drone.yaml", "hidden.yaml", "wifi.yaml",
    "reserved.yaml", "admission.yaml", "handover.yaml", "slots-handover.yaml", "voip.yaml", "babel.yaml", "waypoint.yaml", "speed.yaml",
    "protocols.yaml", "settling.yaml", "congestion.yaml", "daemons.yaml",
    "ospf.yaml", "bird.yaml", "ssh.yaml", "mqtt.yaml", "dds.yaml", "video.yaml", "multicast.yaml",
);

pub(crate) fn example_names() -> impl Iterator<Item = &'static str> {
    EXAMPLES.iter().map(|(file, _)| file.trim_end_matches(".yaml"))
}

/// Runs `airhop init`.
pub(crate) fn init(example: Option<&str>, list_only: bool, force: bool) -> Result<(), Failure> {
    if example.is_none() {
        let line = |(name, (_, text)): (&str, &File)| {
            let first = text.lines().next().unwrap_or_default().trim_start_matches("# ");
            format!("{name:10} {}\n", first.split(". ").next().unwrap_or(first).trim_end_matches('.'))
        };
        print(&example_names().zip(EXAMPLES).map(line).collect::<String>())?;
        print("\n`airhop init NAME` writes one of these into this folder.\n")?;
    }
    let chosen = EXAMPLES[example_names().position(|name| Some(name) == example).unwrap_or(0)];
    if list_only || (example.is_none() && !force && Path::new(chosen.0).exists()) {
        return Ok(());
    }
    write(Path::new(""), &[chosen], force)?;
    let command = if chosen.1.contains(" --apps") { "sim --apps" } else { "run" };
    print(&format!("wrote {0}: try `airhop {command} {0}`\n", chosen.0))
}

/// Runs `airhop dashboards`.
pub(crate) fn dashboards(folder: &Path, force: bool) -> Result<(), Failure> {
    write(folder, MONITORING_FILES, force)?;
    print(&format!(
        "wrote {} files to {}: `docker compose up` there starts Prometheus and Grafana\n",
        MONITORING_FILES.len(),
        folder.display()
    ))
}

/// Writes nothing if any of the files exists with other contents, unless `force` is set.
fn write(folder: &Path, files: &[File], force: bool) -> Result<(), Failure> {
    let differs = |(name, text): &&File| fs::read(folder.join(name)).is_ok_and(|old| old != text.as_bytes());
    if let Some((name, _)) = files.iter().find(differs).filter(|_| !force) {
        return Err(Failure::input(format!(
            "{} is there already: add --force to replace it",
            folder.join(name).display()
        )));
    }
    for (name, text) in files {
        let file = folder.join(name);
        let written = file.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(&file, text));
        written.map_err(|error| Failure::system(format!("cannot write {}: {error}", file.display())))?;
    }
    Ok(())
}
