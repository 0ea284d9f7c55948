//! A rate limiter for any event that comes from a client.

use eventwire::prelude::*;

pub use self::reactor::Limiter;

#[reactor(emits(E, ToClient))]
mod reactor {
    use std::collections::HashMap;
    use std::marker::PhantomData;
    use std::time::Duration;

    use crate::client::{ConnectionId, FromClient, Notice, ToClient};

    #[state]
    pub struct Limiter<E: FromClient> {
        per_second: u32,
        passed: HashMap<ConnectionId, u32>,
        event: PhantomData<E>,
    }

    impl<E: FromClient> Limiter<E> {
        pub fn new(per_second: u32) -> Self {
            Self { per_second, passed: HashMap::new(), event: PhantomData }
        }
    }

    #[on]
    fn pass<E: FromClient>(limiter: &mut Limiter<E>, event: E, cx: &mut Cx<E>) {
        let passed = limiter.passed.entry(event.connection()).or_default();
        if *passed < limiter.per_second {
            *passed += 1;
            cx.emit(event);
        } else {
            cx.emit(ToClient(event.connection(), Notice::SlowDown));
        }
    }

    #[on(every = Duration::from_secs(1))]
    fn refill<E: FromClient>(limiter: &mut Limiter<E>) {
        limiter.passed.clear();
    }
}
