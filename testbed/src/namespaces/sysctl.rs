//! The settings of a node's network stack. Each function acts on the calling thread's network namespace.

use std::collections::BTreeSet;
use std::{fs, io};

use airhop_model::NodeId;
use airhop_scenario::Scenario;

use crate::error::{Context, Error};

pub(crate) const CONGESTION_CONTROL: &str = "net.ipv4.tcp_congestion_control";
/// A new namespace would take the host's, and results would differ from host to host.
const DEFAULT_CONGESTION_CONTROL: &str = "cubic";

/// None is vital, so a /proc/sys that is read-only or lacks IPv6 is no error.
const DEFAULTS: [(&str, &str); 10] = [
    // Addresses are given, so nothing need be asked of the neighbours.
    ("net.ipv6.conf.default.disable_ipv6", "0"),
    ("net.ipv6.conf.default.accept_dad", "0"),
    ("net.ipv6.conf.default.accept_ra", "0"),
    ("net.ipv6.conf.default.router_solicitations", "0"),
    // "Host unreachable" comes from the node's own address.
    ("net.ipv4.conf.default.accept_local", "1"),
    ("net.ipv4.conf.default.rp_filter", "0"),
    ("net.ipv4.conf.all.rp_filter", "0"),
    ("net.ipv4.icmp_echo_ignore_broadcasts", "0"),
    // Or traceroute shows losses that the radio did not cause.
    ("net.ipv4.icmp_ratelimit", "0"),
    ("net.ipv6.icmp.ratelimit", "0"),
];

/// A relay sends a packet on through the interface that it came in by, which is no reason for a redirect.
const FORWARDING: [(&str, &str); 6] = [
    ("net.ipv4.ip_forward", "1"),
    ("net.ipv4.conf.all.send_redirects", "0"),
    ("net.ipv4.conf.default.send_redirects", "0"),
    ("net.ipv4.conf.default.accept_redirects", "0"),
    ("net.ipv6.conf.all.forwarding", "1"),
    ("net.ipv6.conf.default.accept_redirects", "0"),
];

/// A kernel that forwards would tell its neighbours so, and under the built-in protocols that would count as traffic.
const NO_FORWARDING: [(&str, &str); 2] = [("net.ipv4.ip_forward", "0"), ("net.ipv6.conf.all.forwarding", "0")];

fn path(name: &str) -> String {
    format!("/proc/sys/{}", name.replace('.', "/"))
}

pub(crate) fn read(name: &str) -> io::Result<String> {
    fs::read_to_string(path(name)).map(|text| text.trim().to_owned())
}

/// A setting that has the value already need not be writable.
fn write(name: &str, value: &str) -> io::Result<()> {
    fs::write(path(name), value)
        .or_else(|error| if read(name).is_ok_and(|found| found == value) { Ok(()) } else { Err(error) })
}

/// Makes airhop's own settings, before the interface exists. What cannot be set and matters goes into `warnings`.
pub(super) fn set_defaults(node: NodeId, scenario: &Scenario, warnings: &mut BTreeSet<String>) -> Result<(), Error> {
    let is_external = scenario.routing.capabilities().kernel_forwarding;
    let mut is_writable = true;
    for setting @ &(name, value) in DEFAULTS.iter().chain(if is_external { &FORWARDING[..] } else { &NO_FORWARDING }) {
        let result = write(name, value);
        is_writable &= result.is_ok() || !name.starts_with("net.ipv4.");
        if *setting == FORWARDING[0] {
            result.context("turn on forwarding in a node")?;
        }
    }
    if !is_writable {
        warnings.insert(
            "/proc/sys is read-only here, so nodes ignore pings to the broadcast address, limit the rate of their ICMP \
             errors, and do not see \"host unreachable\""
                .to_owned(),
        );
    }
    if !scenario.sysctls[node.index()].contains_key(CONGESTION_CONTROL)
        && let Err(error) = write(CONGESTION_CONTROL, DEFAULT_CONGESTION_CONTROL)
    {
        let found = read(CONGESTION_CONTROL).unwrap_or_default();
        warnings.insert(format!(
            "TCP uses the host's {found} and not {DEFAULT_CONGESTION_CONTROL}, which cannot be set: {}\n  = {}",
            error.kind(),
            congestion_hint(&error)
        ));
    }
    Ok(())
}

/// Makes the settings that the scenario has for a node, once its interface exists.
pub(super) fn set_stated(node: NodeId, scenario: &Scenario) -> Result<(), Error> {
    for (name, value) in scenario.sysctls[node.index()].iter() {
        let Err(cause) = write(name, value) else { continue };
        let action = format!("set {name} to \"{value}\" in {}", scenario.node_name(node));
        let is_read_only =
            fs::metadata(path(name)).is_ok_and(|found| found.is_file() && found.permissions().readonly());
        return Err(
            if name == CONGESTION_CONTROL && std::process::id() == 1 && cause.kind() == io::ErrorKind::NotFound {
                // A guest loads no modules.
                let available = read("net.ipv4.tcp_available_congestion_control").unwrap_or_default();
                let cause = io::Error::other(format!("this kernel lacks it, and has {}", available.replace(' ', ", ")));
                Error::System { action, cause, hint: None }
            } else if is_read_only {
                Error::Input(format!("cannot {action}: in this kernel, a network namespace cannot change it"))
            } else if name == CONGESTION_CONTROL {
                Error::System { action, hint: Some(congestion_hint(&cause)), cause }
            } else if cause.kind() == io::ErrorKind::InvalidInput {
                Error::Input(format!("cannot {action}: the kernel refuses that value"))
            } else if !fs::metadata(path(name)).is_ok_and(|found| found.is_file()) {
                Error::Input(format!("cannot {action}: a network namespace has no such setting in this kernel"))
            } else {
                Error::System { action, cause, hint: None }
            },
        );
    }
    Ok(())
}

fn congestion_hint(error: &io::Error) -> &'static str {
    match error.kind() {
        io::ErrorKind::NotFound => {
            "this kernel lacks it: load it with `sudo modprobe tcp_NAME`, or use `airhop sim --apps`"
        }
        io::ErrorKind::ReadOnlyFilesystem => {
            "let each app choose its own, as with `iperf3 -C`, or use `airhop sim --apps`"
        }
        _ => {
            "add it to the host's net.ipv4.tcp_allowed_congestion_control with sudo sysctl, or use `airhop sim --apps`"
        }
    }
}

/// Warns if the nodes could fill the table of neighbours, which all namespaces share. Only the host's first network
/// namespace shows its limit.
pub(super) fn neighbour_table_warning(scenario: &Scenario) -> Option<String> {
    const LIMIT: &str = "net.ipv4.neigh.default.gc_thresh3";
    let nodes = scenario.node_count();
    let limit: usize = read(LIMIT).ok()?.parse().ok()?;
    let entries = nodes * (nodes - 1);
    let enough = limit + entries;
    (scenario.routing.capabilities().kernel_forwarding && entries > limit).then(|| {
        format!(
            "if all {nodes} nodes send to each other, they need {entries} ARP entries, and this host allows {limit} in all. Beyond \
             that, kernels drop packets unseen\n  = raise the limit: sudo sysctl {LIMIT}={enough} {}={enough}",
            LIMIT.replace("ipv4", "ipv6"),
        )
    })
}
