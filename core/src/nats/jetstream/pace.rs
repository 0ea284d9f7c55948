//! How many messages are fired before the wiring must catch up.
//!
//! A large batch is cheap for each message. But a shutdown waits for all of it, and a failure repeats it.

use std::time::Duration;

const SMALLEST: usize = 16;
const GOAL: Duration = Duration::from_secs(1);

pub(super) struct Pace {
    pub(super) batch: usize,
    most: usize,
    /// What the last of the smallest batches took, or a quicker one since. A batch may take twice that even if it is over the goal,
    /// or slow handlers that run side by side would never be given enough to do.
    least_time: Duration,
}

impl Pace {
    pub(super) fn new(window: usize) -> Self {
        // Half of the window is left for the next batch to arrive in.
        let most = window.div_ceil(2);
        Self { batch: SMALLEST.min(most), most, least_time: Duration::ZERO }
    }

    pub(super) fn learn(&mut self, messages: usize, time: Duration) {
        self.least_time = if messages <= SMALLEST { time } else { time.min(self.least_time) };
        let goal = GOAL.max(self.least_time * 2);
        if time > goal || messages >= self.batch {
            let fitting = messages as u128 * goal.as_nanos() / time.as_nanos().max(1);
            let fitting = usize::try_from(fitting).unwrap_or(usize::MAX);
            self.batch = fitting.min(messages * 4).max(SMALLEST).min(self.most);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Duration, Pace};

    /// The batch that a backlog settles at, if `lanes` handlers run at once and each takes `millis`.
    fn settled(pace: &mut Pace, millis: u64, lanes: usize) -> usize {
        for _ in 0..10 {
            pace.learn(
                pace.batch,
                Duration::from_millis(millis * pace.batch.div_ceil(lanes) as u64),
            );
        }
        pace.batch
    }

    #[test]
    fn a_batch_follows_the_speed_of_the_handlers() {
        let pace = &mut Pace::new(512);
        assert_eq!(settled(pace, 0, 1), 256);
        assert_eq!(settled(pace, 10, 1), 100);
        assert_eq!(settled(pace, 150, 1), 32);
        assert_eq!(settled(pace, 1, 1), 256);
        assert_eq!(settled(&mut Pace::new(512), 2000, 64), 128);
        assert_eq!(settled(&mut Pace::new(1), 0, 1), 1);
    }

    #[test]
    fn a_slow_start_is_forgotten() {
        let pace = &mut Pace::new(512);
        pace.learn(16, Duration::from_secs(7));
        assert_eq!(settled(pace, 50, 1), 64);
    }

    #[test]
    fn a_trickle_changes_nothing() {
        let mut pace = Pace::new(512);
        pace.learn(1, Duration::from_micros(5));
        assert_eq!(pace.batch, 16);
    }
}
