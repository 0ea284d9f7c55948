//! The events and reactors that several suites use.

use eventwire::prelude::*;
use eventwire_tests::{Latch, Log};

#[derive(Event, Clone, Copy, Debug, PartialEq, Eq)]
pub struct Number(#[event(key)] pub u32);

#[derive(Event, Debug)]
#[event(reply = usize)]
pub struct Count;

/// Logs each number, and then waits for its latch.
#[reactor]
pub mod gated {
    use super::{Count, Latch, Log, Number};

    #[state]
    #[derive(Clone)]
    pub struct Gated(pub Log<u32>, pub Latch);

    #[on]
    async fn number(gated: &mut Gated, number: Number) {
        gated.0.push(number.0);
        gated.1.wait().await;
    }

    #[on(optional)]
    fn count(gated: &Gated, _: Count) -> usize {
        gated.0.entries().len()
    }
}

#[reactor]
pub mod list {
    use super::Number;

    #[state]
    #[derive(Clone, Default, Debug)]
    pub struct List(pub Vec<u32>);

    #[on]
    fn number(list: &mut List, number: Number) {
        list.0.push(number.0);
    }
}

pub fn up_to(end: u32) -> Vec<u32> {
    (0..end).collect()
}
