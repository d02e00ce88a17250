//! What the words of the shell and of the control socket do.

mod iperf;
mod jobs;
mod listings;
mod ping;
mod pingall;
mod process;
pub(crate) mod syntax;
mod why;

use std::net::{IpAddr, Ipv6Addr};
use std::sync::Arc;

use airhop_engine::Engine;
use airhop_metrics::{Align, format_columns};
use airhop_model::NodeId;
use airhop_radio::Connectivity;
use airhop_scenario::{Command, Scenario, closest_match};
use serde_json::json;

use crate::control::{CommandLine, Response};
use crate::network::Network;
use crate::pacer::StopReason;
pub(crate) use process::{KillOnDrop, is_background};
use syntax::{COMMANDS, usage};

const ENDED: &str = "the run has ended";

/// An error is a sentence for whoever gave the command.
type CommandResult = Result<Response, String>;

async fn query<T: Send + 'static>(
    network: &Network,
    query: impl FnOnce(&mut Engine) -> T + Send + 'static,
) -> Result<T, String> {
    network.engine.query(query).await.ok_or_else(|| ENDED.to_owned())
}

pub(crate) async fn execute(network: &Arc<Network>, words: CommandLine) -> CommandResult {
    let scenario = &network.scenario;
    // A group, unlike a node, never takes the place of a command.
    let is_target = |name: &str| {
        scenario.node_named(name).is_ok() || (scenario.group_named(name).is_some() && usage(name).is_none())
    };
    let words = match words {
        CommandLine::Line(line) => syntax::split(&line, is_target)?,
        CommandLine::List(words) => words,
    };
    let all: Vec<_> = words.iter().map(String::as_str).collect();
    if let Some(command) = scenario.command(&all) {
        return apply(network, command?, words.clone()).await;
    }
    match all[..] {
        [first, _, ..] if !syntax::is_reserved(first) && is_target(first) => run_in(network, first, &words[1..]).await,
        [] | ["help"] => Ok(help()),
        ["nodes"] => Ok(listings::nodes(scenario)),
        ["net"] => listings::net(network).await,
        ["links"] => listings::links(network).await,
        ["dump"] => listings::dump(network).await,
        ["flows"] => listings::flows(network).await,
        ["slots"] => listings::slots(network).await,
        ["routes", node] => listings::routes(network, scenario.node_named(node)?).await,
        ["why", a, b] => why::why(network, pair_by_name_or_address(scenario, a, b)?).await,
        ["jobs"] => Ok(jobs::jobs(network, &Vec::from_iter(scenario.nodes()))),
        ["jobs", name] => Ok(jobs::jobs(network, &node_or_members(scenario, name)?)),
        ["ping", a, b, ..] if [a, b].iter().any(|word| word.parse::<Ipv6Addr>().is_ok()) => {
            Err(format!("this ping sends IPv4; for IPv6, run the node's own: {a} ping {b}"))
        }
        ["ping", a, b, ref count @ ..] if count.len() < 2 => {
            ping::ping(network, pair_by_name_or_address(scenario, a, b)?, count.first()).await
        }
        ["pingall", ref timeout @ ..] if timeout.len() < 2 => {
            pingall::pingall(network, syntax::time(timeout.first(), 6)?).await
        }
        ["iperf"] if scenario.node_count() > 1 => {
            let ends = [scenario.nodes().next(), scenario.nodes().last()].map(|node| node.expect("there are nodes"));
            iperf::iperf(network, ends, syntax::time(None, 5)?).await
        }
        ["iperf", a, b, ref length @ ..] if length.len() < 2 => {
            iperf::iperf(network, scenario.pair_named(a, b)?, syntax::time(length.first(), 5)?).await
        }
        ["exit" | "quit"] => {
            network.engine.stop(StopReason::Exit);
            Ok(Response::new(json!({}), ""))
        }
        ["exec", name, _, ..] => run_in(network, name, &words[2..]).await,
        ["sh" | "source", _, ..] => Err(format!("\"{}\" is for the shell and `airhop ctl`, without --json", all[0])),
        [first, ..] => Err(match usage(first) {
            Some(usage) => format!("write: {usage}"),
            None if is_target(first) => format!("say what {first} is to run, such as: {first} ip address"),
            None => {
                let nodes = scenario.nodes().map(|node| scenario.node_name(node));
                let known = syntax::names().chain(nodes).chain(scenario.groups.keys().map(String::as_str));
                let hint = closest_match(first, known)
                    .map_or("try \"help\"".to_owned(), |closest| format!("did you mean \"{closest}\"?"));
                format!("no command or node is named {first:?}: {hint}")
            }
        }),
    }
}

/// Changes the network, and says so if a link that is cut or mended is not there anyway.
async fn apply(network: &Network, command: Command, words: Vec<String>) -> CommandResult {
    let at = network.engine.apply(command, words).await.ok_or(ENDED)?;
    let mut response = Response::new(json!({"time_s": at.elapsed().as_secs_f64()}), "");
    if let Command::Cut(a, b) | Command::Mend(a, b) | Command::SetLink { ends: [a, b], .. } = command {
        let look =
            move |engine: &mut Engine| (engine.is_in_range(a, b) || engine.is_in_range(b, a), engine.distance(a, b));
        let (is_in_range, metres) = query(network, look).await?;
        response.result["in_range"] = is_in_range.into();
        if !is_in_range {
            let [a, b] = [a, b].map(|node| network.scenario.node_name(node));
            let cause = if matches!(network.scenario.first_channel().phy.connectivity, Connectivity::Links(_)) {
                format!("the scenario states no link between {a} and {b}")
            } else {
                format!("{a} and {b} are out of range, {metres:.0} m apart")
            };
            let effect = if matches!(command, Command::Cut(..)) {
                "had no link; the cut holds if they come to have one"
            } else {
                "still have no link"
            };
            response.text = Some(format!("note: {cause}, so they {effect}\n"));
        }
    }
    Ok(response)
}

async fn run_in(network: &Arc<Network>, name: &str, words: &[String]) -> CommandResult {
    match network.scenario.group_named(name) {
        Some(members) => process::run_in_group(network, &Vec::from_iter(members), words).await,
        None => {
            let words: Vec<_> = words.iter().map(String::as_str).collect();
            process::run(network, network.scenario.node_named(name)?, &words).await
        }
    }
}

fn node_or_members(scenario: &Scenario, name: &str) -> Result<Vec<NodeId>, String> {
    scenario.group_named(name).map_or_else(|| Ok(vec![scenario.node_named(name)?]), |members| Ok(members.collect()))
}

/// The node that a name or an address stands for. A link-local address is refused, since routes say nothing of it.
fn name_for<'a>(scenario: &'a Scenario, word: &'a str) -> Result<&'a str, String> {
    match word.parse::<IpAddr>().ok().filter(|_| scenario.node_named(word).is_err()) {
        None => Ok(word),
        Some(IpAddr::V6(address)) if address.is_unicast_link_local() => {
            Err(format!("{word} is link-local, so only its node's neighbours reach it: `net` lists those"))
        }
        Some(address) => {
            let owner = scenario.nodes().find(|node| address == node.address() || address == node.address_v6());
            owner.map(|node| scenario.node_name(node)).ok_or(format!("no node has the address {word}"))
        }
    }
}

fn pair_by_name_or_address(scenario: &Scenario, a: &str, b: &str) -> Result<[NodeId; 2], String> {
    scenario.pair_named(name_for(scenario, a)?, name_for(scenario, b)?)
}

fn help() -> Response {
    let rows = COMMANDS.map(|(usage, meaning)| [usage.to_owned(), meaning.to_owned()]);
    Response::new(json!(COMMANDS.map(|(usage, _)| usage)), format_columns(&rows, &[Align::Left; 2]))
}
