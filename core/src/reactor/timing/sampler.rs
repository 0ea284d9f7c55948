//! Which events are timed.
//!
//! Each thread counts down for each kind of event that it sends, so a rare kind is not crowded out by a
//! frequent one. Up to about a thousand a second are all timed. Beyond that it thins them out, to one in
//! 1,024 at most. The gaps are random, so that no pattern in the load lines up with them, and each sample
//! weighs as much as the events that it stands for.

use std::cell::Cell;

use crate::event::Event;
use crate::reactor::Reactor;
use crate::support::random::mix;
use crate::support::stopwatch;

/// Kinds that share a slot are sampled as one.
const SLOTS: usize = 128;
const MOST_HALVINGS: u8 = 10;
/// The rate is reviewed after this many samples, or after `LONGEST_ROUND`.
const ROUND: u8 = 32;
/// It aims at a gap between samples of one to two times this. All times are in nanoseconds.
const SHORTEST_GAP: u64 = 1_000_000;
const LONGEST_ROUND: u64 = 128 * SHORTEST_GAP;

thread_local! {
    /// How many events are to pass before the next sample.
    static TO_SKIP: [Cell<i32>; SLOTS] = const { [const { Cell::new(0) }; SLOTS] };
    static PACES: [Cell<Pace>; SLOTS] = const { [const { Cell::new(Pace::NEW) }; SLOTS] };
}

/// When an event was sent, and how many it stands for. Most events have none.
///
/// The low four bits are one more than the halvings of its [`Pace`]. The rest is the time, or 0 for an event
/// that did not wait in a mailbox.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stamp(u64);

impl Stamp {
    pub(crate) const NONE: Self = Self(0);

    /// For an `E` that is being sent to an `R`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn for_mail<R: Reactor, E: Event>() -> Self {
        Self::draw(const { slot(R::SPEC.name, E::TYPE_NAME.id) })
    }

    /// For a timer, an item of a source or the result of background work.
    #[inline]
    pub(crate) fn for_own<R: Reactor>(input: &R::Input) -> Self {
        let first = const { slot(R::SPEC.name, 0) };
        Self(Self::draw((first + R::handler_index(input)) % SLOTS).0 & 15)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn draw(slot: usize) -> Self {
        let left = TO_SKIP.with(|to_skip| {
            to_skip[slot].update(|left| left.wrapping_sub(1));
            to_skip[slot].get()
        });
        if left >= 0 { Self::NONE } else { Self::take(slot) }
    }

    #[cold]
    #[inline(never)]
    fn take(slot: usize) -> Self {
        let (now, mut pace) = (stopwatch::nanos(), PACES.with(|paces| paces[slot].get()));
        let stamp = Self(now << 4 | u64::from(pace.halvings + 1));
        let to_skip = pace.note_sample(now);
        PACES.with(|paces| paces[slot].set(pace));
        TO_SKIP.with(|all| all[slot].set(to_skip));
        if now == 0 { Self::NONE } else { stamp }
    }

    #[inline]
    pub(super) const fn is_set(self) -> bool {
        self.0 != 0
    }

    pub(super) fn sent(self) -> Option<u64> {
        Some(self.0 >> 4).filter(|time| *time > 0)
    }

    pub(super) const fn weight(self) -> u32 {
        1 << (self.0 & 15) >> 1
    }
}

#[expect(clippy::cast_possible_truncation, reason = "any bits of a hash will do")]
const fn slot(reactor: &str, event: u128) -> usize {
    let (mut hash, mut name) = (event as u64, reactor.as_bytes());
    while let [byte, rest @ ..] = name {
        (hash, name) = (mix(hash ^ *byte as u64), rest);
    }
    hash as usize % SLOTS
}

/// How thinly one slot is sampled.
#[derive(Clone, Copy)]
struct Pace {
    round_began: u64,
    samples: u8,
    /// One event in two to this power is timed.
    halvings: u8,
}

impl Pace {
    const NEW: Self = Self { round_began: 0, samples: 0, halvings: 0 };

    /// Returns how many events to skip.
    fn note_sample(&mut self, now: u64) -> i32 {
        self.samples += 1;
        let took = now.saturating_sub(self.round_began);
        if self.samples == ROUND || took > LONGEST_ROUND {
            let events = u64::from(self.samples) << self.halvings;
            let in_a_gap = (events * 2 * SHORTEST_GAP / took.max(1)).max(1);
            // It thins out by steps, so that a short burst still has many samples.
            let most = MOST_HALVINGS.min(self.halvings + 1);
            let halvings = u8::try_from(in_a_gap.ilog2()).map_or(most, |fit| fit.min(most));
            *self = Self { round_began: now, samples: 0, halvings };
        }
        i32::try_from(mix(now) % ((2 << self.halvings) - 1)).unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Sends `events` at intervals of `gap`, and returns how many are timed and what those weigh.
    fn send(pace: &mut Pace, now: &mut u64, events: u64, gap: u64) -> (u64, u64) {
        let (mut samples, mut weight, mut sent) = (0, 0, 0);
        while sent < events {
            (samples, weight) = (samples + 1, weight + (1 << pace.halvings));
            let passed = 1 + u64::try_from(pace.note_sample(*now)).unwrap();
            (sent, *now) = (sent + passed, *now + passed * gap);
        }
        (samples, weight)
    }

    #[test]
    fn a_flood_is_thinned_out_and_a_trickle_after_it_is_timed_in_full() {
        let (pace, now) = (&mut { Pace::NEW }, &mut 1);
        assert_eq!(send(pace, now, 500, 2_000_000), (500, 500));

        let (samples, weight) = send(pace, now, 10_000_000, 10);
        assert!((9_000..11_000).contains(&samples), "{samples}");
        assert!((9_700_000..10_300_000).contains(&weight), "{weight}");

        send(pace, now, 4096, 100_000_000);
        assert_eq!(send(pace, now, 100, 100_000_000), (100, 100));
    }

    #[test]
    fn a_steady_load_has_up_to_a_thousand_samples_a_second() {
        let (pace, now) = (&mut { Pace::NEW }, &mut 1);
        send(pace, now, 100_000, 10_000);
        let (samples, _) = send(pace, now, 1_000_000, 10_000);
        assert!((5_000..=10_000).contains(&samples), "{samples} in ten seconds");
    }
}
