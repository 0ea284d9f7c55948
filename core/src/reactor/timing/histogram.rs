//! Times, counted in buckets that are each an eighth as wide as their values.

use std::time::Duration;

/// The width of the first buckets is two to this power, in nanoseconds.
const FINEST: u32 = 3;
/// The last begins at about 17 minutes, and has no end.
const BUCKETS: usize = 280;
/// Samples are kept for one to two such periods, in nanoseconds.
const PERIOD: u64 = 30_000_000_000;

#[derive(Clone)]
pub(crate) struct Histogram {
    weights: [u32; BUCKETS],
    longest: u64,
    pub(crate) samples: u64,
}

impl Default for Histogram {
    fn default() -> Self {
        Self { weights: [0; BUCKETS], longest: 0, samples: 0 }
    }
}

fn bucket(nanos: u64) -> usize {
    let units = nanos >> FINEST;
    let coarseness = (units | 8).ilog2() - 3;
    let bucket = u64::from(coarseness) * 8 + (units >> coarseness);
    usize::try_from(bucket).map_or(BUCKETS - 1, |bucket| bucket.min(BUCKETS - 1))
}

fn middle(bucket: usize) -> u64 {
    let coarseness = (bucket / 8).saturating_sub(1);
    (2 * (bucket - coarseness * 8) as u64 + 1) << coarseness << (FINEST - 1)
}

impl Histogram {
    fn record(&mut self, nanos: u64, weight: u32) {
        let total = &mut self.weights[bucket(nanos)];
        *total = total.saturating_add(weight);
        (self.longest, self.samples) = (self.longest.max(nanos), self.samples + 1);
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        for (total, more) in self.weights.iter_mut().zip(other.weights) {
            *total = total.saturating_add(more);
        }
        (self.longest, self.samples) =
            (self.longest.max(other.longest), self.samples + other.samples);
    }

    /// The time that `percent` of the events did not exceed.
    pub(crate) fn percentile(&self, percent: f64) -> Option<Duration> {
        if self.samples == 0 || !(0.0..=100.0).contains(&percent) {
            return None;
        }
        let weights = self.weights.iter().map(|weight| f64::from(*weight));
        let (wanted, mut below) = ((weights.clone().sum::<f64>() * percent / 100.0).max(1.0), 0.0);
        let found = weights.take(bucket(self.longest)).position(|weight| {
            below += weight;
            below >= wanted
        });
        let last = if percent < 100.0 && self.samples > 1 && bucket(self.longest) < BUCKETS - 1 {
            middle(bucket(self.longest)).min(self.longest)
        } else {
            self.longest
        };
        Some(Duration::from_nanos(found.map_or(last, middle)))
    }
}

/// The waits and the handler's times of two periods. A period ends only with a sample, so the figures of a
/// handler that has fallen silent stay.
#[derive(Default)]
pub(super) struct Recent {
    began: u64,
    present: [Histogram; 2],
    earlier: [Histogram; 2],
}

impl Recent {
    pub(super) fn record(&mut self, now: u64, nanos: [Option<u64>; 2], weight: u32) {
        let age = now.saturating_sub(self.began);
        if age >= PERIOD {
            let ended = std::mem::take(&mut self.present);
            (self.began, self.earlier) =
                (now, if age < 2 * PERIOD { ended } else { Default::default() });
        }
        for (histogram, nanos) in self.present.iter_mut().zip(nanos) {
            if let Some(nanos) = nanos {
                histogram.record(nanos, weight);
            }
        }
    }

    pub(super) fn merged(&self) -> [Histogram; 2] {
        let mut both = self.present.clone();
        both.iter_mut().zip(&self.earlier).for_each(|(present, earlier)| present.merge(earlier));
        both
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_percentile_is_within_a_sixteenth_of_the_exact_one() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut times: Vec<u64> =
            (0..10_000).map(|_| random.u64(64..128) << random.u32(..33)).collect();
        let mut histogram = Histogram::default();
        times.iter().for_each(|time| histogram.record(*time, 1));
        times.sort_unstable();
        for percent in 1..=100_u8 {
            let exact = u128::from(times[usize::from(percent) * 100 - 1]);
            let found = histogram.percentile(percent.into()).unwrap().as_nanos();
            assert!(found.abs_diff(exact) <= exact / 16, "{percent}%: {found} for {exact}");
        }
        assert_eq!(histogram.percentile(100.0), times.last().copied().map(Duration::from_nanos));
    }

    #[test]
    fn a_sample_counts_for_the_events_that_it_stands_for() {
        let mut histogram = Histogram::default();
        (0..10).for_each(|_| histogram.record(1_000_000, 1));
        histogram.record(100, 1024);
        assert_eq!(histogram.percentile(99.0), Some(Duration::from_nanos(100)));
        assert!(histogram.percentile(99.5) > Some(Duration::from_micros(900)));
    }

    #[test]
    fn there_is_no_percentile_of_nothing_or_beyond_a_hundred() {
        let mut histogram = Histogram::default();
        assert_eq!(histogram.percentile(50.0), None);
        histogram.record(u64::MAX, 1);
        assert_eq!(histogram.percentile(0.0), Some(Duration::from_nanos(u64::MAX)));
        assert_eq!([-1.0, 100.1, f64::NAN].map(|percent| histogram.percentile(percent)), [None; 3]);
    }

    #[test]
    fn samples_are_forgotten_after_two_periods() {
        let mut recent = Recent::default();
        let mut longest_after = |now, nanos| {
            recent.record(now, [None, Some(nanos)], 1);
            recent.merged()[1].longest
        };
        assert_eq!(longest_after(1, 900), 900);
        assert_eq!(longest_after(PERIOD + 1, 500), 900);
        assert_eq!(longest_after(2 * PERIOD + 1, 300), 500);
        assert_eq!(longest_after(5 * PERIOD, 100), 100);
    }
}
