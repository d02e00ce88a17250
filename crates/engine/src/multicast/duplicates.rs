//! Duplicate packet detection by identifier (RFC 6621, section 6): a window of each source's latest sequence numbers.

use std::net::Ipv4Addr;

use airhop_model::{Duration, Instant};
use rustc_hash::FxHashMap;

/// How many numbers are remembered. It divides 65,536, so a number keeps its bit when the numbers wrap.
const WINDOW: u16 = 4096;
/// A number behind the window is that of a stale copy, unless its source has had no new packet for so long.
const TIMEOUT: Duration = Duration::from_secs(10);

struct Window {
    highest: u16,
    seen: [u64; WINDOW as usize / 64],
    last_new: Instant,
}

impl Window {
    fn new(now: Instant, highest: u16) -> Self {
        Self { highest, seen: [0; _], last_new: now }
    }

    /// Sets a number's bit, and returns what it was.
    fn replace(&mut self, sequence: u16, is_seen: bool) -> bool {
        let word = &mut self.seen[usize::from(sequence % WINDOW / 64)];
        let bit = 1 << (sequence % 64);
        let was_seen = *word & bit != 0;
        *word = if is_seen { *word | bit } else { *word & !bit };
        was_seen
    }
}

#[derive(Default)]
pub(super) struct DuplicateDetector(FxHashMap<Ipv4Addr, Box<Window>>);

impl DuplicateDetector {
    /// Notes a packet, and returns whether it is the first with this source and number.
    pub(super) fn is_new(&mut self, now: Instant, source: Ipv4Addr, sequence: u16) -> bool {
        let window = self.0.entry(source).or_insert_with(|| Box::new(Window::new(now, sequence)));
        let ahead = sequence.wrapping_sub(window.highest);
        if ahead.cast_signed() > 0 {
            for step in 0..ahead.min(WINDOW) {
                window.replace(sequence.wrapping_sub(step), false);
            }
            window.highest = sequence;
        } else if window.highest.wrapping_sub(sequence) >= WINDOW {
            if now - window.last_new < TIMEOUT {
                return false;
            }
            **window = Window::new(now, sequence);
        }
        let is_new = !window.replace(sequence, true);
        if is_new {
            window.last_new = now;
        }
        is_new
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SOURCE: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 1);

    #[test]
    fn each_number_is_new_once_in_any_order_and_through_a_wrap() {
        let mut detector = DuplicateDetector::default();
        for block in 0..1500_u32 {
            let numbers = (0..100).rev().map(|offset| (100 * block + offset) as u16);
            assert!(numbers.clone().all(|number| detector.is_new(Instant::ZERO, SOURCE, number)), "{block}");
            assert!(!numbers.clone().any(|number| detector.is_new(Instant::ZERO, SOURCE, number)), "{block}");
        }
    }

    #[test]
    fn a_number_far_behind_is_stale_until_its_source_has_been_silent() {
        let mut detector = DuplicateDetector::default();
        assert!(detector.is_new(Instant::ZERO, SOURCE, 10_000));
        assert!(!detector.is_new(Duration::from_secs(9).into(), SOURCE, 5));
        assert!(!detector.is_new(Duration::from_secs(99).into(), SOURCE, 10_000));
        assert!(detector.is_new(Duration::from_secs(99).into(), SOURCE, 5));
    }
}
