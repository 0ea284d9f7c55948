use std::future::{pending, poll_fn};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use futures::channel::{mpsc, oneshot};
use futures::{FutureExt, StreamExt};

use super::hold::FULL_GRACE;
use super::{Clock, Hold, Skipper, Watch, inner_waker, now, sleep, timeout};
use crate::support::lock::guard;

const MILLI: Duration = Duration::from_millis(1);
const HOUR: Duration = Duration::from_hours(1);

struct Woken(AtomicBool, Thread);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::SeqCst);
        self.1.unpark();
    }
}

/// Runs `future` as an inline call runs a handler.
fn run<T>(clock: &Clock, future: impl Future<Output = T>) -> T {
    let woken = Arc::new(Woken(AtomicBool::new(false), thread::current()));
    let (waker, mut future) = (Waker::from(woken.clone()), pin!(future));
    let (mut watch, mut skipper) = (Watch::new(), Skipper::new(clock, None));
    clock.enter(|| {
        loop {
            let task = &mut Context::from_waker(&waker);
            if let Poll::Ready(output) = watch.poll(clock, task, |task| future.as_mut().poll(task))
            {
                return output;
            }
            while !woken.0.swap(false, Ordering::SeqCst) {
                skipper.pass_time(|| woken.0.load(Ordering::SeqCst));
            }
        }
    })
}

/// Whether the clock is held after one poll of `future`, which must stay pending.
fn holds(clock: &Clock, watch: &mut Watch, future: &mut (impl Future + Unpin)) -> bool {
    let task = &mut Context::from_waker(Waker::noop());
    assert!(clock.enter(|| watch.poll(clock, task, |task| future.poll_unpin(task))).is_pending());
    is_held(clock)
}

fn is_held(clock: &Clock) -> bool {
    !clock.holds().unwrap().time_left().is_zero()
}

fn real_work(length: Duration) -> oneshot::Receiver<()> {
    let (done, work) = oneshot::channel();
    thread::spawn(move || {
        thread::sleep(length);
        done.send(())
    });
    work
}

#[test]
fn a_watch_and_a_hold_are_one_word_and_can_be_sent() {
    fn size<T: Send>() -> usize {
        size_of::<T>()
    }
    assert_eq!([size::<Watch>(), size::<Hold>(), size::<Clock>()], [size_of::<usize>(); 3]);
}

#[test]
fn the_clock_stands_still_for_real_work_that_ends() {
    let clock = Clock::manual();
    let start = clock.now();
    assert!(run(&clock, async { timeout(HOUR, real_work(20 * MILLI)).await }).is_ok());
    assert_eq!(clock.now(), start);
    assert!(!is_held(&clock));
}

#[test]
fn a_time_out_expires_on_work_that_never_ends_beside_a_timer_that_repeats() {
    let (clock, (_kept, never)) = (Clock::manual(), oneshot::channel::<()>());
    let ticks = async {
        loop {
            sleep(1000 * MILLI).await;
        }
    };
    let work = futures::future::join(never, ticks);
    assert!(run(&clock, async { timeout(HOUR, work).await }).is_err());
}

#[test]
fn each_time_out_gets_its_own_real_time() {
    run(&Clock::manual(), async {
        for _ in 0..40 {
            assert!(timeout(600 * MILLI, real_work(20 * MILLI)).await.is_ok());
        }
    });
}

#[test]
fn a_time_out_expires_on_work_that_keeps_renewing_a_shorter_one() {
    let endless = async {
        loop {
            let _ = timeout(100 * MILLI, real_work(MILLI)).await;
        }
    };
    assert!(run(&Clock::manual(), async { timeout(200 * MILLI, endless).await }).is_err());
}

#[test]
fn only_a_wait_for_something_outside_holds_the_clock() {
    let (clock, mut watch) = (Clock::manual(), Watch::new());
    let (_kept, mut never) = mpsc::unbounded::<()>();
    assert!(holds(&clock, &mut watch, &mut never.next()));
    // The channel still has a waker from the poll above.
    assert!(!holds(&clock, &mut watch, &mut clock.enter(|| sleep(HOUR))));
    assert!(!holds(&clock, &mut watch, &mut pending::<()>()));
    let mut kept = None;
    let mut inner = poll_fn(|task| {
        kept = Some(inner_waker(&clock, task.waker()).into_owned());
        Poll::<()>::Pending
    });
    assert!(!holds(&clock, &mut watch, &mut inner));
    assert!(holds(&clock, &mut watch, &mut sleep(HOUR)), "a sleep in real time is outside");
    drop(watch);
    assert!(!is_held(&clock));
}

#[test]
fn a_sleep_that_is_dropped_within_a_poll_hides_no_other_wait() {
    let (clock, (_kept, never)) = (Clock::manual(), oneshot::channel::<()>());
    let mut future = pin!(async {
        futures::future::select(sleep(HOUR), std::future::ready(())).await;
        never.await
    });
    assert!(holds(&clock, &mut Watch::new(), &mut future));
}

#[test]
fn a_panic_ends_the_hold() {
    let (clock, mut watch) = (Clock::manual(), Watch::new());
    let (_kept, mut never) = oneshot::channel::<()>();
    assert!(holds(&clock, &mut watch, &mut never));
    assert!(guard(|| holds(&clock, &mut watch, &mut poll_fn::<(), _>(|_| panic!()))).is_err());
    assert!(!is_held(&clock));
}

#[test]
fn false_holds_use_up_the_grace_and_real_work_restores_it() {
    let clock = Clock::manual();
    let start = clock.now();
    run(&clock, async {
        for _ in 0..100_000 {
            let _hold = clock.hold();
            sleep(100 * MILLI).await;
        }
        assert_eq!(now() - start, 10_000_000 * MILLI);
    });
    let hold = clock.hold();
    assert!(clock.holds().unwrap().time_left() < FULL_GRACE / 100);
    thread::spawn(move || drop(hold)).join().unwrap();
    assert!(run(&clock, async { timeout(HOUR, real_work(20 * MILLI)).await }).is_ok());
}

#[test]
fn spinning_respects_a_hold_until_it_runs_out() {
    let clock = Clock::manual();
    let (start, _hold) = (Instant::now(), clock.hold());
    let mut skipper = Skipper::new(&clock, Some(clock.after(HOUR)));
    while skipper.spin() {}
    assert!(start.elapsed() >= FULL_GRACE);
}

#[cfg(feature = "tokio")]
mod inside_tokio {
    use tokio::task::yield_now;

    use super::*;

    fn on_scheduler<T>(work: impl FnOnce() -> T) -> T {
        tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async { work() })
    }

    #[test]
    fn a_handler_that_yields_goes_on() {
        let handler = async {
            for _ in 0..3000 {
                yield_now().await;
            }
        };
        on_scheduler(|| run(&Clock::manual(), handler));
    }

    #[test]
    fn a_yield_does_not_hold_the_clock_for_a_later_sleep() {
        let (clock, mut watch) = (Clock::manual(), Watch::new());
        let mut handler = pin!(yield_now().then(|()| sleep(HOUR)));
        on_scheduler(|| {
            assert!(holds(&clock, &mut watch, &mut handler));
            assert!(!holds(&clock, &mut watch, &mut handler));
        });
    }

    #[test]
    fn a_time_out_expires_on_a_handler_that_yields_for_ever() {
        let endless = async {
            loop {
                yield_now().await;
            }
        };
        let limited = async { timeout(HOUR, endless).await };
        assert!(on_scheduler(|| run(&Clock::manual(), limited)).is_err());
    }

    #[test]
    fn a_real_wait_is_not_polled_over_and_over() {
        let (mut work, mut polls) = (real_work(50 * MILLI), 0);
        let counted = poll_fn(|task| {
            polls += 1;
            work.poll_unpin(task)
        });
        on_scheduler(|| run(&Clock::manual(), counted)).unwrap();
        assert!(polls < 10, "{polls} polls");
    }
}
