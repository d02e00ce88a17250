//! What real apps add to a summary: their own figures, their failures, and the kernel under them.

use airhop_scenario::{App, Scenario};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

/// The kernel on which the apps ran.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct HostSummary {
    /// Its release, as `uname -r` prints it.
    pub kernel: String,
    /// The congestion control of TCP sockets, unless an app chose another. If nodes differ, it has all their names.
    pub tcp_congestion: String,
}

/// The part of a summary that comes from the apps, and not from the engine.
#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub struct AppResults {
    /// The figures of each app that has some. One that the app did not print is `None`.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(super) apps: IndexMap<String, IndexMap<String, Option<f64>>>,
    /// The names of the awaited apps that failed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    failed_apps: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    host: Option<HostSummary>,
}

impl AppResults {
    /// Reads each app's figures from its standard output, which `output` gives.
    pub fn new(
        scenario: &Scenario,
        mut output: impl FnMut(&App) -> String,
        failed_apps: Vec<String>,
        host: Option<HostSummary>,
    ) -> Self {
        let apps = scenario.apps.iter().filter(|app| !app.figures.is_empty()).map(|app| {
            let output = output(app);
            (app.name.clone(), app.figures.iter().map(|figure| (figure.name.clone(), figure.read(&output))).collect())
        });
        Self { apps: apps.collect(), failed_apps, host }
    }

    /// Returns a sentence for each app that did not print all of its figures.
    pub fn warnings(&self) -> Vec<String> {
        let warning = |(app, figures): (&String, &IndexMap<String, Option<f64>>)| {
            let missing = figures.iter().filter(|(_, value)| value.is_none());
            let names: Vec<_> = missing.map(|(name, _)| format!("\"{name}\"")).collect();
            let subject = if self.failed_apps.contains(app) { "the failed" } else { "the output of" };
            (!names.is_empty()).then(|| format!("{subject} app \"{app}\" has no number for {}", names.join(", ")))
        };
        self.apps.iter().filter_map(warning).collect()
    }
}
