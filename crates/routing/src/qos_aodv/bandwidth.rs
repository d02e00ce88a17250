//! The bandwidth of a path: the forward algorithm and its upper bound (section III and the appendix).
//!
//! Each link is given as the set of slots that are free on it (LB). Any three consecutive links of a path interfere
//! with each other, so they must use different slots.
//!
//! The paper's links have one rate, and so it gives them equally many slots. Here a slow link needs more than a fast
//! one, and links share slots in proportion to their needs. With equal needs, every step is the paper's.

use airhop_model::{RandomStream, SlotSet};

/// The slots that a link could use, and how many it needs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Link {
    pub(super) slots: SlotSet,
    /// It is at least 1.
    pub(super) needed: usize,
}

impl Link {
    pub(super) fn has_enough(self) -> bool {
        self.slots.len() >= self.needed
    }

    fn with(self, slots: SlotSet) -> Self {
        Self { slots, ..self }
    }

    /// How many slots this link must have to keep up with another.
    fn count_to_match(self, other: Self) -> usize {
        (other.slots.len() * self.needed).div_ceil(other.needed)
    }
}

/// The most slots that links which all interfere can have, in proportion to their needs.
///
/// By Hall's theorem, links can have certain numbers of slots if no subset of them asks for more than its union holds.
fn fair_shares<const N: usize>(links: [Link; N]) -> [usize; N] {
    let greatest_need = links.iter().map(|link| link.needed).max().unwrap_or(1);
    // `count` is what the link with the greatest need gets.
    let shares = |count: usize| links.map(|link| count * link.needed / greatest_need);
    // Each bit of `subset` stands for one link.
    let largest_count = |subset: usize| {
        let members = || (0..N).filter(move |index| subset >> index & 1 == 1);
        let union = members().fold(SlotSet::EMPTY, |union, index| union | links[index].slots).len();
        let needed: usize = members().map(|index| links[index].needed).sum();
        // The shares are rounded down, so a little more than the exact proportion may fit.
        let mut count = union * greatest_need / needed;
        while members().map(|index| shares(count + 1)[index]).sum::<usize>() <= union {
            count += 1;
        }
        count
    };
    shares((1..1 << N).map(largest_count).min().unwrap_or(0))
}

/// Selects `count` of a link's slots: first those that a rival link cannot use, and then some that it can.
fn select_sparing(link: Link, rival: Link, count: usize, random: &mut RandomStream) -> Link {
    let own = (link.slots - rival.slots).choose(count, random);
    link.with(own | (link.slots & rival.slots).choose(count - own.len(), random))
}

/// Divides the slots of two adjacent links so that both get as many as possible (BW2).
fn share_two_links(earlier: Link, later: Link, random: &mut RandomStream) -> [Link; 2] {
    let [earlier_count, later_count] = fair_shares([earlier, later]);
    let earlier = select_sparing(earlier, later, earlier_count, random);
    [earlier, later.with((later.slots - earlier.slots).choose(later_count, random))]
}

/// Divides slots among three consecutive links, of which the first two already have their shares (BW3).
fn share_three_links([first, second]: [Link; 2], third: Link, random: &mut RandomStream) -> [Link; 3] {
    // Gives a link slots that no other can use, if it has enough of them to keep up with the link `other`.
    let from_own = |link: Link, own: SlotSet, other: Link, random: &mut RandomStream| {
        let count = link.count_to_match(other);
        (own.len() >= count).then(|| link.with(own.choose(count, random)))
    };
    if let Some(third) = from_own(third, third.slots - first.slots - second.slots, second, random) {
        return [first, second, third];
    }
    let [shared, last] = share_two_links(second, third, random);
    if let Some(first) = from_own(first, first.slots - third.slots, last, random) {
        return [first, shared, last];
    }
    let [shared, last] = share_two_links(first, third, random);
    if let Some(second) = from_own(second, second.slots - third.slots, last, random) {
        return [shared, second, last];
    }
    let [first_count, second_count, third_count] = fair_shares([first, second, third]);
    let first = select_sparing(first, third, first_count, random);
    let second = select_sparing(second, third, second_count, random);
    [first, second, third.with((third.slots - first.slots - second.slots).choose(third_count, random))]
}

/// The last two links of a partial path with their shares (PB), the earlier link first. An element is `None` while the
/// path is too short to have that link.
pub(super) type LastLinks = [Option<Link>; 2];

/// Extends a path by one link, which is one step of the forward algorithm (equations 1 to 4). If the path had enough
/// slots, the longer one has enough exactly when the second link of the result has.
pub(super) fn forward_step(last_links: LastLinks, link: Link, random: &mut RandomStream) -> LastLinks {
    match last_links {
        [_, None] => [None, Some(link)],
        [None, Some(only)] => share_two_links(only, link, random).map(Some),
        [Some(first), Some(second)] => {
            let [_, second, third] = share_three_links([first, second], link, random);
            [Some(second), Some(third)]
        }
    }
}

/// Selects `count` slots for a link from its candidates of the forward algorithm, and avoids the slots of the next two
/// links (equation 10).
pub(crate) fn backward_step(
    candidates: SlotSet,
    next_links: [SlotSet; 2],
    count: usize,
    random: &mut RandomStream,
) -> SlotSet {
    (candidates - next_links[0] - next_links[1]).choose(count, random)
}

/// Assigns slots to each link of a path, given the free slots of each in order from the source.
///
/// This runs the forward algorithm to the destination, and then selects slots on the way back. All links get equally
/// many slots, and that number is the bandwidth of the path in slots per frame.
pub fn schedule(links: &[SlotSet], random: &mut RandomStream) -> Vec<SlotSet> {
    let mut last_links = LastLinks::default();
    let mut sets = Vec::new();
    for &slots in links {
        last_links = forward_step(last_links, Link { slots, needed: 1 }, random);
        sets.extend(last_links[1].map(|link| link.slots));
    }
    let count = sets.last().map_or(0, |last| last.len());
    let mut next_links = [SlotSet::EMPTY; 2];
    for set in sets.iter_mut().rev() {
        *set = backward_step(*set, next_links, count, random);
        next_links = [*set, next_links[0]];
    }
    sets
}

/// An upper bound on the slots per frame that any schedule can give to every link of a path.
///
/// The paper's appendix solves an integer program for each three consecutive links. That program is a matching problem.
/// By Hall's theorem, its optimum is therefore the minimum, over all subsets of the three links, of the number of slots
/// in their union divided by the number of links.
pub fn upper_bound(links: &[SlotSet]) -> usize {
    let window_bound = |window: &[SlotSet]| {
        // Each bit of `subset` stands for one link of the window.
        let slots_per_link = |subset: u32| {
            let members = window.iter().zip(0..).filter(|(_, index)| subset >> index & 1 == 1);
            let union = members.fold(SlotSet::EMPTY, |union, (&link, _)| union | link);
            union.len() / subset.count_ones() as usize
        };
        (1..1 << window.len()).map(slots_per_link).min()
    };
    links.windows(links.len().clamp(1, 3)).filter_map(window_bound).min().unwrap_or(0)
}
