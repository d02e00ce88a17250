use airhop_model::{Purpose, RandomStream, SlotSet};

use crate::qos_aodv::bandwidth::{LastLinks, Link, backward_step, forward_step, schedule, upper_bound};

fn random_path(hops: usize, slots: usize, share: f64, random: &mut RandomStream) -> Vec<SlotSet> {
    (0..hops).map(|_| (0..slots).filter(|_| random.chance(share)).collect()).collect()
}

#[test]
fn the_forward_algorithm_and_the_bound_give_table_1() {
    let forward = [1.30, 3.48, 5.74, 7.17, 8.39, 9.59, 10.36, 11.15, 11.96, 13.0];
    let bound = [1.40, 3.91, 6.80, 8.87, 10.29, 11.42, 12.06, 12.71, 13.0, 13.0];
    let random = &mut RandomStream::new(1, Purpose::Routing, "table");
    for (row, expected) in (1..).zip(forward.into_iter().zip(bound)) {
        let mut found = (0.0, 0.0);
        for _ in 0..3000 {
            let path = random_path(10, 40, f64::from(row) / 10.0, random);
            found = (
                found.0 + schedule(&path, random)[0].len() as f64 / 3000.0,
                found.1 + upper_bound(&path) as f64 / 3000.0,
            );
        }
        println!(
            "{:2} free: {:5.2} for {:5.2}, bound {:5.2} for {:5.2}",
            4 * row,
            found.0,
            expected.0,
            found.1,
            expected.1
        );
        assert!((found.0 - expected.0).abs() < 0.25 && (found.1 - expected.1).abs() < 0.25);
    }
}

/// Whether each link can have its count of slots, found by exhaustive search. Each set of slots is a bit mask.
fn is_possible(links: &[u32], counts: &[usize], before: [u32; 2]) -> bool {
    let Some((link, rest)) = links.split_first() else { return true };
    let free = link & !before[0] & !before[1];
    let mut sets = (0..=free).filter(|set| set & !free == 0 && set.count_ones() as usize == counts[0]);
    sets.any(|set| is_possible(rest, &counts[1..], [before[1], set]))
}

fn bit_masks(path: &[SlotSet]) -> Vec<u32> {
    path.iter().map(|link| link.iter().map(|slot| 1 << slot).sum()).collect()
}

#[test]
fn a_schedule_is_free_of_clashes_and_never_beats_the_optimum() {
    let (random, mut worse) = (&mut RandomStream::new(1, Purpose::Routing, "small"), 0);
    for _ in 0..3000 {
        let path = random_path(1 + random.below(6) as usize, 8, random.between(0.3, 1.0), random);
        let sets = schedule(&path, random);
        for (index, (&set, &link)) in sets.iter().zip(&path).enumerate() {
            assert!(set.len() == sets[0].len() && (set - link).is_empty(), "{path:?}");
            assert!(sets[index + 1..].iter().take(2).all(|&later| (set & later).is_empty()), "{path:?}");
        }
        let bits = bit_masks(&path);
        let best = (0..=8).take_while(|&count| is_possible(&bits, &[count; 6], [0; 2])).last().unwrap();
        assert!(sets[0].len() <= best && best <= upper_bound(&path), "{path:?}");
        assert!(path.len() > 3 || best == upper_bound(&path), "the bound is exact for three links: {path:?}");
        worse += usize::from(sets[0].len() < best);
    }
    assert!((1..600).contains(&worse), "{worse}");
}

/// Whether a request gets through a path. If it does, asserts that the reply gives each link what it needs.
fn is_admitted(path: &[SlotSet], needs: &[usize], random: &mut RandomStream) -> bool {
    let mut last_links = LastLinks::default();
    let mut candidates = Vec::new();
    for (&slots, &needed) in path.iter().zip(needs) {
        last_links = forward_step(last_links, Link { slots, needed }, random);
        let Some(link) = last_links[1].filter(|link| link.has_enough()) else { return false };
        candidates.push(link.slots);
    }
    let mut next_links = [SlotSet::EMPTY; 2];
    for index in (0..path.len()).rev() {
        let set = backward_step(candidates[index], next_links, needs[index], random);
        assert_eq!((set & (path[index] - next_links[0] - next_links[1])).len(), needs[index], "{path:?} {needs:?}");
        next_links = [set, next_links[0]];
    }
    true
}

#[test]
fn an_idle_path_is_admitted_exactly_when_the_needs_of_any_three_links_in_a_row_fit_in_the_frame() {
    let random = &mut RandomStream::new(1, Purpose::Routing, "idle");
    for _ in 0..20_000 {
        let slots = 1 + random.below(60) as usize;
        let needs: Vec<_> = (0..=random.below(8)).map(|_| 1 + random.below(1 + slots as u64 / 2) as usize).collect();
        let fits = needs.windows(needs.len().min(3)).all(|window| window.iter().sum::<usize>() <= slots);
        assert_eq!(is_admitted(&vec![SlotSet::below(slots); needs.len()], &needs, random), fits, "{slots} {needs:?}");
    }
}

#[test]
fn unequal_needs_are_met_only_where_an_exhaustive_search_meets_them_and_always_on_two_links() {
    let random = &mut RandomStream::new(1, Purpose::Routing, "unequal");
    let (mut possible, mut admitted) = (0, 0);
    for _ in 0..10_000 {
        let path = random_path(1 + random.below(5) as usize, 8, random.between(0.4, 1.0), random);
        let needs: Vec<_> = path.iter().map(|_| 1 + random.below(4) as usize).collect();
        let best = is_possible(&bit_masks(&path), &needs, [0; 2]);
        let found = is_admitted(&path, &needs, random);
        assert!(found == best || (best && path.len() > 2), "{path:?} {needs:?}");
        possible += usize::from(best && path.len() > 2);
        admitted += usize::from(found && path.len() > 2);
    }
    // Like the paper's, the algorithm is greedy, and misses some schedules of longer paths.
    println!("{admitted} admitted of {possible}");
    assert!(possible > 1000 && admitted > possible * 2 / 3);
}
