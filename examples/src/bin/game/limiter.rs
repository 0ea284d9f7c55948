//! A rate limiter for any packet that comes from a connection.

use eventwire::prelude::*;

pub use self::reactor::Limiter;

#[reactor(emits(Received<P>, Closed<Request>, Transmit<Notice>))]
mod reactor {
    use std::collections::HashMap;
    use std::marker::PhantomData;
    use std::time::Duration;

    use eventwire::Event;
    use eventwire::net::{Closed, ConnectionId, Received, Transmit};

    use crate::protocol::{Notice, Request};

    #[state]
    pub struct Limiter<P: Event> {
        per_second: u32,
        passed: HashMap<ConnectionId, u32>,
        packet: PhantomData<P>,
    }

    impl<P: Event> Limiter<P> {
        pub fn new(per_second: u32) -> Self {
            Self { per_second, passed: HashMap::new(), packet: PhantomData }
        }
    }

    #[on]
    fn pass<P: Event>(limiter: &mut Limiter<P>, received: Received<P>, cx: &mut Cx<P>) {
        let passed = limiter.passed.entry(received.0).or_default();
        if *passed < limiter.per_second {
            *passed += 1;
            cx.emit(received);
        } else {
            cx.emit(Transmit::to(received.0, Notice::SlowDown));
        }
    }

    #[on]
    fn closed<P: Event>(_: &Limiter<P>, closed: Closed<Request>, cx: &mut Cx<P>) {
        cx.emit(closed);
    }

    #[on(every = Duration::from_secs(1))]
    fn refill<P: Event>(limiter: &mut Limiter<P>) {
        limiter.passed.clear();
    }
}
