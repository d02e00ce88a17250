//! The course of a run in bounded memory: frames at even intervals, and a log of events.

mod frame;

use std::collections::VecDeque;

use airhop_engine::{LogEvent, frame_slots};
use airhop_model::{DropReason, Duration, Instant, SlotSet};
use airhop_routing::{Refusal, ReservationEvent};
use airhop_scenario::Scenario;
use serde::Serialize;
use serde_json::{Value, json};

pub use frame::Frame;

use crate::human_rate;

/// Beyond this many frames, or `MAX_BYTES` of them, every second frame is discarded and the interval doubles.
const MAX_FRAMES: usize = 600;
const MAX_BYTES: usize = 8 << 20;
/// The number of events that are kept, which are the latest.
const MAX_EVENTS: usize = 5000;

/// The frames and events of a run, which the live view and the report play back.
pub struct Timeline {
    network: Value,
    frames: Vec<Frame>,
    interval: Duration,
    next_frame_at: Instant,
    events: VecDeque<Event>,
    /// The number of events so far, including those that are no longer kept.
    event_count: usize,
}

#[derive(Serialize)]
struct Event {
    time: f64,
    tone: Tone,
    text: String,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Tone {
    Plain,
    Good,
    Bad,
}

impl Timeline {
    /// The version of the format that [`Self::to_json`] writes.
    pub const FORMAT: u64 = 1;

    /// An empty timeline, whose interval between frames suits the scenario's size and duration.
    pub fn new(scenario: &Scenario) -> Self {
        let reasons = DropReason::ALL.iter().map(|reason| (reason.name().to_owned(), json!(reason.meaning())));
        let network = json!({
            "name": scenario.name,
            "mac": scenario.first_channel().mac.name(),
            "routing": scenario.routing.name(),
            "assumes": scenario.assumes,
            "seed": scenario.network.seed.to_string(),
            "duration": scenario.duration.map(Duration::as_secs_f64),
            "warmup": scenario.warmup.elapsed().as_secs_f64(),
            "slots": frame_slots(scenario).map(|slots| slots.min(SlotSet::LIMIT)),
            "range": scenario.first_channel().phy.range().map(|metres| metres.0),
            "rates": scenario.first_channel().phy.connectivity.rates().iter().map(|rate| rate.0).collect::<Vec<_>>(),
            "nodes": scenario.nodes().map(|node| scenario.node_name(node)).collect::<Vec<_>>(),
            "flows": scenario.flows.len(),
            "reasons": reasons.collect::<serde_json::Map<_, _>>(),
        });
        // A snapshot takes some microseconds for each node, in which packets wait.
        let min_interval =
            Duration::from_millis(500.max(5 * scenario.node_count() as u64)).min(Duration::from_secs(10));
        let interval = min_interval.max(scenario.duration.unwrap_or_default() / (MAX_FRAMES as u64 - 1));
        Self {
            network,
            frames: Vec::new(),
            interval,
            next_frame_at: Instant::ZERO,
            events: VecDeque::new(),
            event_count: 0,
        }
    }

    /// The model time at which the next frame is due.
    pub fn next_frame_at(&self) -> Instant {
        self.next_frame_at
    }

    /// Appends the frame that was taken at `now`. It replaces a last frame of the same time.
    pub fn add_frame(&mut self, now: Instant, frame: Frame) {
        self.frames.pop_if(|last| last.figures.time == frame.figures.time);
        if self.frames.len() >= MAX_FRAMES
            || (self.frames.len() > 8 && self.frames.iter().map(Frame::json_size).sum::<usize>() > MAX_BYTES)
        {
            self.frames = std::mem::take(&mut self.frames).into_iter().step_by(2).collect();
            self.interval = self.interval * 2;
        }
        self.frames.push(frame);
        self.next_frame_at = Instant::from(self.interval * (now.elapsed() / self.interval + 1));
    }

    /// Appends events from the engine's log, each as a sentence.
    pub fn add_events(&mut self, scenario: &Scenario, log: Vec<(Instant, LogEvent)>) {
        self.event_count += log.len();
        self.events.extend(log.into_iter().map(|(at, event)| {
            let (tone, text) = describe(scenario, event);
            Event { time: at.elapsed().as_secs_f64(), tone, text }
        }));
        self.events.drain(..self.events.len().saturating_sub(MAX_EVENTS));
    }

    /// The JSON that the live view loads when it opens: the network, and the counters of all frames so far.
    pub fn initial_json(&self) -> String {
        json!({"network": self.network, "history": self.frames.iter().map(|frame| &frame.figures).collect::<Vec<_>>()})
            .to_string()
    }

    /// The JSON that updates a live view which has already `read` so many events: the frame, and the latest 200 at most
    /// of the events since.
    pub fn update_json(&self, frame: &Frame, read: usize) -> String {
        #[derive(Serialize)]
        struct Update<'a> {
            frame: &'a Frame,
            count: usize,
            events: Vec<&'a Event>,
        }
        let unread = self.event_count.saturating_sub(read).min(200);
        let events = self.events.iter().skip(self.events.len().saturating_sub(unread)).collect();
        serde_json::to_string(&Update { frame, count: self.event_count, events }).expect("its keys are text")
    }

    /// The whole timeline as the contents of `timeline.json`.
    pub fn to_json(&self) -> String {
        #[derive(Serialize)]
        struct File<'a> {
            format: u64,
            network: &'a Value,
            frames: &'a [Frame],
            events: &'a VecDeque<Event>,
        }
        let file = File { format: Self::FORMAT, network: &self.network, frames: &self.frames, events: &self.events };
        serde_json::to_string(&file).expect("its keys are text") + "\n"
    }
}

fn describe(scenario: &Scenario, event: LogEvent) -> (Tone, String) {
    match event {
        LogEvent::Command(command) => (Tone::Plain, scenario.describe(command)),
        LogEvent::PathChanged(flow, path) => {
            let names: Vec<_> = path.into_iter().map(|node| scenario.node_name(node)).collect();
            (Tone::Plain, format!("{} goes {}", scenario.flows[flow.index()].name, names.join(" → ")))
        }
        LogEvent::Reservation(flow, change) => {
            let (tone, what) = match change {
                ReservationEvent::Granted(grant) => {
                    (Tone::Good, format!("is granted {}", human_rate(grant.bits_a_second)))
                }
                ReservationEvent::Moved(_) => (Tone::Good, "moves its reservation to another path".to_owned()),
                ReservationEvent::Broken => (Tone::Bad, "loses its reservation".to_owned()),
                ReservationEvent::Refused(refusal) => (Tone::Bad, format!("is refused: {}", describe_refusal(refusal))),
            };
            (tone, format!("{} {what}", scenario.flows[flow.index()].name))
        }
    }
}

fn describe_refusal(refusal: Refusal) -> &'static str {
    match refusal {
        Refusal::NoSlots => "its source has too few free slots",
        Refusal::NoPath => "no path was found",
        Refusal::NoBandwidth => "no path has the bandwidth",
        Refusal::TooSlow => "no path meets its delay bound",
    }
}

#[cfg(test)]
mod tests {
    use airhop_engine::Engine;

    use super::*;

    #[test]
    fn a_run_without_an_end_keeps_a_bounded_number_of_frames_over_all_of_its_time() {
        let scenario =
            Scenario::parse("nodes: {n: {count: 2}}", "net.yaml".as_ref(), &[], &Default::default()).unwrap();
        let mut engine = Engine::new(&scenario);
        let mut timeline = Timeline::new(&scenario);
        while engine.now().elapsed() < Duration::from_secs(86_400) {
            engine.advance_to(timeline.next_frame_at());
            timeline.add_frame(engine.now(), Frame::new(&scenario, &engine.snapshot(), None));
        }
        let times: Vec<_> = timeline.frames.iter().map(|frame| frame.figures.time).collect();
        assert!((300..=600).contains(&times.len()) && times[0] == 0.0, "{times:?}");
        assert!(times.windows(2).all(|pair| (1.0..=256.0).contains(&(pair[1] - pair[0]))), "{times:?}");
    }
}
