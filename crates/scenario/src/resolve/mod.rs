//! From the file's keys to a scenario. Every step goes on after an error, so that one pass finds them all.

mod apps;
mod assumptions;
mod dcf;
mod distributed;
mod emane;
mod events;
mod flows;
mod imports;
pub(crate) mod links;
mod machines;
mod movement;
mod multicast;
mod nodes;
mod placement;
mod propagation;
pub(crate) mod qos;
mod radio;
pub(crate) mod routing;
mod sysctl;
mod tdma;
mod traffic;

use std::path::Path;

use airhop_model::{BitRate, Dbm, Duration, Instant, NodeId};
use airhop_radio::mobility::Area;
use airhop_radio::{ChannelConfig, DEFAULT_CHANNEL, DEFAULT_TX_POWER, InterfaceConfig, MacConfig, Network, PhyConfig};

use crate::diagnostic::{Diagnostics, KeyPath};
use crate::read::{Inputs, Origin};
use crate::spec::{MacSpec, Spec};
use crate::{Registry, Scenario, Shared, expect};
use nodes::{Names, Nodes};

/// What the steps share.
struct Context<'a> {
    names: Names,
    imports: imports::Imports,
    /// Whether some nodes could not be created. Unknown names are then not reported, since they may be among those.
    has_missing_nodes: bool,
    /// The rates that the file states, for whatever limits them to check.
    stated_rates: Vec<(BitRate, KeyPath)>,
    end: Instant,
    diagnostics: &'a mut Diagnostics,
}

/// The result is of use only if `faults` has no errors.
pub(crate) fn scenario(mut spec: Spec, file: &Path, registry: &Registry, diagnostics: &mut Diagnostics) -> Scenario {
    let stem = file.file_stem().unwrap_or_default().to_string_lossy();
    let name = spec.name.get_or_insert_with(|| stem.into_owned()).clone();
    check_name(&name, KeyPath::top("name"), diagnostics);
    if spec.duration == Some(Duration::ZERO) {
        diagnostics.error(KeyPath::top("duration"), "the duration must be more than 0s");
    }
    if let Some(duration) = spec.duration.filter(|&duration| spec.warmup >= duration && spec.warmup > Duration::ZERO) {
        diagnostics.error(KeyPath::top("warmup"), format!("the warm-up must end before the run does, at {duration}"));
    }
    if !(576..=65_535).contains(&spec.mtu.0) {
        diagnostics.error(KeyPath::top("mtu"), "the MTU must be from 576 to 65535 bytes");
    }
    let area = Area { width: spec.area[0].0, height: spec.area[1].0 };
    if area.width < 1.0 || area.height < 1.0 {
        diagnostics.error(KeyPath::top("area"), "each side of the area must be 1m or more");
    }

    let folder = file.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new(".")).to_owned();
    let mut imports = imports::Imports::new(Inputs::relative_to(&folder));
    let Nodes { configs, groups, willingness, sysctls, mut tx_powers, connected_placement, has_missing_nodes } =
        nodes::nodes(&mut spec, area, &mut imports, diagnostics);
    let end = spec.duration.map_or(Instant::NEVER, Instant::from);
    let mut context = Context {
        names: Names::new(&configs, groups),
        imports,
        has_missing_nodes,
        stated_rates: Vec::new(),
        end,
        diagnostics,
    };
    let frequency_plan = emane::frequency_plan(&mut spec, &mut tx_powers, &mut context);
    let dcf = if let MacSpec::Dcf(dcf) = &spec.mac { Some(dcf) } else { None };
    let connectivity = radio::connectivity(&mut spec.radio, spec.links.as_deref(), dcf, &mut context);
    let ideal = if let MacSpec::Ideal(config) = &spec.mac { Some(config.clone()) } else { None };
    let interface =
        |(node, power): (NodeId, Option<Dbm>)| InterfaceConfig { node, tx_power: power.unwrap_or(DEFAULT_TX_POWER) };
    let interfaces = NodeId::all(configs.len()).zip(tx_powers).map(interface).collect();
    let phy = PhyConfig { name: DEFAULT_CHANNEL.to_owned(), interfaces, connectivity, ideal };
    let mut network = Network { seed: spec.seed, area, nodes: configs };
    let events = events::events(&spec.events, &mut context);
    let mac = match &mut spec.mac {
        MacSpec::Ideal(config) => MacConfig::Ideal(config.clone()),
        MacSpec::Tdma(tdma) => MacConfig::Tdma(tdma::config(
            tdma,
            frequency_plan,
            &network,
            &phy,
            &events,
            spec.routing.capabilities().slots,
            &mut context,
        )),
        MacSpec::Dcf(dcf) => MacConfig::Dcf(dcf::config(dcf, &phy.connectivity, spec.mtu, &mut context)),
    };
    // A topology can be built only from settings that are sound.
    if !context.diagnostics.has_errors() {
        connected_placement.connect(&mut network, &phy, context.diagnostics);
        tdma::check_placement(&mac, &network, &phy, context.diagnostics);
    }
    let flows = flows::flows(&mut spec, &network.nodes, &mut context);
    multicast::check(spec.multicast, context.diagnostics);
    let channel = routing::channel_info(&mac, &phy);
    routing::check(&spec.routing, &mac, &channel, context.diagnostics);
    qos::check_all(&spec, &flows, &mac, &channel, registry, context.diagnostics);
    let apps = apps::apps(&mut spec.apps, &network, &mut context);
    let images = machines::images(&spec, &mut context);
    let published_ports = machines::published_ports(&spec, &mut context);
    let groups = spec.nodes.keys().filter(|key| context.names.is_group(key));
    let groups = groups.filter_map(|key| Some((key.clone(), context.names.entry(key)?))).collect();
    let air = ChannelConfig { phy, mac };
    if !context.diagnostics.has_errors() {
        events::check_link_changes(&events, &air, context.diagnostics);
    }
    Scenario {
        assumes: assumptions::assumptions(&air, &spec.routing, &channel),
        name,
        folder,
        inputs: context.imports.inputs,
        duration: spec.duration,
        warmup: spec.warmup.into(),
        sample: sample(&spec, context.diagnostics),
        served: spec.served,
        mtu: spec.mtu.0,
        network,
        channels: vec![air],
        routing: spec.routing.clone(),
        multicast: spec.multicast,
        willingness,
        sysctls,
        images,
        published_ports,
        shared: spec.shared.clone().unwrap_or_else(|| vec![Shared::Tmp]),
        groups,
        flows,
        has_calls: spec.flows.values().any(flows::makes_calls),
        guest: apps::guest(spec.guest, apps.len(), context.diagnostics),
        apps,
        events,
        expectations: expect::parse_all(&spec.expect, context.diagnostics),
        metrics: spec.metrics,
        warnings: Vec::new(),
        origin: Origin::default(),
        spec,
    }
}

/// By default a second, or so many that there are at most 2,000 steps.
fn sample(spec: &Spec, diagnostics: &mut Diagnostics) -> Duration {
    let duration = spec.duration.unwrap_or_default();
    let min_step = (duration / 100_000).max(Duration::from_millis(1));
    if spec.sample.is_some_and(|sample| sample < min_step) {
        diagnostics.error(KeyPath::top("sample"), format!("the step of the time series must be {min_step} or more"));
    }
    spec.sample.unwrap_or(Duration::from_secs(duration.as_nanos().div_ceil(2_000_000_000_000).max(1)))
}

/// Any text will do as a name if it can be printed on one line.
fn check_name(name: &str, path: KeyPath, diagnostics: &mut Diagnostics) {
    if name.trim().is_empty() || name.len() > 200 || name.contains(char::is_control) {
        diagnostics.error(path, "a name must have from 1 to 200 bytes, all on one line").at_key();
    }
}

impl Context<'_> {
    fn warn_if_after_end(&mut self, time: Duration, path: KeyPath) {
        if Instant::from(time) >= self.end {
            self.diagnostics.warn(path, format!("this never happens: the run ends at {}", self.end.elapsed()));
        }
    }
}
