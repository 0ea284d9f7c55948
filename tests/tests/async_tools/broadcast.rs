//! Broadcasts, and what is derived from them.

use std::sync::Arc;
use std::thread;

use eventwire::executor::Threads;
use eventwire::future::{Promise, PromiseError};
use eventwire::stream::{BroadcastReceiver, Overflow, Publisher, Refused};
use eventwire_tests::{Log, Task, eventually, with_watchdog};
use futures::executor::{LocalPool, block_on};
use futures::task::SpawnExt;
use futures::{StreamExt, stream};

use crate::{logger, panics};

fn drain<T>(subscriber: &mut BroadcastReceiver<T>) -> Vec<T> {
    std::iter::from_fn(|| subscriber.try_recv()).collect()
}

fn add_all(publisher: &Publisher<u32>, items: impl IntoIterator<Item = u32>) {
    items.into_iter().for_each(|item| publisher.try_add(item).unwrap());
}

#[test]
fn a_burst_without_yielding_loses_nothing_on_one_thread() {
    let (mut pool, publisher) = (LocalPool::new(), Publisher::new());
    let subscribe = |capacity| publisher.broadcast().subscribe_with(capacity, Overflow::Wait);
    let readers = [0, 1, 7, 1024].map(|capacity| {
        pool.spawner().spawn_with_handle(subscribe(capacity).collect::<Vec<_>>()).unwrap()
    });
    pool.run_until(stream::iter(0..5000).map(Ok).forward(publisher)).unwrap();
    for reader in readers {
        assert_eq!(pool.run_until(reader), (0..5000).collect::<Vec<_>>());
    }
}

#[test]
fn every_kind_of_listener_sees_one_order_from_many_publishers() {
    with_watchdog(|| {
        let (publisher, in_line, on_executor) = (Publisher::new(), Log::default(), Log::default());
        let (numbers, note) = (publisher.broadcast(), logger(&on_executor));
        let _in_line = numbers.listen(logger(&in_line));
        let _on_executor = numbers.listen_on(Threads::new(), move |number| note(&number)).unwrap();
        let subscriber = numbers.subscribe_with(4, Overflow::Wait);
        for sender in 0..4 {
            let publisher = publisher.clone();
            thread::spawn(move || {
                (0..2000).for_each(|at| publisher.add_blocking(at * 4 + sender).unwrap());
            });
        }
        drop(publisher);
        let seen: Vec<u32> = block_on(subscriber.collect());
        on_executor.wait_for(8000);
        assert_eq!((&in_line.entries(), &on_executor.entries()), (&seen, &seen));
        assert!(
            (0..4).all(|sender| seen.iter().filter(|number| *number % 4 == sender).is_sorted())
        );
    });
}

#[test]
fn each_subscriber_chooses_what_its_overflow_does() {
    let publisher = Publisher::new();
    let subscribe = |overflow| publisher.broadcast().subscribe_with(2, overflow);
    let [mut newest, mut oldest] = [Overflow::DropNewest, Overflow::DropOldest].map(subscribe);
    add_all(&publisher, 1..=3);
    let mut patient = subscribe(Overflow::Wait);
    add_all(&publisher, 4..=5);
    assert_eq!(publisher.try_add(6), Err(Refused::Full(6)));
    drop(Task::waiting(publisher.add(7)));
    let mut waiting = Task::waiting(publisher.add(8));
    assert_eq!((patient.try_recv(), waiting.finish()), (Some(4), Ok(())));
    assert_eq!([&mut newest, &mut oldest, &mut patient].map(drain), [[1, 2], [5, 8], [5, 8]]);
    assert_eq!([newest, oldest, patient].map(|subscriber| subscriber.dropped()), [4, 4, 0]);
}

#[test]
fn a_waiting_publisher_is_freed_by_a_dropped_subscriber_or_by_closing() {
    let publisher = Publisher::new();
    let full =
        || (publisher.broadcast().subscribe_with(1, Overflow::Wait), add_all(&publisher, [0])).0;
    let (subscriber, mut waiting) = (full(), Task::waiting(publisher.add(1)));
    drop(subscriber);
    assert_eq!(waiting.finish(), Ok(()));
    let (mut subscriber, mut waiting) = (full(), Task::waiting(publisher.add(2)));
    let (completer, trigger) = Promise::<()>::pending();
    let _closer = publisher.close_on(&trigger);
    let mut closed = Task::waiting(publisher.broadcast().closed());
    completer.complete(());
    assert_eq!((waiting.finish(), closed.finish()), (Err(Refused::Closed(2)), Ok(())));
    assert_eq!([(); 2].map(|()| subscriber.recv_blocking()), [Some(0), None]);
}

#[test]
fn a_callback_may_add_listen_and_cancel_without_deadlock_or_a_deep_stack() {
    with_watchdog(|| {
        let (publisher, log) = (Publisher::new(), Log::default());
        let (inner, inner_log) = (publisher.clone(), log.clone());
        let _listener = publisher.broadcast().listen(move |&left: &u32| match left {
            0 => inner.close(),
            // More than may be pending for any other publisher.
            100_000 => (200_000..201_000)
                .chain([99_999])
                .for_each(|next| inner.add_blocking(next).unwrap()),
            100_001.. => inner.broadcast().listen(|_| unreachable!()).cancel(),
            _ => {
                if left == 3 {
                    inner.broadcast().listen(logger(&inner_log)).detach();
                }
                inner.add_blocking(left - 1).unwrap();
            }
        });
        add_all(&publisher, [100_000]);
        assert_eq!(log.entries(), [2, 1, 0]);
    });
}

#[test]
fn a_panic_in_one_listener_reaches_the_publisher_and_spares_the_others() {
    let (publisher, log) = (Publisher::new(), Log::default());
    let numbers = publisher.broadcast();
    let _listeners =
        (numbers.listen(|number| assert_ne!(*number, 1)), numbers.listen(logger(&log)));
    let mut subscriber = numbers.subscribe();
    assert!(panics(|| add_all(&publisher, [1])));
    add_all(&publisher, [2]);
    assert_eq!((log.entries(), drain(&mut subscriber)), (vec![1, 2], vec![1, 2]));
}

#[test]
fn a_listener_on_an_executor_ends_when_it_is_cancelled() {
    let (publisher, alive) = (Publisher::<u32>::new(), Arc::new(()));
    let held = alive.clone();
    drop(publisher.broadcast().listen_on(Threads::new(), move |_| drop(held.clone())).unwrap());
    eventually(|| Arc::strong_count(&alive) == 1);
}

#[test]
fn derived_broadcasts_need_no_executor_and_close_with_their_source() {
    let publisher = Publisher::<u32>::new();
    let numbers = publisher.broadcast();
    let (even, odd) = numbers.split(|number| number % 2 == 0);
    let repeated = numbers
        .filter_map(|number| number.checked_sub(2))
        .derive(|&count, add| (0..count).for_each(|_| add(count)));
    let subscribers = [even.subscribe(), odd.map(|odd| odd * 10).subscribe(), repeated.subscribe()];
    let (found, missing) = (numbers.first(|number| *number > 2), odd.first(|_| false));
    let closed = numbers.filter(|_| true).closed();
    drop((even, odd, repeated));
    add_all(&publisher, 1..=4);
    assert!(closed.peek().is_none());
    drop(publisher);
    let all = subscribers.map(|subscriber| block_on(subscriber.collect::<Vec<_>>()));
    assert_eq!(all, [vec![2, 4], vec![10, 30], vec![1, 2, 2]]);
    assert_eq!(
        (found.wait(), missing.wait(), closed.wait()),
        (Ok(3), Err(PromiseError::Abandoned), Ok(()))
    );
}

#[test]
fn a_dropped_derived_broadcast_detaches() {
    let (publisher, log) = (Publisher::new(), Log::default());
    let listener = publisher.broadcast().map(logger(&log)).filter(|()| true).listen(|()| {});
    add_all(&publisher, [1]);
    drop(listener);
    add_all(&publisher, [2]);
    assert_eq!(log.entries(), [1]);
}

#[test]
fn a_long_chain_of_derived_broadcasts_needs_no_deep_stack() {
    with_watchdog(|| {
        let publisher = Publisher::new();
        let chain =
            || (0..20_000).fold(publisher.broadcast(), |link, _| link.map(|number| number + 1));
        drop(chain());
        let subscriber = chain().subscribe();
        add_all(&publisher, [0, 1]);
        publisher.close();
        assert_eq!(block_on(subscriber.collect::<Vec<_>>()), [20_000, 20_001]);
    });
}

#[test]
fn a_full_subscriber_slows_the_sources_of_derived_and_joined_broadcasts() {
    let (source, merged) = (Publisher::new(), Publisher::new());
    let joined = merged.join(&source.broadcast().map(|number| number + 1));
    let mut subscriber =
        merged.broadcast().map(|number| number * 2).subscribe_with(1, Overflow::Wait);
    add_all(&source, [1]);
    let mut waiting = Task::waiting(source.add(2));
    assert_eq!((subscriber.try_recv(), waiting.finish()), (Some(4), Ok(())));
    assert_eq!(source.try_add(3), Err(Refused::Full(3)));
    drop(joined);
    add_all(&source, [4]);
    assert_eq!(drain(&mut subscriber), [6]);
}

#[test]
fn a_broadcast_stays_open_until_all_that_it_has_joined_has_ended() {
    let (source, merged, (completer, promise)) =
        (Publisher::new(), Publisher::new(), Promise::<u32>::pending());
    merged.join(&source.broadcast()).detach();
    merged.join_promise(&promise).detach();
    let (streaming, mut all) = (
        merged.join_stream(stream::iter([3, 4])),
        Task::waiting(merged.broadcast().subscribe().collect::<Vec<_>>()),
    );
    drop(merged);
    add_all(&{ source }, [1]);
    completer.complete(2);
    all.assert_waiting();
    block_on(streaming);
    assert_eq!(all.finish(), [1, 2, 3, 4]);
}

#[test]
fn a_receiver_tells_an_empty_buffer_from_the_end() {
    let publisher = eventwire::stream::Publisher::new();
    let (sender, channel) = eventwire::stream::ChannelBuilder::unbounded().build();
    let mut receiver =
        publisher.broadcast().subscribe_with(1, eventwire::reactor::Overflow::Refuse);
    assert_eq!(
        (receiver.try_recv(), receiver.has_ended(), channel.has_ended()),
        (None, false, false)
    );
    for item in [1, 2] {
        publisher.try_add(item).unwrap();
    }
    sender.try_send(1).unwrap();
    drop((publisher, sender));
    assert!(!receiver.has_ended() && !channel.has_ended());
    assert_eq!(
        (receiver.try_recv(), receiver.dropped(), channel.try_recv()),
        (Some(1), 1, Some(1))
    );
    assert_eq!(
        (receiver.try_recv(), receiver.has_ended(), channel.has_ended()),
        (None, true, true)
    );
}

#[test]
fn a_publisher_counts_all_that_would_get_its_next_item() {
    let (publisher, other) = (Publisher::<u8>::new(), Publisher::new());
    let (source, mut counts) = (publisher.broadcast(), Vec::new());
    let mut count = || counts.push(publisher.subscriber_count());
    count();
    let (receiver, listener) = (source.subscribe(), source.listen(|_| {}));
    count();
    let (mapped, joined) = (source.map(|number| *number), other.join(&source));
    let behind_the_map = [mapped.subscribe(), mapped.subscribe()];
    count();
    drop((receiver, joined));
    count();
    drop((listener, mapped, behind_the_map));
    count();
    let _first = source.first(|_| true);
    count();
    publisher.try_add(1).unwrap();
    count();
    source.listen(|_| {}).detach();
    let (_receiver, listener) = (source.subscribe(), source.listen(|_| {}));
    count();
    publisher.close();
    drop((listener, source.listen(|_| {})));
    count();
    assert_eq!(counts, [0, 2, 4, 2, 0, 1, 0, 3, 0]);
}
