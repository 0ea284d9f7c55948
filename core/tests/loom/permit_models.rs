//! The permits under the semaphore and the bounded pool.

use futures::FutureExt;
use loom::future::block_on;
use loom::sync::Arc;

use crate::permits::{Permits, Refusal};
use crate::{model, spawn};

#[test]
fn a_waiter_that_gives_up_never_keeps_the_permit_from_the_next() {
    model(|| {
        let permits = Arc::new(Permits::new(0));
        let quitter = spawn(&permits, |permits| {
            if permits.take(1).now_or_never().is_some() {
                permits.give_back(1);
            }
        });
        let stayer = spawn(&permits, |permits| block_on(permits.take(1)));
        permits.give_back(1);
        quitter.join().unwrap();
        assert_eq!((stayer.join().unwrap(), permits.try_take(1)), (Ok(()), Err(Refusal::Busy)));
    });
}

#[test]
fn closing_wakes_a_waiter_whenever_it_comes() {
    model(|| {
        let permits = Arc::new(Permits::new(0));
        let waiter = spawn(&permits, |permits| block_on(permits.take(1)));
        permits.close();
        assert_eq!(waiter.join().unwrap(), Err(Refusal::Closed));
    });
}
