//! `airhop doctor`: what this machine lacks, found by trying.

use std::path::Path;

use airhop_scenario::Scenario;

use crate::error::Error;
use crate::namespaces::{self, Namespaces};

/// What examples use, with Debian's package for each.
const TOOLS: [(&str, &str); 7] = [
    ("ping", "iputils-ping"),
    ("iperf3", "iperf3"),
    ("sipp", "sip-tester"),
    ("babeld", "babeld"),
    ("batctl", "batctl"),
    ("tshark", "tshark"),
    ("prometheus", "prometheus"),
];

/// One thing that `airhop run` needs from the host.
pub struct Requirement {
    /// What is needed, in a few words.
    pub name: &'static str,
    /// The result of trying to use it.
    pub result: Result<(), Error>,
}

/// Tries each thing that `airhop run` needs. The process must have one thread.
pub fn check_requirements() -> Vec<Requirement> {
    let scenario = Scenario::parse("nodes: {probe: {}}", Path::new("probe.yaml"), &[], &Default::default())
        .expect("this is a scenario");
    let mut requirements = vec![
        Requirement { name: "a folder for control sockets", result: crate::control::folder().map(drop) },
        Requirement { name: "/dev/net/tun", result: namespaces::check_device() },
        Requirement { name: "namespaces", result: namespaces::check_privilege() },
    ];
    if requirements.iter().all(|requirement| requirement.result.is_ok()) {
        requirements
            .push(Requirement { name: "a network of one node", result: Namespaces::build(&scenario).map(drop) });
    }
    requirements
}

/// Returns the programs that the examples use and that are not installed, each with its Debian package.
pub fn missing_tools() -> Vec<(&'static str, &'static str)> {
    let path = crate::namespaces::search_path();
    TOOLS
        .into_iter()
        .filter(|(tool, _)| !std::env::split_paths(&path).any(|folder| folder.join(tool).is_file()))
        .collect()
}

/// After [`check_requirements`]: if nodes would have no user but root, what follows from that and how to mend it.
pub fn missing_users() -> Option<String> {
    namespaces::single_user_advice()
}
