//! The commands' names, and how a line becomes words.

use std::time::Duration;

pub(crate) const COMMANDS: [(&str, &str); 25] = [
    ("nodes", "the nodes' names"),
    ("net", "each node's neighbours"),
    ("links", "each link, with its rate and signal"),
    ("dump", "each node's addresses, place and state"),
    ("routes NODE", "a node's routes"),
    ("flows", "the figures so far"),
    ("slots", "the reserved TDMA slots, and the state of a distributed schedule"),
    ("jobs [NODE]", "the processes in all nodes, or in a node or a group"),
    ("ping A B [COUNT]", "so many pings from A to B (3), and their round trips"),
    ("pingall [TIME]", "ping between all nodes, and wait so long for each (6s)"),
    ("iperf [A B [TIME]]", "TCP from A to B for so long (5s)"),
    ("why A B", "the way from A to B and back, or why there is none; also by address"),
    ("link A B up|down|set KEY=VALUE... [one-way]", "mend or cut a link, or set its rate, delay, jitter or loss"),
    ("move NODE X Y [Z] [at SPEED]", "jump there, or head there"),
    ("down NODE", "switch a node's radio off"),
    ("up NODE", "switch it on"),
    ("reserve FLOW [RATE | N slots]", "let a flow ask for a reservation"),
    ("release FLOW", "let it give that up"),
    ("NODE COMMAND...", "run a command in a node; with & at the end, in the background"),
    ("GROUP COMMAND...", "run it in all members of a group at once"),
    ("exec NODE COMMAND...", "the same, also for a node or a group that is named like a command"),
    ("sh COMMAND...", "run a command on the host"),
    ("source FILE", "do the commands in a file"),
    ("help", "this list"),
    ("exit", "end the run"),
];

const PLACEHOLDERS: [&str; 2] = ["NODE", "GROUP"];
/// Scripts that start a line with a node of such a name must keep their meaning.
const YIELD_TO_NODES: [&str; 2] = ["jobs", "ping"];

fn command_name(usage: &str) -> &str {
    usage.split(' ').next().unwrap_or(usage)
}

pub(crate) fn names<'a>() -> impl Iterator<Item = &'a str> + Clone {
    COMMANDS.iter().map(|(usage, _)| command_name(usage)).filter(|name| !PLACEHOLDERS.contains(name))
}

pub(crate) fn usage(name: &str) -> Option<&'static str> {
    COMMANDS.iter().map(|&(usage, _)| usage).find(|usage| command_name(usage) == name && !PLACEHOLDERS.contains(&name))
}

/// Whether a line that starts with this word is a built-in command even if a node has that name.
pub(crate) fn is_reserved(word: &str) -> bool {
    usage(word).is_some() && !YIELD_TO_NODES.contains(&word)
}

/// The first word, and the rest as it was typed.
fn first_word(line: &str) -> Option<(String, &str)> {
    let line = line.trim();
    let mut ends = line.match_indices(char::is_whitespace).map(|(index, _)| index).chain([line.len()]);
    ends.find_map(|end| Some((shlex::split(&line[..end])?.pop()?, line[end..].trim_start())))
}

/// Quotes work as in a shell. What is to run in a node or on the host goes to `sh` as it was typed.
pub(crate) fn split(line: &str, is_node: impl Fn(&str) -> bool) -> Result<Vec<String>, String> {
    let in_node = |node: String, script: &str| Ok(["exec", &node, "sh", "-c", script].map(str::to_owned).to_vec());
    if line.trim_start().starts_with('#') {
        return Ok(Vec::new());
    }
    match first_word(line).filter(|(_, rest)| !rest.is_empty()) {
        Some((first, script)) if first == "sh" => return Ok(["sh", "sh", "-c", script].map(str::to_owned).to_vec()),
        Some((first, script)) if !is_reserved(&first) && is_node(&first) => return in_node(first, script),
        Some((first, rest)) if first == "exec" => {
            if let Some((node, script)) = first_word(rest).filter(|(_, script)| !script.is_empty()) {
                return in_node(node, script);
            }
        }
        _ => {}
    }
    shlex::split(line).ok_or_else(|| "a quote is not closed".to_owned())
}

pub(super) fn time(word: Option<&&str>, default_seconds: u64) -> Result<Duration, String> {
    let Some(word) = word else { return Ok(Duration::from_secs(default_seconds)) };
    let time = Duration::from(word.parse::<airhop_model::Duration>().map_err(|error| error.to_string())?);
    if time.is_zero() { Err("the time must be more than 0".to_owned()) } else { Ok(time) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_nodes_command_stays_as_typed_and_its_name_stays_text() {
        let words = |line| split(line, |name| ["a", "$(b) c", "net", "ping"].contains(&name)).unwrap();
        assert_eq!(words(" a  ping 'x y' | wc"), ["exec", "a", "sh", "-c", "ping 'x y' | wc"]);
        assert_eq!(words("'$(b) c' true"), ["exec", "$(b) c", "sh", "-c", "true"]);
        assert_eq!(words("exec net true"), ["exec", "net", "sh", "-c", "true"]);
        assert_eq!(words("ping true"), ["exec", "ping", "sh", "-c", "true"]);
        assert_eq!(words("why a \"$(b) c\" # really"), ["why", "a", "$(b) c"]);
        assert_eq!((words("net x").len(), words("# a true").len()), (2, 0));
        assert!(split("why 'a", |_| true).is_err());
    }
}
