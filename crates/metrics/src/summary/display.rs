//! The summary as a table for the terminal.

use std::fmt;

use airhop_model::DropReason;

use super::{BroadcastSummary, DurationSummary, FlowSummary, ReservationSummary, Summary, Totals, TrafficSummary};
use crate::{Align, Table, Unit, human_rate, human_time};

/// The number of rows for flows that are one of many from a single entry of the scenario.
const MAX_GROUP_ROWS: usize = 20;

fn reservation_cell(reservation: &ReservationSummary) -> String {
    let slots = reservation.slots.map(|slots| format!(" in {slots} slot{}", if slots == 1 { "" } else { "s" }));
    let are_acks_refused = reservation.acks.as_ref().is_some_and(|acks| acks.ack_refused.is_some());
    let acks = if are_acks_refused { ", acks refused" } else { "" };
    match (reservation.granted_bps, reservation.refused) {
        (Some(rate), _) => human_rate(rate) + &slots.unwrap_or_default() + acks,
        (None, Some(reason)) => format!("refused: {reason}"),
        (None, None) => "-".to_owned(),
    }
}

/// Rounded down, so that 1.000 means all.
fn ratio_cell(ratio: f64) -> String {
    format!("{:.3}", (ratio * 1000.0 + 1e-9).floor() / 1000.0)
}

fn figure_cell(name: &str, value: Option<f64>) -> String {
    let text = match (value, Unit::of(name)) {
        (None, _) => "-".to_owned(),
        (Some(value), Unit::Seconds) if value >= 0.0 => human_time(value),
        (Some(value), Unit::BitsPerSecond) if value >= 0.0 => human_rate(value),
        (Some(value), _) if value.fract() == 0.0 => value.to_string(),
        (Some(value), _) => format!("{value:.4e}").parse().unwrap_or(value).to_string(),
    };
    format!("{name} {text}")
}

impl TrafficSummary {
    fn main_drop_reason(&self) -> Option<(DropReason, u64)> {
        self.dropped.iter().filter(|&(_, count)| count > 0).max_by_key(|&(_, count)| count)
    }

    fn row(&self, name: &str, flow: Option<&FlowSummary>) -> [String; 12] {
        let or_dash = |text: Option<String>| text.unwrap_or_else(|| "-".to_owned());
        let loss = match self.main_drop_reason() {
            Some((reason, count)) => format!("{count} {}: {}", reason.name(), reason.meaning()),
            None if self.in_flight > 0 => format!("none, {} still in flight", self.in_flight),
            None => String::new(),
        };
        [
            name.to_owned(),
            self.sent.to_string(),
            // Rounded down, so that 100% means all.
            or_dash(
                (self.delivered * 1000)
                    .checked_div(self.sent)
                    .map(|permille| format!("{}.{}%", permille / 10, permille % 10)),
            ),
            or_dash(self.goodput_bps.map(human_rate)),
            or_dash(self.delay_s.mean.map(human_time)),
            or_dash(self.delay_s.p99.map(human_time)),
            or_dash(flow.and_then(|flow| flow.jitter_s).map(human_time)),
            or_dash(flow.and_then(|flow| flow.hops).map(|hops| hops.to_string())),
            flow.and_then(|flow| flow.quality.as_ref()?.mos).map(|mos| format!("{mos:.2}")).unwrap_or_default(),
            flow.filter(|flow| flow.has_demand).and_then(|flow| flow.qos_ratio).map(ratio_cell).unwrap_or_default(),
            flow.and_then(|flow| flow.reservation.as_ref()).map(reservation_cell).unwrap_or_default(),
            loss,
        ]
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        use Align::{Left, Right};
        let clock = if self.timing.is_some() { "real" } else { "virtual" };
        let ending = if self.interrupted { ", interrupted" } else { "" };
        let warmup = self.warmup_s.map(|time| format!(", the first {} left out", human_time(time))).unwrap_or_default();
        writeln!(
            f,
            "{}: {} in {clock} time{warmup}, seed {}{ending}\n",
            self.name,
            human_time(self.duration_s),
            self.seed
        )?;

        let mut table = Table::new([
            ("flow", Left),
            ("sent", Right),
            ("delivered", Right),
            ("goodput", Right),
            ("mean delay", Right),
            ("p99 delay", Right),
            ("jitter", Right),
            ("hops", Right),
            (if self.flows.values().any(|flow| flow.quality.is_some()) { "MOS" } else { "" }, Right),
            (if self.flows.values().any(|flow| flow.has_demand) { "QoS ratio" } else { "" }, Right),
            (if self.flows.values().any(|flow| flow.reservation.is_some()) { "reserved" } else { "" }, Left),
            ("main loss", Left),
        ]);
        let mut rows_left = MAX_GROUP_ROWS;
        let mut omitted = 0;
        for (name, flow) in &self.flows {
            if flow.is_in_group && rows_left == 0 {
                omitted += 1;
            } else {
                rows_left -= usize::from(flow.is_in_group);
                table.push(flow.traffic.row(name, Some(flow)));
            }
        }
        if omitted > 0 {
            table.push(std::array::from_fn(
                |column| if column == 0 { format!("and {omitted} more") } else { String::new() },
            ));
        }
        let has_multicast_flows = self.flows.values().any(|flow| flow.is_multicast);
        table.push(self.totals.traffic.row(if has_multicast_flows { "all unicast" } else { "all traffic" }, None));
        let Totals { control_packets, control_bytes, collisions, .. } = self.totals;
        writeln!(f, "{table}\nrouting: {control_packets} packets, {control_bytes} bytes; collisions: {collisions}")?;
        if let Some(schedule) = &self.totals.schedule {
            f.write_str(&schedule.lines(self.warmup_s.is_some()))?;
        }
        if let Some(BroadcastSummary { sent, heard, relayed, .. }) = self.totals.broadcasts {
            let relayed = relayed.map(|count| format!(", relayed {count} times")).unwrap_or_default();
            writeln!(f, "broadcast and multicast: {sent} sent, {heard} heard by a neighbour{relayed}")?;
        }

        if let Some(calls) = &self.calls {
            write!(f, "calls: {} offered, {} admitted, {} served", calls.offered, calls.admitted, calls.served)?;
            let more = [
                (calls.kept < calls.admitted)
                    .then(|| format!("; {} kept, {} of them served", calls.kept, calls.kept_and_served)),
                calls.qos_ratio.map(|ratio| format!("; QoS ratio {}", ratio_cell(ratio))),
                calls.setup_s.mean.map(|time| format!("; set up in {}", human_time(time))),
                calls.mos.map(|mos| format!("; mean MOS {mos:.2}")),
            ];
            writeln!(f, "{}", more.into_iter().flatten().collect::<String>())?;
        }
        for (app, figures) in self.app_results.apps.iter().take(MAX_GROUP_ROWS) {
            let cells: Vec<_> = figures.iter().map(|(name, &value)| figure_cell(name, value)).collect();
            writeln!(f, "app {app}: {}", cells.join(", "))?;
        }
        if let omitted @ 1.. = self.app_results.apps.len().saturating_sub(MAX_GROUP_ROWS) {
            writeln!(f, "and {omitted} more apps")?;
        }
        if !self.assumes.is_empty() {
            writeln!(f, "assumes: {}", self.assumes.join(", "))?;
        }
        if let Some(timing) = &self.timing {
            write!(f, "timing: {}", if timing.trusted { "trusted" } else { "NOT TRUSTED" })?;
            if let DurationSummary { p50: Some(p50), p99: Some(p99), max: Some(max), .. } = timing.lateness_s {
                write!(
                    f,
                    "; packets late by {} (median), {} (p99), {} (most)",
                    human_time(p50),
                    human_time(p99),
                    human_time(max)
                )?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}
