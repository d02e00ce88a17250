//! Commands that change a running network, and their text form in the shell, the control socket and recordings.

use std::str::FromStr;

use airhop_model::{BitRate, FlowId, NodeId, RandomVariable, Speed, Vector};
use airhop_radio::LinkChange;

use crate::resolve::{links, qos};
use crate::spec::SlotCount;
use crate::{Qos, Scenario, Traffic, closest_match};

/// A change to a running network.
#[derive(Clone, Copy, Debug)]
pub enum Command {
    /// Switches a node off. It loses its queues and routes.
    Down(NodeId),
    /// Switches a node on again.
    Up(NodeId),
    /// Blocks the link between two nodes in both directions.
    Cut(NodeId, NodeId),
    /// Restores a link that was cut.
    Mend(NodeId, NodeId),
    /// Gives a link another rate, delay, jitter or loss.
    SetLink {
        /// The two nodes.
        ends: [NodeId; 2],
        /// Whether only the direction from the first to the second changes.
        is_one_way: bool,
        /// The new values.
        change: LinkChange,
    },
    /// Sends a node to a new position. The node leaves its mobility model for good.
    Move {
        /// The node that moves.
        node: NodeId,
        /// The destination, in metres.
        to: Vector,
        /// The speed of travel. Without one, the node jumps there at once.
        speed: Option<Speed>,
    },
    /// Makes a flow request this reservation from now on.
    Reserve(FlowId, Qos),
    /// Makes a flow give up its reservation and continue as best effort.
    Release(FlowId),
}

fn index_by_name<'a>(kind: &str, name: &str, mut names: impl Iterator<Item = &'a str> + Clone) -> Result<u32, String> {
    let all = names.clone();
    names.position(|candidate| candidate == name).map(|index| index as u32).ok_or_else(|| {
        let hint = closest_match(name, all).map(|closest| format!(": did you mean \"{closest}\"?"));
        format!("no {kind} is named {name:?}{}", hint.unwrap_or_default())
    })
}

fn parse_quantity<Q: FromStr<Err: ToString>>(word: &str) -> Result<Q, String> {
    word.parse().map_err(|error: Q::Err| error.to_string())
}

impl Scenario {
    /// Finds a node by its name. The error is a message that suggests a similar name.
    pub fn node_named(&self, name: &str) -> Result<NodeId, String> {
        index_by_name("node", name, self.network.nodes.iter().map(|config| config.name.as_str())).map(NodeId)
    }

    /// Finds two different nodes by their names.
    pub fn pair_named(&self, a: &str, b: &str) -> Result<[NodeId; 2], String> {
        if a == b {
            Err("this needs two different nodes".to_owned())
        } else {
            Ok([self.node_named(a)?, self.node_named(b)?])
        }
    }

    /// Says in a sentence what a command does.
    pub fn describe(&self, command: Command) -> String {
        let name = |node| self.node_name(node);
        match command {
            Command::Down(node) => format!("{} goes down", name(node)),
            Command::Up(node) => format!("{} comes up", name(node)),
            Command::Cut(a, b) => format!("the link between {} and {} is cut", name(a), name(b)),
            Command::Mend(a, b) => format!("the link between {} and {} is mended", name(a), name(b)),
            Command::SetLink { ends: [a, b], is_one_way, change: LinkChange { rate, delay, jitter, loss } } => {
                let [first, second] = if is_one_way { ["from", "to"] } else { ["between", "and"] };
                let values = [
                    rate.map(|rate| format!("rate {rate}")),
                    delay.map(|delay| format!("delay {delay}")),
                    jitter.map(|jitter| format!("jitter {jitter}")),
                    loss.map(|loss| format!("loss {loss}")),
                ];
                let values: Vec<_> = values.into_iter().flatten().collect();
                format!("the link {first} {} {second} {} gets {}", name(a), name(b), values.join(", "))
            }
            Command::Move { node, to, speed: None } => format!("{} jumps to {}, {}", name(node), to.x, to.y),
            Command::Move { node, to, speed: Some(speed) } => {
                format!("{} heads for {}, {} at {speed}", name(node), to.x, to.y)
            }
            Command::Reserve(flow, _) => format!("{} asks for a reservation", self.flows[flow.index()].name),
            Command::Release(flow) => format!("{} gives up its reservation", self.flows[flow.index()].name),
        }
    }

    /// Parses a command such as `link a b down`. Returns `None` if the words are no command at all, and an error
    /// message if they are one with bad arguments.
    pub fn command(&self, words: &[&str]) -> Option<Result<Command, String>> {
        Some(match *words {
            ["down", node] => self.node_named(node).map(Command::Down),
            ["up", node] => self.node_named(node).map(Command::Up),
            ["link", a, b, "down"] => self.pair_named(a, b).map(|[a, b]| Command::Cut(a, b)),
            ["link", a, b, "up"] => self.pair_named(a, b).map(|[a, b]| Command::Mend(a, b)),
            ["link", a, b, "set", ref settings @ .., "one-way"] => self.parse_link_change(a, b, settings, true),
            ["link", a, b, "set", ref settings @ ..] => self.parse_link_change(a, b, settings, false),
            ["move", node, ref coordinates @ .., "at", speed] => self.parse_move(node, coordinates, Some(speed)),
            ["move", node, ref coordinates @ ..] => self.parse_move(node, coordinates, None),
            ["reserve", flow, ref demand @ ..] => self.parse_reserve(flow, demand),
            ["release", flow] => self.reservable_flow(flow).map(Command::Release),
            _ => return None,
        })
    }

    fn parse_link_change(&self, a: &str, b: &str, settings: &[&str], is_one_way: bool) -> Result<Command, String> {
        let ends = self.pair_named(a, b)?;
        let mut change = LinkChange::default();
        for setting in settings {
            let is_repeated = match setting.split_once('=') {
                Some(("rate", value)) => change.rate.replace(parse_quantity(value)?).is_some(),
                Some(("delay", value)) => change.delay.replace(parse_quantity(value)?).is_some(),
                Some(("jitter", value)) => change.jitter.replace(parse_quantity(value)?).is_some(),
                Some(("loss", value)) => change.loss.replace(parse_quantity(value)?).is_some(),
                _ => {
                    return Err(format!(
                        "{setting:?} is no setting of a link: write rate=1Mbps, delay=20ms, jitter=5ms or loss=2%"
                    ));
                }
            };
            if is_repeated {
                return Err(format!("{setting:?} repeats a setting"));
            }
        }
        links::check_change(self.first_channel(), ends, is_one_way, change)?;
        Ok(Command::SetLink { ends, is_one_way, change })
    }

    fn parse_move(&self, node: &str, coordinates: &[&str], speed: Option<&str>) -> Result<Command, String> {
        let node = self.node_named(node)?;
        let speed = speed.map(parse_quantity::<Speed>).transpose()?;
        if speed == Some(Speed(0.0)) {
            return Err("the speed must be more than 0: leave it out for a jump".to_owned());
        }
        let coordinates = coordinates
            .iter()
            .map(|word| Vector::coordinate(word).map_err(|error| error.to_string()))
            .collect::<Result<Vec<_>, _>>()?;
        match coordinates[..] {
            [x, y] => Ok(Command::Move { node, to: Vector::flat(x, y), speed }),
            [x, y, z] => Ok(Command::Move { node, to: Vector { x, y, z }, speed }),
            _ => Err("a place is X Y, or X Y Z".to_owned()),
        }
    }

    fn reservable_flow(&self, name: &str) -> Result<FlowId, String> {
        if !self.routing.capabilities().reserves {
            return Err(format!("{} reserves nothing", self.routing.name()));
        }
        let id = FlowId(index_by_name("flow", name, self.flows.iter().map(|flow| flow.name.as_str()))?);
        if self.flows[id.index()].multicast.is_some() {
            Err("no protocol reserves for a multicast flow".to_owned())
        } else {
            Ok(id)
        }
    }

    /// Settings that the command does not give are taken from the scenario file.
    fn parse_reserve(&self, name: &str, demand: &[&str]) -> Result<Command, String> {
        let id = self.reservable_flow(name)?;
        let flow = &self.flows[id.index()];
        let mut spec = self
            .spec
            .flows
            .get(flow.group.as_ref().unwrap_or(&flow.name))
            .and_then(|entry| entry.qos)
            .unwrap_or_default();
        (spec.bandwidth, spec.slots) = match *demand {
            [] if flow.qos.is_none() && matches!(flow.traffic, Traffic::Match(_) | Traffic::Tcp(_)) => {
                return Err("this traffic has no rate of its own, so say how much, such as 96kbps".to_owned());
            }
            [] => {
                return Ok(Command::Reserve(
                    id,
                    flow.qos.unwrap_or_else(|| qos::resolve(spec, &flow.traffic, self.mtu)),
                ));
            }
            [rate] => (Some(RandomVariable::Fixed(parse_quantity::<BitRate>(rate)?.min(BitRate(2_000_000_000)))), None),
            [_, "slot" | "slots"] if !self.routing.capabilities().slots => {
                return Err(format!("{} reserves no slots", self.routing.name()));
            }
            [count, "slot" | "slots"] => {
                (None, Some(RandomVariable::Fixed(SlotCount::try_from(parse_quantity::<f64>(count)?)?)))
            }
            _ => return Err("a demand is a rate such as 96kbps, or a number and \"slots\"".to_owned()),
        };
        Ok(Command::Reserve(id, qos::resolve(spec, &flow.traffic, self.mtu)))
    }
}
