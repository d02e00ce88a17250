//! Resolves `events` into commands with their times.

use airhop_model::Speed;
use airhop_radio::{ChannelConfig, LinkChange};

use super::Context;
use super::links::{EndKeys, check_change};
use crate::diagnostic::{Diagnostics, KeyPath};
use crate::spec::{EventSpec, LinkChangeSpec};
use crate::{Command, Event};

pub(super) fn events(specs: &[EventSpec], context: &mut Context) -> Vec<Event> {
    let event = |(index, spec): (usize, &EventSpec)| {
        let path = KeyPath::top("events").join(index);
        context.warn_if_after_end(spec.time, path.join("time"));
        Some(Event { time: spec.time.into(), command: command(spec, path, context)? })
    };
    specs.iter().enumerate().filter_map(event).collect()
}

fn command(spec: &EventSpec, path: KeyPath, context: &mut Context) -> Option<Command> {
    match (&spec.down, &spec.up, &spec.cut, &spec.mend, &spec.movement, &spec.link) {
        (None, None, None, None, None, Some(link)) => {
            let LinkChangeSpec { between, from, to, rate, delay, jitter, loss } = link;
            let keys = EndKeys { between: between.as_ref(), from: from.as_ref(), to: to.as_ref() };
            let (ends, is_one_way) = keys.resolve(&path.join("link"), context)?;
            let change = LinkChange { rate: *rate, delay: *delay, jitter: *jitter, loss: *loss };
            Some(Command::SetLink { ends, is_one_way, change })
        }
        (Some(node), None, None, None, None, None) => context.node(node, path.join("down")).map(Command::Down),
        (None, Some(node), None, None, None, None) => context.node(node, path.join("up")).map(Command::Up),
        (None, None, Some(ends), None, None, None) => {
            context.pair(ends, &path.join("cut")).map(|[a, b]| Command::Cut(a, b))
        }
        (None, None, None, Some(ends), None, None) => {
            context.pair(ends, &path.join("mend")).map(|[a, b]| Command::Mend(a, b))
        }
        (None, None, None, None, Some(movement), None) => {
            let path = path.join("move");
            if movement.speed == Some(Speed(0.0)) {
                context
                    .diagnostics
                    .error(path.join("speed"), "the speed must be more than 0")
                    .hint("leave it out for a jump");
            }
            let node = context.node(&movement.node, path.join("node"))?;
            Some(Command::Move { node, to: movement.to, speed: movement.speed })
        }
        _ => {
            context.diagnostics.error(path, "an event needs just one of: down, up, cut, mend, move, link");
            None
        }
    }
}

/// Checks the changes of links against the channel. There must be an event for each entry of the file.
pub(super) fn check_link_changes(events: &[Event], channel: &ChannelConfig, diagnostics: &mut Diagnostics) {
    for (index, event) in events.iter().enumerate() {
        if let Command::SetLink { ends, is_one_way, change } = event.command
            && let Err(message) = check_change(channel, ends, is_one_way, change)
        {
            diagnostics.error(KeyPath::top("events").join(index).join("link"), message).at_key();
        }
    }
}
