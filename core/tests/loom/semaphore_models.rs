//! The permits under a channel, whose streams and sinks may stop waiting without saying so.

use std::task::Waker;

use futures::FutureExt;
use loom::future::block_on;
use loom::sync::Arc;

use crate::permits::Refusal;
use crate::semaphore::{Acquire, PollSemaphore, WaiterKind};
use crate::{model, spawn};

const KINDS: [WaiterKind; 2] = [WaiterKind::Reserving, WaiterKind::Polling];

#[test]
fn a_stale_waiter_keeps_neither_a_permit_nor_a_wake_from_those_behind_it() {
    for kinds in KINDS.into_iter().flat_map(|first| KINDS.map(|second| [first, second])) {
        model(move || {
            let semaphore = Arc::new(PollSemaphore::new(0));
            let mut stale = Acquire::new(&*semaphore, WaiterKind::Polling);
            assert!(stale.poll(Waker::noop()).is_pending());
            let waiters = kinds.map(|kind| {
                spawn(&semaphore, move |semaphore| {
                    block_on(semaphore.acquire(kind)).unwrap();
                    semaphore.release(1);
                })
            });
            semaphore.release(1);
            waiters.into_iter().for_each(|waiter| waiter.join().unwrap());
            assert_eq!([(); 2].map(|()| semaphore.try_acquire()), [Ok(()), Err(Refusal::Busy)]);
        });
    }
}

#[test]
fn a_waiter_that_gives_up_behind_a_stale_one_passes_its_wake_on() {
    for kind in KINDS {
        model(move || {
            let semaphore = Arc::new(PollSemaphore::new(0));
            let mut stale = Acquire::new(&*semaphore, WaiterKind::Polling);
            assert!(stale.poll(Waker::noop()).is_pending());
            let quitter = spawn(&semaphore, |semaphore| {
                if semaphore.acquire(WaiterKind::Reserving).now_or_never().is_some() {
                    semaphore.release(1);
                }
            });
            let stayer = spawn(&semaphore, move |semaphore| block_on(semaphore.acquire(kind)));
            semaphore.release(1);
            quitter.join().unwrap();
            assert_eq!(stayer.join().unwrap(), Ok(()));
            assert_eq!(semaphore.try_acquire(), Err(Refusal::Busy));
        });
    }
}
