//! The guards, and the order of the hooks.

use std::cell::RefCell;
use std::panic::catch_unwind;
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

use eventwire::pool::{PoolSet, SharedPooled};
use eventwire::prelude::*;
use eventwire_tests::{Log, Runner, on_every_runner};

use crate::Census;

fn logging_pool(log: &Log<String>) -> Pool<String> {
    let hook = |name: &'static str| {
        let log = log.clone();
        move |text: &str| {
            log.push(format!("{name} {text}"));
            assert!(text != name, "the hook panics");
        }
    };
    let [borrow, test, reset, reject] = ["borrow", "test", "reset", "reject"].map(hook);
    Pool::builder()
        .create(|| "new".into())
        .on_borrow(move |text: &mut String| borrow(text))
        .reuse_if(move |text| {
            test(text);
            !matches!(&text[..], "bad" | "reject")
        })
        .reset(move |text| {
            reset(text);
            *text = if text == "poison" { "borrow".into() } else { "clean".into() };
        })
        .on_reject(move |text| reject(&text))
        .build()
}

#[test]
fn the_test_sees_the_used_value_and_only_an_accepted_one_is_reset() {
    let log = Log::default();
    let pool = logging_pool(&log);
    *pool.get() = "good".into();
    *pool.get() = "bad".into();
    pool.put("outside".into());
    let expected = "borrow new, test good, reset good, borrow clean, test bad, reject bad, \
                    test outside, reset outside";
    assert_eq!(log.entries().join(", "), expected);
    assert_eq!(*pool.get(), "clean");
}

#[test]
fn a_panic_in_any_hook_costs_one_value_and_leaves_the_pool_sound() {
    let pool = logging_pool(&Log::default());
    for trigger in ["test", "reset", "reject", "poison"] {
        let outcome = catch_unwind(|| {
            *pool.get() = trigger.into();
            drop(pool.get());
        });
        assert!(outcome.is_err(), "{trigger}");
        assert_eq!((pool.stats().in_use, pool.stats().idle), (0, 0));
        assert_eq!(Pooled::detach(pool.get()), "new");
    }
}

#[test]
fn a_hook_that_panics_during_another_panic_does_not_abort() {
    let pool = logging_pool(&Log::default());
    let panic = catch_unwind(|| {
        pool.with(|text| {
            *text = "reset".into();
            panic!("the first");
        })
    });
    assert_eq!(panic.unwrap_err().downcast_ref(), Some(&"the first"));
    pool.assert_all_returned();
}

#[test]
fn a_hook_may_use_its_own_pool() {
    static POOL: OnceLock<Pool<u8>> = OnceLock::new();
    let reset = |depth: &mut u8| {
        if let Some(less) = std::mem::take(depth).checked_sub(1) {
            *POOL.get().unwrap().get() = less;
            POOL.get().unwrap().collect();
        }
    };
    let pool = POOL.get_or_init(|| Pool::builder().reset(reset).build());
    *pool.get() = 5;
    assert_eq!((pool.stats().in_use, *pool.get()), (0, 0));
}

#[test]
fn a_detached_value_is_neither_reset_nor_counted() {
    let pool = Pool::<String>::new();
    let mut text = pool.get();
    text.push('x');
    assert_eq!(Pooled::detach(text), "x");
    assert_eq!((pool.stats().in_use, pool.stats().idle), (0, 0));
}

#[test]
fn a_value_releases_the_pooled_values_that_it_owns() {
    #[derive(Reset, Default)]
    struct Message {
        topic: Option<Pooled<String>>,
        parts: Vec<Pooled<String>>,
    }

    let (messages, strings) = (Pool::<Message>::new(), Pool::<String>::new());
    let mut message = messages.get();
    message.topic = Some(strings.get());
    message.parts.extend([strings.get(), strings.get()]);
    drop(message);
    assert_eq!((strings.stats().idle, strings.stats().in_use, messages.stats().idle), (3, 0, 1));
}

#[test]
fn a_shared_value_can_be_changed_again_by_its_last_owner() {
    let pool = Pool::<String>::new();
    let first = Pooled::share(pool.get());
    let second = eventwire::pool::SharedPooled::try_unshare(first.clone()).unwrap_err();
    drop(first);
    eventwire::pool::SharedPooled::try_unshare(second).unwrap().push('x');
    assert_eq!((pool.stats().idle, &Pooled::share(pool.get())[..]), (1, ""));
}

#[derive(Event, Reset, Default)]
pub struct Frame(Vec<u8>);

#[reactor]
mod viewer {
    #[state]
    pub struct Viewer(pub usize);

    #[on]
    fn frame(viewer: &mut Viewer, frame: super::SharedPooled<super::Frame>) {
        viewer.0 += frame.0.len();
    }
}

on_every_runner!(a_shared_event_goes_back_after_its_last_receiver);

fn a_shared_event_goes_back_after_its_last_receiver(runner: Runner) {
    #[wiring(inputs(SharedPooled<Frame>), capacity = 4)]
    struct App(viewer::Viewer, viewer::Viewer);

    let (mut app, pool) = (runner.start(App(viewer::Viewer(0), viewer::Viewer(0))), Pool::new());
    for _ in 0..1000 {
        let mut frame: Pooled<Frame> = pool.get();
        frame.0.push(1);
        app.fire(Pooled::share(frame)).unwrap();
    }
    let App(left, right) = app.shutdown().unwrap();
    assert_eq!((left.0, right.0), (1000, 1000));
    pool.assert_all_returned();
}

#[test]
fn values_that_are_not_send_have_a_pool_on_their_thread() {
    thread_local!(static NODES: Pool<Vec<Rc<RefCell<u8>>>> = const { Pool::new() });
    let node = Rc::default();
    NODES.with(|pool| pool.get().push(Rc::clone(&node)));
    assert_eq!((Rc::strong_count(&node), NODES.with(|pool| pool.get().capacity() > 0)), (1, true));
}

#[test]
fn a_set_has_one_pool_for_each_type() {
    let (set, census) = (PoolSet::new(), Census::default());
    assert!(set.insert(census.pool().build()).is_none());
    drop((set.find::<Arc<()>>().unwrap().get(), set.get::<String>(), set.get::<String>()));
    assert_eq!((set.pool::<String>().stats().idle, census.alive()), (2, 1));
    assert!(set.find::<u8>().is_none());
    set.collect();
    set.collect();
    assert_eq!((set.pool::<String>().stats().idle, census.alive()), (0, 0));
}

#[test]
fn a_shard_returns_its_values_to_the_pool_and_a_strangers_to_theirs() {
    let (pool, other) = (Pool::<String>::new(), Pool::<String>::new());
    let mut shard = pool.shard();
    shard.put(other.get());
    std::thread::spawn(move || (0..10).for_each(|_| shard.with(|text| text.push('x'))))
        .join()
        .unwrap();
    assert!(pool.get().capacity() > 0);
    assert_eq!((pool.stats().hits, pool.stats().misses, other.stats().idle), (10, 1, 1));
}
