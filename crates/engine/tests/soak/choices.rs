//! The protocols, MACs, radios and mobility models that random scenarios are made of. A new setting belongs here.

pub(crate) const ROUTING: &[&str] = &[
    "static",
    "static",
    "aodv",
    "{tbp: {admission: paper}}",
    "{tdr: {air_time: 100%}}",
    "{e-aodv: {admission: paper}}",
    "{qolsr: {air_time: 30%}}",
    "{aodv: {hello: true}}",
    "{aodv: {local_repair: false, gratuitous: false, buffer: 2, min_rx_power: -88dBm}}",
    "{aodv: {destination_only: true, jitter: 5ms, active_route_timeout: 1s}}",
    "olsr",
    "{olsr: {hello_interval: 500ms, tc_interval: 1s, hysteresis: true, link_feedback: false}}",
    "{olsr: {hello_interval: 500ms, tc_interval: 1s, tc_redundancy: 2}}",
    "qolsr",
    "{qolsr: {limit: 40%, olsr: {hello_interval: 500ms, tc_interval: 1s}}}",
    "{qolsr: {admission: paper, enforce: false, olsr: {hello_interval: 500ms, tc_interval: 1s}}}",
    "qos-aodv",
    "{qos-aodv: {clashes: paper, repair: paper}}",
    "dynamic-range",
    "{dynamic-range: {min_change: 200ms, upgrade_interval: 500ms}}",
    "tbp",
    "{tbp: {beacon_interval: 300ms, update_interval: 500ms, redundancy: duplicate, min_paths: 2, spare_interval: 1s}}",
    "{tbp: {update_interval: 500ms, redundancy: reserved, multicast: true, staleness: 25%, reroute_interval: 2s}}",
    "{tbp: {update_interval: 500ms, redundancy: unreserved, repair: false, relax: 10ms, link_feedback: false}}",
    "flooding",
    "{shortest-path: {update_interval: 500ms, update_air_time: 20%}}",
    "tdr",
    "{tdr: {beacon_interval: 300ms, rerouting: source, second_search: selective, capacity: 500kbps}}",
    "forp",
    "e-aodv",
];

/// The protocols that reserve slots. They need one of [`FOLLOW_DEMAND`].
pub(crate) const RESERVE_SLOTS: &[&str] = &["qos-aodv", "dynamic-range"];

/// The name in `NAME` or in `{NAME: SETTINGS}`.
pub(crate) fn name_of(choice: &str) -> &str {
    choice.trim_start_matches('{').split(':').next().unwrap()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mac {
    /// With its settings.
    Ideal(&'static str),
    /// With its settings. It uses the rates of 802.11b.
    Dsss(&'static str),
    /// With its settings. It uses the OFDM rates of 802.11a and g.
    Ofdm(&'static str),
    /// With its other settings.
    Tdma(Schedule, &'static str),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Schedule {
    OnDemand,
    Distributed,
    Colouring,
    RoundRobin,
    Table,
    Emane,
}

/// The schedules that can carry reserved slots.
pub(crate) const FOLLOW_DEMAND: &[Mac] = &[
    Mac::Tdma(Schedule::OnDemand, ""),
    Mac::Tdma(Schedule::OnDemand, "slots: 12, slot: 2ms, control: 2ms, control_every: 2, header: 9, queue: 5"),
    Mac::Tdma(Schedule::OnDemand, "slot: 1ms, preamble: 96us, header: 6, ack: 14"),
    Mac::Tdma(Schedule::Distributed, ""),
    Mac::Tdma(Schedule::Distributed, "control_loss: 20%, best_effort_slots: 0, retries: 1, queue: 5"),
    // An announcement has so little room that its records take several pages.
    Mac::Tdma(Schedule::Distributed, "slots: 10, multiframe: 3, announcement_slots: 24, announcement_size: 114"),
    Mac::Tdma(Schedule::Distributed, "guard: 0s, slots: 12, slot: 1ms, control: 6ms, control_every: 2, multiframe: 1"),
    Mac::Tdma(Schedule::Distributed, "ack: 0, preamble: 0s, best_effort_slots: 5"),
];

pub(crate) const MACS: &[Mac] = &[
    Mac::Ideal(""),
    Mac::Ideal("delay: 30ms, queue: 3"),
    Mac::Ideal("delay: [0, 20ms], cost: [1, 9], bandwidth: [100k, 900k]"),
    Mac::Dsss(""),
    Mac::Dsss("rts: 500, edca: true, queue: 5, retry_limit: 2"),
    Mac::Dsss("rate_control: minstrel, short_preamble: true, edca: false"),
    Mac::Ofdm("standard: 802.11g, rts: true, relay_backoff: true, eifs_after_ack: true, short_slot: true"),
    Mac::Ofdm("standard: 802.11a, rate_control: minstrel, cw_min: 7, cw_max: 255, basic_rate: 12Mbps"),
    FOLLOW_DEMAND[0],
    FOLLOW_DEMAND[1],
    FOLLOW_DEMAND[2],
    FOLLOW_DEMAND[3],
    FOLLOW_DEMAND[4],
    FOLLOW_DEMAND[5],
    FOLLOW_DEMAND[6],
    FOLLOW_DEMAND[7],
    Mac::Tdma(Schedule::OnDemand, "slots: 7, slot: 2ms, guard: 0s, control: 0s, control_every: 3"),
    Mac::Tdma(Schedule::Colouring, "slot: 1ms"),
    Mac::Tdma(Schedule::Colouring, "slot: 1ms, guard: 0s, ack: 8"),
    Mac::Tdma(Schedule::RoundRobin, "slot: 1ms, retries: 0"),
    Mac::Tdma(Schedule::RoundRobin, "slot: 2ms, preamble: 192us, ack: 14"),
    Mac::Tdma(Schedule::Table, "slot: 2ms, header: 20"),
    Mac::Tdma(Schedule::Table, "slot: 2ms, preamble: 20us, ack: 8"),
    Mac::Tdma(Schedule::Emane, ""),
    Mac::Tdma(Schedule::Emane, "preamble: 100us"),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Radio {
    Range,
    /// One range, at the fast rate.
    FastRange,
    Rates,
    /// The scenario lists its links, each with a rate, a delay and a loss.
    Links,
    /// With its settings, and one rate.
    Propagation(&'static str),
    /// With its settings. Each link's rate follows from its SNR.
    RatesBySnr(&'static str),
    /// The scenario lists the loss of each path, and some paths work in one direction only.
    LossTable,
}

pub(crate) const RADIOS: &[Radio] = &[
    Radio::Range,
    Radio::FastRange,
    Radio::Rates,
    Radio::Links,
    Radio::LossTable,
    Radio::Propagation("propagation: free-space, power: 3dBm, capture: false"),
    Radio::Propagation("propagation: {log-distance: {exponent: 2.8, shadowing: 4dB}}, fading: nakagami"),
    Radio::RatesBySnr("propagation: two-ray, power: 2dBm"),
    Radio::RatesBySnr("propagation: {log-distance: {exponent: 2.8}}, fading: {nakagami: {m: 3, coherence: 20ms}}"),
];

pub(crate) const MOBILITY: &[&str] = &[
    "{waypoint: {speed: [1, 40], pause: [0, 2]}}",
    "{waypoint: {speed: [5, 20], steady_state: true}}",
    "{walk: {speed: 25, step: 2s}}",
    "{direction: {speed: 30, pause: 1s}}",
    "{gauss-markov: {speed: 20}}",
    "{epoch: {speed: 20}}",
    "{manhattan: {speed: 20}}",
    "{group: {speed: 20, size: 3}}",
];
