//! Events and reactors that several of the suites use.

use eventwire::prelude::*;
use eventwire_tests::{Latch, Log};

#[derive(Event, Clone, Copy, Debug, PartialEq, Eq)]
pub struct Number(#[event(key)] pub u32);

#[derive(Event, Debug)]
#[event(reply = usize)]
pub struct Count;

/// Becomes this many `Number`s, counting from zero.
#[derive(Event, Debug)]
pub struct Burst(pub u32);

/// Keeps the numbers that it gets.
#[reactor]
pub mod keeper {
    use super::{Count, Number};

    #[state]
    #[derive(Default, Clone)]
    pub struct Keeper(pub Vec<u32>);

    #[on]
    fn number(keeper: &mut Keeper, number: Number) {
        keeper.0.push(number.0);
    }

    #[on(optional)]
    fn count(keeper: &Keeper, _: Count) -> usize {
        keeper.0.len()
    }
}

/// Logs each number, and then waits for its latch.
#[reactor]
pub mod slow {
    use super::{Latch, Log, Number};

    #[state]
    #[derive(Default, Clone)]
    pub struct Slow {
        pub seen: Log<u32>,
        pub latch: Latch,
    }

    #[on]
    async fn number(slow: &Slow, number: Number) {
        slow.seen.push(number.0);
        slow.latch.wait().await;
    }
}

#[reactor(emits(Number))]
pub mod source {
    use super::{Burst, Number};

    /// How many bursts it has begun.
    #[state]
    #[derive(Default)]
    pub struct Source(pub u32);

    #[on]
    fn burst(source: &mut Source, burst: Burst, cx: &mut Cx) {
        source.0 += 1;
        (0..burst.0).for_each(|number| cx.emit(Number(number)));
    }
}

#[wiring(inputs(Number, Count), capacity = 8)]
#[derive(Default)]
pub struct Keeping {
    pub keeper: keeper::Keeper,
}

#[wiring(inputs(Number), capacity = 1)]
pub struct OneSlot {
    pub slow: slow::Slow,
}

pub fn up_to(end: u32) -> Vec<u32> {
    (0..end).collect()
}
