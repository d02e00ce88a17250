//! Writing a case as a scenario file.

use std::fmt::{self, Write};

use crate::case::{Case, Event, Link, Point};
use crate::choices::{Mac, Radio, Schedule};

pub(crate) const EMANE_FILE: &str = "schedule.xml";

/// How a case's nodes appear in its file. None of this is a property of the network.
pub(crate) struct Layout {
    /// A node's name is this and its number.
    pub(crate) prefix: &'static str,
    /// The nodes in the order of the file, which is that of their addresses.
    pub(crate) order: Vec<usize>,
    /// From a point of the case to that in the file.
    pub(crate) place: fn(Point) -> Point,
}

impl Layout {
    pub(crate) fn plain(case: &Case) -> Self {
        Self { prefix: "n", order: (0..case.nodes.len()).collect(), place: |point| point }
    }

    fn name(&self, node: usize) -> String {
        format!("{}{node}", self.prefix)
    }

    fn names(&self, [a, b]: [usize; 2]) -> String {
        format!("[{}, {}]", self.name(a), self.name(b))
    }

    fn point(&self, point: Point) -> String {
        format!("{:?}", (self.place)(point))
    }
}

/// A scenario file, and the EMANE schedule that it names, if any.
pub(crate) struct ScenarioText {
    pub(crate) yaml: String,
    pub(crate) emane: Option<String>,
}

impl fmt::Display for ScenarioText {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.yaml)?;
        self.emane.as_ref().map_or(Ok(()), |schedule| writeln!(out, "# {EMANE_FILE}: {schedule}"))
    }
}

impl Case {
    pub(crate) fn to_yaml(&self, layout: &Layout, seed: u64) -> ScenarioText {
        let Self { seconds, warmup, served_percent, mtu, routing, .. } = self;
        let side = 100 * (1.2 * (self.nodes.len() as f64).sqrt()).ceil() as u32;
        let mut yaml = format!(
            "seed: {seed}\nduration: {seconds}s\nwarmup: {warmup}s\nserved: {served_percent}%\nmtu: {mtu}\n\
             area: [{}, {side}]\nrouting: {routing}\nmac: {}\n{}nodes:\n{}flows:\n",
            2 * side,
            self.mac_yaml(layout),
            self.radio_yaml(layout),
            self.nodes_yaml(layout),
        );
        for (flow, letter) in self.flows.iter().zip('a'..) {
            let [from, to] = flow.ends.map(|node| layout.name(node));
            let start = match flow.start_spread {
                0.0 => flow.start.to_string(),
                spread => format!("[{}, {:.3}]", flow.start, flow.start + spread),
            };
            writeln!(yaml, "  {letter}: {{from: {from}, to: {to}, start: {start}, {}}}", flow.settings).unwrap();
        }
        if !self.events.is_empty() {
            yaml += "events:\n";
        }
        for &(time, event) in &self.events {
            writeln!(yaml, "  - {{time: {time:.3}, {}}}", event_yaml(event, layout)).unwrap();
        }
        let emane = matches!(self.mac, Mac::Tdma(Schedule::Emane, _)).then(|| self.emane_schedule(layout));
        ScenarioText { yaml, emane }
    }

    fn mac_yaml(&self, layout: &Layout) -> String {
        match self.mac {
            Mac::Ideal(settings) => format!("{{ideal: {{{settings}}}}}"),
            Mac::Dsss(settings) => format!("{{dcf: {{standard: 802.11b, {settings}}}}}"),
            Mac::Ofdm(settings) => format!("{{dcf: {{{settings}}}}}"),
            Mac::Tdma(schedule, settings) => {
                let row = |&node: &usize| format!("{}: {:?}", layout.name(node), self.nodes[node].slots);
                let schedule = match schedule {
                    Schedule::OnDemand => "on-demand".to_owned(),
                    Schedule::Distributed => "distributed".to_owned(),
                    Schedule::Colouring => "colouring".to_owned(),
                    Schedule::RoundRobin => "round-robin".to_owned(),
                    Schedule::Table => format!("{{table: {{{}}}}}", list(layout.order.iter().map(row))),
                    Schedule::Emane => format!("{{emane: {EMANE_FILE}}}"),
                };
                format!("{{tdma: {{schedule: {schedule}, {settings}}}}}")
            }
        }
    }

    /// EMANE numbers the nodes from 1, in the order of the file.
    fn emane_schedule(&self, layout: &Layout) -> String {
        let mut slots = String::new();
        for (nem, &node) in (1..).zip(&layout.order) {
            for slot in &self.nodes[node].slots {
                write!(slots, "<slot index='{slot}' nodes='{nem}'/>").unwrap();
            }
        }
        format!(
            "<emane-tdma-schedule><structure frames='1' slots='{}' slotoverhead='50' slotduration='2000' bandwidth='20M'/>\
             <multiframe frequency='2.4G' power='20' class='0' datarate='{}'><frame index='0'>{slots}</frame></multiframe>\
             </emane-tdma-schedule>",
            self.nodes.len(),
            self.rates[0]
        )
    }

    fn radio_yaml(&self, layout: &Layout) -> String {
        let [slow, fast] = self.rates;
        match self.radio {
            Radio::Range | Radio::FastRange => format!("radio: {{range: 250m, rate: {}}}\n", self.fastest_rate()),
            Radio::Rates => format!("radio: {{rates: {{{fast}bps: 120m, {slow}bps: 280m}}}}\n"),
            Radio::Propagation(settings) => format!("radio: {{{settings}, rate: {slow}}}\n"),
            Radio::RatesBySnr(settings) => format!("radio: {{{settings}}}\n"),
            Radio::Links => {
                let line = |Link { ends, rate, settings, .. }: &Link| {
                    format!("  - {{between: {}, rate: {rate}, {settings}}}\n", layout.names(*ends))
                };
                format!("links:\n{}", self.links.iter().map(line).collect::<String>())
            }
            Radio::LossTable => {
                let paths = |link: &Link| {
                    let ([a, b], [there, back]) = (link.ends.map(|node| layout.name(node)), link.path_loss);
                    format!("{{from: {a}, to: {b}, loss: {there}dB}}, {{from: {b}, to: {a}, loss: {back}dB}}")
                };
                format!("radio: {{rate: {slow}, propagation: {{table: [{}]}}}}\n", list(self.links.iter().map(paths)))
            }
        }
    }

    fn nodes_yaml(&self, layout: &Layout) -> String {
        if let Some(mobility) = self.mobility {
            return format!("  {}: {{count: {}, mobility: {mobility}}}\n", layout.prefix, self.nodes.len());
        }
        let line = |&node: &usize| {
            let (name, position) = (layout.name(node), layout.point(self.nodes[node].position));
            match self.nodes[node].goal.map(|goal| layout.point(goal)) {
                None => format!("  {name}: {{position: {position}}}\n"),
                Some(goal) => format!(
                    "  {name}: {{mobility: {{path: [{{time: 0, position: {position}}}, {{time: {}, position: {goal}}}]}}}}\n",
                    self.seconds
                ),
            }
        };
        layout.order.iter().map(line).collect()
    }
}

fn event_yaml(event: Event, layout: &Layout) -> String {
    match event {
        Event::Down(node) => format!("down: {}", layout.name(node)),
        Event::Up(node) => format!("up: {}", layout.name(node)),
        Event::Cut(ends) => format!("cut: {}", layout.names(ends)),
        Event::Mend(ends) => format!("mend: {}", layout.names(ends)),
        Event::SetLink(ends, settings) => format!("link: {{between: {}, {settings}}}", layout.names(ends)),
        Event::Jump(node, to) => format!("move: {{node: {}, to: {}}}", layout.name(node), layout.point(to)),
        Event::Walk(node, to) => format!("move: {{node: {}, to: {}, speed: 50}}", layout.name(node), layout.point(to)),
    }
}

fn list(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}
