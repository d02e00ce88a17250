//! Drawing a random scenario. Its nodes are numbers, to which a [`Layout`](crate::yaml::Layout) gives names and an order.

use std::ops::RangeInclusive;

use airhop_model::{Purpose, RandomStream};

use crate::choices::{FOLLOW_DEMAND, MACS, MOBILITY, Mac, RADIOS, RESERVE_SLOTS, ROUTING, Radio, name_of};

/// What a case may be drawn from.
pub(crate) struct Mix<'a> {
    pub(crate) routing: &'a [&'static str],
    pub(crate) macs: &'a [Mac],
    pub(crate) radios: &'a [Radio],
    pub(crate) nodes: RangeInclusive<usize>,
    pub(crate) seconds: RangeInclusive<usize>,
    pub(crate) flows: RangeInclusive<usize>,
    /// The probability that nodes move, and also that they fail and are cut apart.
    pub(crate) eventful: f64,
}

impl Mix<'_> {
    /// Small scenarios of every kind.
    pub(crate) const EVERYTHING: Self = Self {
        routing: ROUTING,
        macs: MACS,
        radios: RADIOS,
        nodes: 2..=12,
        seconds: 5..=16,
        flows: 1..=6,
        eventful: 0.4,
    };
}

/// In whole metres, so that shifting and mirroring keep every distance exactly.
pub(crate) type Point = [i32; 2];

pub(crate) struct Case {
    pub(crate) seconds: usize,
    pub(crate) warmup: f64,
    pub(crate) served_percent: u32,
    pub(crate) mtu: u32,
    pub(crate) routing: &'static str,
    pub(crate) mac: Mac,
    pub(crate) radio: Radio,
    /// The radio's slow and fast rates in b/s. A radio that needs only one has the slow one, unless it says otherwise.
    pub(crate) rates: [u64; 2],
    pub(crate) nodes: Vec<Node>,
    /// If there is one, it places and moves all nodes.
    pub(crate) mobility: Option<&'static str>,
    /// They are in force under [`Radio::Links`] and [`Radio::LossTable`].
    pub(crate) links: Vec<Link>,
    pub(crate) flows: Vec<Flow>,
    pub(crate) events: Vec<(f64, Event)>,
}

pub(crate) struct Node {
    pub(crate) position: Point,
    /// Where it has walked to by the end, if it moves.
    pub(crate) goal: Option<Point>,
    /// Its slots, in a schedule that lists them.
    pub(crate) slots: Vec<usize>,
}

pub(crate) struct Link {
    pub(crate) ends: [usize; 2],
    pub(crate) rate: u64,
    /// Its settings as one of the `links`.
    pub(crate) settings: &'static str,
    /// Its loss in dB in each direction, in a table.
    pub(crate) path_loss: [u32; 2],
}

pub(crate) struct Flow {
    pub(crate) ends: [usize; 2],
    pub(crate) start: f64,
    /// If this is above 0, the seed draws the start from a range of this length.
    pub(crate) start_spread: f64,
    /// All its other keys.
    pub(crate) settings: String,
}

#[derive(Clone, Copy)]
pub(crate) enum Event {
    Down(usize),
    Up(usize),
    Cut([usize; 2]),
    Mend([usize; 2]),
    /// A link gets these settings.
    SetLink([usize; 2], &'static str),
    Jump(usize, Point),
    Walk(usize, Point),
}

pub(crate) struct Random(RandomStream);

impl Random {
    pub(crate) fn new(seed: u64, purpose: &str) -> Self {
        Self(RandomStream::new(seed, Purpose::Traffic, purpose))
    }

    pub(crate) fn within(&mut self, range: RangeInclusive<usize>) -> usize {
        range.start() + self.0.below((range.end() - range.start() + 1) as u64) as usize
    }

    pub(crate) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.within(0..=choices.len() - 1)]
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.0.chance(probability)
    }

    /// Seconds, which are often whole so that things coincide.
    fn time_below(&mut self, limit: f64) -> f64 {
        let steps = self.pick(&[1.0, 1000.0]);
        (self.0.between(0.0, limit) * steps).floor() / steps
    }

    fn pair(&mut self, count: usize) -> [usize; 2] {
        let first = self.within(0..=count - 1);
        [first, (first + self.within(1..=count - 1)) % count]
    }

    fn point_near(&mut self, [x, y]: Point) -> Point {
        let (distance, angle) = (self.0.between(40.0, 255.0), self.0.between(-1.8, 1.8));
        [x + (distance * angle.cos()) as i32, y + (distance * angle.sin()) as i32]
    }
}

impl Case {
    pub(crate) fn random(seed: u64, mix: &Mix) -> Self {
        let random = &mut Random::new(seed, "case");
        let (count, seconds) = (random.within(mix.nodes.clone()), random.within(mix.seconds.clone()));
        let routing = random.pick(mix.routing);
        let mac = random.pick(if RESERVE_SLOTS.contains(&name_of(routing)) { FOLLOW_DEMAND } else { mix.macs });
        let needs_rates = matches!(mac, Mac::Dsss(settings) | Mac::Ofdm(settings) if settings.contains("minstrel"));
        let suits = |radio: &Radio| !needs_rates || matches!(radio, Radio::Rates | Radio::RatesBySnr(_));
        let radio = random.pick(&mix.radios.iter().copied().filter(suits).collect::<Vec<_>>());
        let rates = match mac {
            Mac::Ofdm(_) => [6_000_000, 24_000_000],
            _ => random.pick(&[[1_000_000, 5_500_000], [2_000_000, 11_000_000]]),
        };
        let moves = random.chance(mix.eventful);
        let mobility = (moves && random.chance(0.7)).then(|| random.pick(MOBILITY));
        let (nodes, links) = network(random, count, rates, moves && mobility.is_none());
        let mut case = Self {
            seconds,
            warmup: random.pick(&[0.0, 0.0, 1.0, 2.5]),
            served_percent: random.pick(&[90, 90, 50, 99]),
            mtu: random.pick(&[1500, 1500, 576]),
            routing,
            mac,
            radio,
            rates,
            nodes,
            mobility,
            links,
            flows: Vec::new(),
            events: Vec::new(),
        };
        case.flows = (0..random.within(mix.flows.clone())).map(|_| case.flow(random)).collect();
        if random.chance(mix.eventful) {
            case.events = (0..random.within(1..=count.min(12))).flat_map(|_| case.outage(random)).collect();
            let settings = random.pick(&["loss: 40%", "delay: 30ms, jitter: 30ms"]);
            case.events.push((random.time_below(seconds as f64), Event::SetLink(case.links[0].ends, settings)));
        }
        case
    }

    /// The fastest rate at which any frame can be sent, in b/s.
    pub(crate) fn fastest_rate(&self) -> u64 {
        match self.radio {
            Radio::Range | Radio::Propagation(_) | Radio::LossTable => self.rates[0],
            Radio::FastRange | Radio::Rates => self.rates[1],
            Radio::Links => self.links.iter().map(|link| link.rate).max().unwrap(),
            Radio::RatesBySnr(_) => 54_000_000,
        }
    }

    fn flow(&self, random: &mut Random) -> Flow {
        let kind = random.pick(&["cbr", "cbr", "poisson", "on_off", "voice", "tcp"]);
        let rate = random.pick(&[4_000, 30_000, 30_000, 150_000, 600_000, 3 * self.rates[0]]);
        let is_heavy = kind == "tcp" || (kind != "voice" && rate >= 600_000);
        let size = random.within(if is_heavy { 400 } else { 100 }..=self.mtu as usize - 28);
        let mut keys = vec![match kind {
            "voice" => format!(
                "voice: {{codec: {}, both_ways: {}, interval: {}ms}}",
                random.pick(&["g711", "g729", "opus"]),
                random.chance(0.5),
                random.pick(&[20, 40])
            ),
            // With at most 64 segments in a window, the receiver has room to keep all that arrive out of order.
            "tcp" => format!(
                "tcp: {{congestion: {}, window: {}}}",
                random.pick(&["cubic", "reno"]),
                random.pick(&[8, 24, 56]) * self.mtu
            ),
            "on_off" => format!("on_off: {{rate: {rate}, size: {size}, on: {{exponential: 500ms}}, off: [0.1, 1.5]}}"),
            _ => format!("{kind}: {{rate: {rate}, size: {size}}}"),
        }];
        // A heavy flow is short, to keep the case cheap.
        if is_heavy {
            let lengths: &[f64] = if kind == "tcp" || rate == 600_000 { &[0.4, 2.0, 3.3] } else { &[0.1, 0.3, 1.2] };
            keys.push(format!("length: {}", random.pick(lengths)));
        } else if random.chance(0.5) {
            keys.push(format!("length: {:.3}", 0.5 + random.time_below(self.seconds as f64)));
        }
        keys.push(format!("dscp: {}", random.pick(&[0, 0, 8, 34, 46])));
        if !is_heavy && random.chance(0.25) {
            keys.push(random.pick(&["count: 2", "count: 3, every: 700ms", "count: 3, arrivals: 1/s"]).to_owned());
        }
        if random.chance(0.7) {
            keys.push(self.qos(random, is_heavy));
        }
        let start = random.time_below(0.75 * self.seconds as f64);
        Flow { ends: random.pair(self.nodes.len()), start, start_spread: 0.0, settings: keys.join(", ") }
    }

    /// A stated demand may be below what the flow sends, or above it.
    fn qos(&self, random: &mut Random, needs_demand: bool) -> String {
        let mut keys = Vec::new();
        if RESERVE_SLOTS.contains(&name_of(self.routing)) && random.chance(0.4) {
            keys.push(random.pick(&["slots: 1", "slots: [1, 4]", "slots: 3"]));
        } else if needs_demand || random.chance(0.4) {
            keys.push(random.pick(&["bandwidth: 3k", "bandwidth: 20k", "bandwidth: [64k, 300k]", "bandwidth: 400k"]));
        }
        if random.chance(0.6) {
            keys.push(random.pick(&["delay: 8ms", "delay: 30ms", "delay: 100ms", "delay: 500ms"]));
        }
        if random.chance(0.3) {
            keys.push("refused: block");
        }
        if random.chance(0.2) {
            keys.push("retry: false");
        }
        format!("qos: {{{}}}", keys.join(", "))
    }

    /// Something that goes wrong, and later its undoing.
    fn outage(&self, random: &mut Random) -> [(f64, Event); 2] {
        let ends = random.pair(self.nodes.len());
        let (node, position) = (ends[0], self.nodes[ends[0]].position);
        let away = random.point_near(position);
        let [first, second] = random.pick(&[
            [Event::Down(node), Event::Up(node)],
            [Event::Cut(ends), Event::Mend(ends)],
            [Event::Jump(node, away), Event::Walk(node, position)],
        ]);
        let time = random.time_below(0.8 * self.seconds as f64);
        [(time, first), (time + random.time_below(3.0), second)]
    }
}

/// Each node stands near an earlier one and has a link to it, so most networks are connected and have several hops.
fn network(random: &mut Random, count: usize, rates: [u64; 2], walks: bool) -> (Vec<Node>, Vec<Link>) {
    let (mut nodes, mut pairs) = (Vec::<Node>::new(), Vec::new());
    for index in 0..count {
        let mut position = [0, 200];
        if index > 0 {
            let parent = random.within(index.saturating_sub(2)..=index - 1);
            position = random.point_near(nodes[parent].position);
            pairs.extend((0..index).filter(|&other| other == parent || random.chance(0.1)).map(|other| [other, index]));
        }
        let goal = (walks && random.chance(0.5)).then(|| random.point_near(position));
        // A second slot is another node's too, and so may clash.
        let second = random.chance(0.2).then(|| random.within(0..=count - 1)).filter(|&slot| slot != index);
        nodes.push(Node { position, goal, slots: [index].into_iter().chain(second).collect() });
    }
    let link = |ends| Link {
        ends,
        rate: random.pick(&rates),
        settings: random.pick(&[
            "cost: 1",
            "cost: 3",
            "delay: 15ms, jitter: 10ms",
            "loss: 5%",
            "loss: 30%, delay: 2ms",
        ]),
        path_loss: random.pick(&[[80, 80], [80, 80], [80, 80], [100, 103], [109, 109], [80, 140], [140, 80]]),
    };
    (nodes, pairs.into_iter().map(link).collect())
}
