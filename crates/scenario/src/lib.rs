//! From a YAML file to a checked [`Scenario`].
//!
//! The text becomes a tree, overrides change the tree, the tree becomes the typed `Spec`, and `resolve` turns names
//! into ids and checks what types cannot. An error at any step carries the path of its key, which leads back to a line.

mod command;
mod diagnostic;
mod expect;
mod figure;
mod flow;
mod graph;
mod import;
mod machine;
mod multicast;
mod ports;
mod read;
mod registry;
mod release_1;
mod resolve;
mod routing;
mod scenario;
mod schema;
mod spec;
mod sweep;
#[cfg(test)]
mod tests;

use std::path::Path;

pub use command::Command;
pub use diagnostic::{ScenarioError, closest_match};
pub use expect::{Expectation, InvalidExpectation, Relation};
pub use figure::Figure;
pub use flow::{Codec, Congestion, DEFAULT_IDLE_TIMEOUT, Datagrams, Flow, Match, Qos, Tcp, Traffic, Transport, Voice};
pub use graph::NetworkGraph;
pub use machine::{Image, PortProtocol, PublishedPort, Shared};
pub use multicast::{Membership, Multicast, RelaySet, Smf};
pub use ports::Ports;
pub use read::{INPUT_FOLDER, Override};
pub use registry::Registry;
pub use routing::Routing;
pub use scenario::{App, Event, GuestConfig, MetricLimits, Scenario, Sysctls, file_name};
pub use schema::schema;
pub use sweep::{Axis, Level, Seeds, Sweep};

use diagnostic::{Diagnostic, Diagnostics, KeyPath, Severity};
use read::{Origin, Source};

impl Scenario {
    /// Reads and checks a scenario file.
    pub fn load(file: &Path, overrides: &[Override], registry: &Registry) -> Result<Self, ScenarioError> {
        let read::Text { text, warning } = read::read_scenario_text(file)?;
        let mut scenario = Self::parse(&text, file, overrides, registry)?;
        scenario.warnings.splice(..0, warning);
        Ok(scenario)
    }

    /// Checks a scenario's text. `file` names it in messages, and its folder anchors relative paths.
    pub fn parse(text: &str, file: &Path, overrides: &[Override], registry: &Registry) -> Result<Self, ScenarioError> {
        let source = Source::new(text, file, overrides, registry)?;
        let mut diagnostics = Diagnostics::default();
        let spec = source.spec(&mut diagnostics).map_err(|diagnostics| source.error(&diagnostics))?;
        let mut scenario = resolve::scenario(spec, file, registry, &mut diagnostics);
        let with_severity =
            |severity| diagnostics.iter().filter(move |diagnostic: &&Diagnostic| diagnostic.severity == severity);
        if diagnostics.has_errors() {
            return Err(source.error(with_severity(Severity::Error)));
        }
        scenario.warnings = source.render(with_severity(Severity::Warning));
        scenario.origin = Origin {
            text: text.to_owned(),
            file: file.to_owned(),
            overrides: overrides.to_vec(),
            registry: registry.clone(),
        };
        Ok(scenario)
    }

    /// Builds an error that points at the line of each invalid expectation.
    pub fn expectation_error(&self, invalid: Vec<InvalidExpectation>) -> ScenarioError {
        let to_diagnostic = |InvalidExpectation { index, message, hint }| Diagnostic {
            path: KeyPath::top("expect").join(index),
            hint,
            ..Diagnostic::new(message)
        };
        let diagnostics: Vec<_> = invalid.into_iter().map(to_diagnostic).collect();
        ScenarioError(self.origin.render(&diagnostics))
    }

    /// Writes the scenario as a file that gives the same run, with overrides applied and defaults written out. That
    /// file needs the [`inputs`](Self::inputs) beside it.
    pub fn to_yaml(&self) -> String {
        read::to_yaml(&self.spec)
    }

    /// Like [`to_yaml`](Self::to_yaml), but with the first name of each setting that has been renamed. A sweep knows a
    /// finished run by the hash of this text, so a rename does not make it repeat its runs.
    pub fn to_stable_yaml(&self) -> String {
        let renamed = self.origin.registry.renamed_keys(self.routing.name());
        let yaml = self.to_yaml();
        let (before, after) = yaml.split_once("\nrouting:\n").expect("every key is written out");
        let restore = |text: String, &(old, new)| text.replacen(&format!("\n    {new}:"), &format!("\n    {old}:"), 1);
        let (routing, rest) = after.split_once("\nnodes:").expect("the nodes follow the routing");
        format!("{before}\nrouting:\n{}\nnodes:{rest}", renamed.iter().fold(routing.to_owned(), restore))
    }

    /// Returns the files that the scenario refers to, each as its name within [`INPUT_FOLDER`] and its text.
    pub fn inputs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.inputs.copies()
    }
}
