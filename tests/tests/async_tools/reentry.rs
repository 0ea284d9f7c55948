//! The `Clone`, `Drop`, `Hash` and `Eq` of a key or an item may call what holds it.

use std::cell::RefCell;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use eventwire::executor::Threads;
use eventwire::future::{Promise, PromiseRing};
use eventwire::stream::{ChannelBuilder, Refused};
use eventwire::sync::LoadingCache;
use eventwire_tests::{Log, with_watchdog};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Call {
    Clone,
    Drop,
    Hash,
    Eq,
}

thread_local! {
    static HOOK: RefCell<Option<Box<dyn Fn(Call)>>> = const { RefCell::new(None) };
}

/// Tells this thread's hook of each call. All have one hash, so a table has to compare them.
#[derive(Debug)]
struct Spy(u32);

/// Calls that the hook itself causes are not told.
fn tell(call: Call) {
    if let Some(hook) = HOOK.take() {
        hook(call);
        HOOK.set(Some(hook));
    }
}

fn with_hook(hook: impl Fn(Call) + 'static, test: impl FnOnce()) {
    HOOK.set(Some(Box::new(hook)));
    test();
    drop(HOOK.take());
}

impl Clone for Spy {
    fn clone(&self) -> Self {
        tell(Call::Clone);
        Self(self.0)
    }
}

impl Drop for Spy {
    fn drop(&mut self) {
        tell(Call::Drop);
    }
}

impl Hash for Spy {
    fn hash<H: Hasher>(&self, _: &mut H) {
        tell(Call::Hash);
    }
}

impl PartialEq for Spy {
    fn eq(&self, other: &Self) -> bool {
        tell(Call::Eq);
        self.0 == other.0
    }
}

impl Eq for Spy {}

#[test]
fn a_caches_keys_and_values_may_call_it() {
    with_watchdog(|| {
        let load = async |key: Spy| Ok::<_, ()>(key);
        let cache = LoadingCache::builder(Threads::new(), load).max_entries(2).build();
        let same = cache.clone();
        with_hook(
            move |_| drop(same.peek(&Spy(0))),
            || {
                for key in [1, 2, 1, 3] {
                    assert_eq!(cache.get(Spy(key)).wait(), Ok(Spy(key)));
                }
                cache.insert(Spy(1), Spy(10));
                assert_eq!(cache.entries(), [(Spy(3), Ok(Spy(3))), (Spy(1), Ok(Spy(10)))]);
                cache.remove(&Spy(3));
                assert_eq!([1, 3].map(|key| cache.peek(&Spy(key))), [Some(Ok(Spy(10))), None]);
                cache.sweep();
                cache.clear();
            },
        );
    });
}

#[test]
fn a_key_that_is_replaced_while_it_is_compared_is_still_held_once() {
    with_watchdog(|| {
        let cache = LoadingCache::builder(Threads::new(), async |_: Spy| Ok::<_, ()>(0)).build();
        cache.insert(Spy(1), 1);
        let (same, is_done) = (cache.clone(), std::cell::Cell::new(false));
        let replace = move |call| {
            if call == Call::Eq && !is_done.replace(true) {
                same.remove(&Spy(1));
                same.insert(Spy(1), 2);
            }
        };
        with_hook(replace, || assert_eq!(cache.get(Spy(1)).wait(), Ok(2)));
        assert_eq!(cache.entries(), [(Spy(1), Ok(2))]);
    });
}

#[test]
fn a_rings_keys_may_call_it_except_to_compare() {
    with_watchdog(|| {
        let ring = Rc::new(PromiseRing::<Spy, u32>::new(2));
        let same = ring.clone();
        let look = move |call| {
            if call != Call::Eq {
                same.get(&Spy(0));
            }
        };
        with_hook(look, || {
            for key in [1, 2, 1, 3] {
                assert_eq!(
                    ring.get_or_insert_with(Spy(key), || Promise::ready(key)).wait(),
                    Ok(key)
                );
            }
            assert!(ring.insert(Spy(2), Promise::ready(20)).is_some());
            let held = [1, 2, 3].map(|key| ring.get(&Spy(key)).map(|promise| promise.wait()));
            assert_eq!(held, [None, Some(Ok(20)), Some(Ok(3))]);
        });
    });
}

#[test]
fn the_clone_of_a_peeked_item_may_send_and_count() {
    with_watchdog(|| {
        let (sender, receiver) = ChannelBuilder::unbounded().build();
        sender.try_send(Spy(1)).unwrap();
        let same = receiver.clone();
        let send = move |call| {
            if call == Call::Clone {
                assert_eq!(same.len(), 1);
                sender.try_send(Spy(2)).unwrap();
            }
        };
        with_hook(send, || assert_eq!(receiver.peek(), Some(Spy(1))));
        assert_eq!([(); 3].map(|()| receiver.try_recv()), [Some(Spy(1)), Some(Spy(2)), None]);
    });
}

#[test]
fn a_peeked_item_stays_first_if_its_clone_panics() {
    let (sender, receiver) = ChannelBuilder::unbounded().build();
    [1, 2].into_iter().for_each(|item| sender.try_send(Spy(item)).unwrap());
    with_hook(|_| panic!("a bug in `clone`"), || assert!(crate::panics(|| receiver.peek())));
    assert_eq!([(); 2].map(|()| receiver.try_recv()), [Some(Spy(1)), Some(Spy(2))]);
}

#[test]
fn peeking_on_one_thread_does_not_reorder_what_another_receives() {
    with_watchdog(|| {
        let (sender, receiver) = ChannelBuilder::unbounded().build();
        (0..20_000).for_each(|item| sender.try_send(item).unwrap());
        std::thread::scope(|scope| {
            scope.spawn(|| while receiver.peek().is_some() {});
            let taken: Vec<_> = std::iter::from_fn(|| receiver.try_recv()).collect();
            assert!(taken.into_iter().eq(0..20_000));
        });
    });
}

#[test]
fn an_item_that_goes_with_the_last_receiver_may_call_the_channel() {
    with_watchdog(|| {
        let ((sender, receiver), log) = (ChannelBuilder::unbounded().build(), Log::default());
        sender.try_send(Spy(1)).unwrap();
        let refusals = log.clone();
        let send =
            move |_| refusals.push(matches!(sender.try_send(Spy(2)), Err(Refused::Closed(_))));
        with_hook(send, || drop(receiver));
        assert_eq!(log.entries(), [true]);
    });
}
