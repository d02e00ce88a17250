//! A scenario in words: briefly at the start of `run`, and in full for `check`.

use airhop_metrics::Align::{Left, Right};
use airhop_metrics::Table;
use airhop_model::{BitRate, Demand, Duration, Instant};
use airhop_radio::dcf::RateControl;
use airhop_radio::propagation::{self, Fading, PathLoss};
use airhop_radio::tdma::Schedule;
use airhop_radio::{Connectivity, MacConfig, Network, PhyConfig};
use airhop_scenario::{Flow, Image, Match, Multicast, PublishedPort, RelaySet, Scenario, Shared, Smf, Traffic};

pub(crate) fn brief(scenario: &Scenario) -> String {
    format!("{}\n{}", settings(scenario), nodes(scenario, 30))
}

pub(crate) fn full(scenario: &Scenario, graph_text: &str, max_nodes: usize) -> String {
    let mut parts = vec![settings(scenario), graph_text.to_owned(), nodes(scenario, max_nodes)];
    if !scenario.flows.is_empty() {
        parts.push(flows(scenario));
    }
    if !scenario.events.is_empty() {
        parts.push(events(scenario));
    }
    if !scenario.apps.is_empty() {
        parts.push(apps(scenario));
    }
    let has_own_sharing = scenario.shared != [Shared::Tmp];
    if !scenario.apps.is_empty()
        || !scenario.images.is_empty()
        || !scenario.published_ports.is_empty()
        || has_own_sharing
    {
        parts.push(machines(scenario));
    }
    parts.join("\n")
}

/// A line for each port.
pub(crate) fn published_ports<'a>(scenario: &Scenario, ports: impl Iterator<Item = &'a PublishedPort>) -> String {
    let line = |published: &PublishedPort| {
        let reach = if published.host.ip().is_loopback() { "" } else { ", open to other machines" };
        format!("port: {}{reach}\n", scenario.describe_port(published))
    };
    ports.map(line).collect()
}

/// What the nodes have in common with each other and with the host, and their images.
fn machines(scenario: &Scenario) -> String {
    let parts = scenario.shared.iter().map(|part| match part {
        Shared::Tmp => ", its /tmp",
        Shared::Ipc => ", its /dev/shm and IPC",
        Shared::Processes => ", one list of processes",
    });
    let mut text = format!("shared: the host's files{}\n", parts.collect::<String>());
    for Image { path, nodes, .. } in scenario.images.iter().filter(|image| !image.nodes.is_empty()) {
        let first = &scenario.network.nodes[nodes.start].name;
        let more = if nodes.len() > 1 { format!(" and {} more", nodes.len() - 1) } else { String::new() };
        text += &format!("image: {} in {first}{more}\n", path.display());
    }
    text + &published_ports(scenario, scenario.published_ports.iter())
}

fn settings(scenario: &Scenario) -> String {
    let radio = match &scenario.first_channel().phy.connectivity {
        Connectivity::Range(rates) => {
            rates.iter().map(|(rate, range)| format!("{rate} up to {range}")).collect::<Vec<_>>().join(", ")
        }
        Connectivity::Links(links) => format!("stated links: {}", links.len()),
        Connectivity::Propagation(config) => propagation_text(config, &scenario.network, &scenario.first_channel().phy),
    };
    let duration = scenario.duration.map(|duration| format!(", {duration}")).unwrap_or_default();
    let count = scenario.node_count();
    let seed = scenario.network.seed;
    let multicast = match scenario.multicast {
        Multicast::Neighbours => "",
        Multicast::Smf(Smf { relays: RelaySet::Flooding, .. }) => "; multicast by SMF, which all nodes relay",
        Multicast::Smf(Smf { relays: RelaySet::ECds, .. }) => "; multicast by SMF, with relays by E-CDS",
    };
    format!(
        "{}: {count} node{}, seed {seed}{duration}\nradio:   {radio}\nmac:     {}\nrouting: {}{multicast}\n",
        scenario.name,
        if count == 1 { "" } else { "s" },
        mac(&scenario.first_channel().mac),
        scenario.routing.name()
    )
}

fn propagation_text(config: &propagation::Config, network: &Network, phy: &PhyConfig) -> String {
    let model = match &config.path_loss {
        PathLoss::FreeSpace => "free space".to_owned(),
        PathLoss::TwoRay(_) => "two-ray ground".to_owned(),
        PathLoss::LogDistance(model) => {
            format!("log-distance with exponent {} and shadowing of {}", model.exponent, model.shadowing)
        }
        PathLoss::Table(_) => "path loss by table".to_owned(),
    };
    let fading = config.fading.map(|Fading::Nakagami(nakagami)| format!(", Nakagami fading with m = {}", nakagami.m));
    let power = phy.interfaces[0].tx_power;
    let ranges: Vec<_> = config
        .ranges(network, phy, power)
        .iter()
        .map(|(rate, range)| format!("{rate} up to {:.0}m", range.0))
        .collect();
    let ranges = if ranges.is_empty() {
        String::new()
    } else {
        format!("\n         from {:.1}dBm: {}", power.0, ranges.join(", "))
    };
    format!("{model}{}, {} MHz, noise {}{ranges}", fading.unwrap_or_default(), config.frequency.0 / 1e6, config.noise)
}

fn mac(mac: &MacConfig) -> String {
    match mac {
        MacConfig::Ideal(_) => "ideal".to_owned(),
        MacConfig::Dcf(config) => {
            let rts = config.rts_threshold.map(|bytes| format!(", RTS above {bytes} bytes")).unwrap_or_default();
            let rates = if config.rate_control == RateControl::Minstrel { ", rates by minstrel" } else { "" };
            format!("dcf, {}, broadcasts at {}{rts}{rates}", config.standard, config.basic_rate)
        }
        MacConfig::Tdma(config) => {
            let schedule = match config.schedule {
                Schedule::RoundRobin => "round-robin",
                Schedule::Colouring => "colouring",
                Schedule::OnDemand => "on-demand",
                Schedule::Distributed(_) => "distributed",
                Schedule::Table(_) if config.frequency_plan.is_some() => "by EMANE's schedule",
                Schedule::Table(_) => "by table",
            };
            let frame = config.frame;
            let control = (frame.control > Duration::ZERO)
                .then(|| format!(", {} of control in each {}", frame.control, frame.period()));
            let cycle = config.distributed().map(|schedule| {
                format!("; each node announces every {:.0}ms", schedule.cycle_time(config).as_secs_f64() * 1e3)
            });
            format!(
                "tdma, {schedule}, {} slots of {} with {} of guard{}{}",
                frame.slots,
                frame.slot,
                frame.guard,
                control.unwrap_or_default(),
                cycle.unwrap_or_default()
            )
        }
    }
}

/// Lists the first `max_nodes` nodes with their positions at the start.
fn nodes(scenario: &Scenario, max_nodes: usize) -> String {
    let mut topology = scenario.topology();
    let mut hearers = Vec::new();
    let mut table = Table::new([("node", Left), ("address", Left), ("x", Right), ("y", Right), ("neighbours", Right)]);
    for node in scenario.nodes().take(max_nodes) {
        topology.neighbours(Instant::ZERO, node, &mut hearers);
        let position = topology.nodes().position(Instant::ZERO, node);
        let [x, y] = [position.x, position.y].map(|value| format!("{value:.0}"));
        let config = &scenario.network.nodes[node.index()];
        let name = config.label.as_ref().map_or(config.name.clone(), |label| format!("{} ({label})", config.name));
        table.push([name, node.address().to_string(), x, y, hearers.len().to_string()]);
    }
    let more = scenario.node_count().saturating_sub(max_nodes);
    format!("{table}{}", if more > 0 { format!("and {more} more\n") } else { String::new() })
}

fn flows(scenario: &Scenario) -> String {
    let mut table = Table::new([
        ("flow", Left),
        ("from", Left),
        ("to", Left),
        ("start", Right),
        ("stop", Right),
        ("traffic", Left),
    ]);
    for Flow { name, from, to, multicast, traffic, qos, start, stop, .. } in &scenario.flows {
        let [from, to] = [from, to].map(|&node| scenario.node_name(node).to_owned());
        let to = multicast.as_ref().map_or(to.clone(), |membership| format!("{to} in {}", membership.group));
        let stop = if *stop == Instant::NEVER { "-".to_owned() } else { stop.elapsed().to_string() };
        table.push([
            name.clone(),
            from,
            to,
            start.elapsed().to_string(),
            stop,
            traffic_text(traffic) + &qos.map(|qos| demand_text(qos.demand)).unwrap_or_default(),
        ]);
    }
    table.to_string()
}

fn demand_text(Demand { least, most, in_slots, .. }: Demand) -> String {
    let [min, max] =
        [least, most].map(|level| if in_slots { level.to_string() } else { BitRate(level.into()).to_string() });
    let range = if min == max { min } else { format!("{min} to {max}") };
    format!("; asks for {range}{}", if in_slots { " slots" } else { "" })
}

fn traffic_text(traffic: &Traffic) -> String {
    match traffic {
        Traffic::Cbr(stream) => format!("{} in packets of {}", stream.rate, stream.size),
        Traffic::Poisson(stream) => format!("Poisson, {} in packets of {}", stream.rate, stream.size),
        Traffic::OnOff { datagrams: stream, .. } => format!("bursts of {} in packets of {}", stream.rate, stream.size),
        Traffic::Voice(voice) => format!("voice, {:?}, {} each {}", voice.codec, voice.size, voice.interval),
        Traffic::Tcp(tcp) => format!("TCP, {:?}, with a window of {}", tcp.congestion, tcp.window),
        Traffic::Match(Match { protocol, port, source_port, dscp }) => {
            let protocol = protocol.map_or("packets".to_owned(), |protocol| format!("{protocol:?}").to_uppercase());
            let source = source_port.as_ref().map(|port| format!(" from port {port}")).unwrap_or_default();
            let port = port.as_ref().map(|port| format!(" to port {port}")).unwrap_or_default();
            format!(
                "real {protocol}{source}{port}{}",
                dscp.map(|dscp| format!(" with DSCP {dscp}")).unwrap_or_default()
            )
        }
    }
}

fn events(scenario: &Scenario) -> String {
    let mut table = Table::new([("time", Right), ("event", Left)]);
    for event in &scenario.events {
        table.push([event.time.elapsed().to_string(), scenario.describe(event.command)]);
    }
    table.to_string()
}

fn apps(scenario: &Scenario) -> String {
    let mut table = Table::new([("app", Left), ("node", Left), ("start", Right), ("awaited", Left), ("command", Left)]);
    for app in &scenario.apps {
        // Control characters are spelt out, so that a file cannot hide a command from whoever checks it.
        let shown =
            |letter: char| if letter.is_control() { letter.escape_default().to_string() } else { letter.to_string() };
        let node = scenario.node_name(app.node).to_owned();
        let awaited = if app.wait { "yes" } else { "no" }.to_owned();
        table.push([
            app.name.clone(),
            node,
            app.start.elapsed().to_string(),
            awaited,
            app.run.trim().chars().map(shown).collect(),
        ]);
    }
    table.to_string()
}
