//! Resolves `apps` into one app for each node that an entry names, and sizes the guest for them.

use std::collections::HashSet;

use airhop_model::{Duration, Memory, Purpose, RandomStream};
use airhop_radio::Network;
use regex_lite::RegexBuilder;

use super::{Context, check_name};
use crate::diagnostic::{Diagnostics, KeyPath};
use crate::figure::Locator;
use crate::spec::{AppSpec, FigureSpec, GuestSpec};
use crate::{App, Figure, GuestConfig, file_name};

pub(super) fn apps(specs: &mut [AppSpec], network: &Network, context: &mut Context) -> Vec<App> {
    let mut apps = Vec::new();
    let mut taken = HashSet::new();
    for (index, spec) in specs.iter_mut().enumerate() {
        let path = KeyPath::top("apps").join(index);
        let name = spec.name.get_or_insert_with(|| format!("app{index}")).clone();
        check_name(&name, path.join("name"), context.diagnostics);
        if name.contains('/') {
            context
                .diagnostics
                .error(path.join("name"), "an app's name cannot hold \"/\"")
                .hint("it names the app's output files");
        }
        if spec.run.trim().is_empty() || spec.run.contains('\0') {
            context.diagnostics.error(path.join("run"), "this is no shell command");
        }
        context.warn_if_after_end(Duration::from_secs_f64(spec.start.min()), path.join("start"));
        let figures: Vec<_> = (spec.figures.iter())
            .filter_map(|(name, spec)| figure(name, &spec.0, path.join("figures").join(name), context.diagnostics))
            .collect();
        let is_group = context.names.is_group(&spec.node);
        let nodes = if is_group {
            context.nodes(&spec.node, path.join("node"))
        } else {
            context.node(&spec.node, path.join("node")).map(|node| vec![node])
        };
        for node in nodes.into_iter().flatten() {
            let name = if is_group {
                format!("{name}-{}", file_name(&network.nodes[node.index()].name))
            } else {
                name.clone()
            };
            if !taken.insert(name.clone()) {
                context.diagnostics.error(path.join("name"), format!("two apps are named \"{name}\""));
            }
            let start =
                spec.start.sample(&mut RandomStream::new(network.seed, Purpose::Calls, &format!("app\n{name}")));
            apps.push(App {
                name,
                node,
                run: spec.run.clone(),
                start: start.into(),
                wait: spec.wait,
                figures: figures.clone(),
            });
        }
    }
    apps
}

fn figure(name: &str, spec: &FigureSpec, path: KeyPath, diagnostics: &mut Diagnostics) -> Option<Figure> {
    if name.is_empty() || !name.chars().all(|letter| letter.is_alphanumeric() || "_-".contains(letter)) {
        diagnostics.error(path.clone(), "a figure's name has only letters, digits, \"_\" and \"-\"").at_key();
    }
    let scale = spec.scale.unwrap_or(1.0);
    if !scale.is_normal() {
        diagnostics.error(path.join("scale"), "the scale must be a number other than 0");
    }
    let locator = match (&spec.json, spec.regex.as_deref().map(|text| RegexBuilder::new(text).multi_line(true).build()))
    {
        (Some(json), None) if json.split('.').any(|step| step.is_empty() || step.contains(['[', ']'])) => {
            diagnostics
                .error(path, "a path has keys and list indices with one dot between each two")
                .hint("such as end.streams.0.sender.retransmits");
            return None;
        }
        (Some(json), None) => Locator::Json(json.split('.').map(str::to_owned).collect()),
        (None, Some(Ok(regex))) if regex.captures_len() == 2 => Locator::Regex(regex),
        (None, Some(Ok(_))) => {
            diagnostics
                .error(path.join("regex"), "the expression must have exactly one group, around the number")
                .hint("such as '([0-9.]+)% packet loss'; write any other group as (?:...)");
            return None;
        }
        (None, Some(Err(error))) => {
            diagnostics.error(path.join("regex"), format!("this is no regular expression: {error}"));
            return None;
        }
        _ => {
            diagnostics.error(path, "a figure needs either \"json\" or \"regex\"").at_key();
            return None;
        }
    };
    Some(Figure { name: name.to_owned(), locator, scale })
}

/// Both defaults grow with the number of apps, which may all start at the same instant.
pub(super) fn guest(spec: GuestSpec, app_count: usize, diagnostics: &mut Diagnostics) -> GuestConfig {
    if spec.stall_timeout.is_some_and(|timeout| timeout < Duration::from_secs(1)) {
        diagnostics.error(KeyPath::top("guest").join("stall_timeout"), "the timeout must be 1s or more");
    }
    GuestConfig {
        memory: spec.memory.unwrap_or(Memory(1024 + 16 * app_count as u32)),
        stall_timeout: spec.stall_timeout.unwrap_or(Duration::from_secs(20 + app_count as u64)),
    }
}
