//! A wait that is given up keeps nothing from anyone else, also when its handle lives on.

use std::sync::Arc;

use eventwire::stream::{ChannelBuilder, Collector, Processor, Publisher, Refused};
use eventwire_tests::{Latch, Task, with_watchdog};
use futures::executor::{LocalPool, block_on};
use futures::task::LocalSpawnExt;
use futures::{FutureExt, SinkExt, StreamExt, stream};

#[test]
fn a_cancelled_next_keeps_no_item() {
    let (sender, mut first) = ChannelBuilder::bounded(4).build();
    let second = first.clone();
    drop(Task::waiting(first.next()));
    sender.try_send(1).unwrap();
    assert_eq!(second.try_recv(), Some(1));

    drop(Task::waiting(first.next()));
    sender.try_send(2).unwrap();
    assert_eq!(first.recv().now_or_never(), Some(Some(2)));
}

#[test]
fn cancelled_nexts_do_not_swallow_the_wake_of_a_receiver_behind_them() {
    let (sender, receiver) = ChannelBuilder::bounded(4).build();
    let [mut first, mut second, mut third] = [(); 3].map(|()| receiver.clone());
    drop([Task::waiting(first.next()), Task::waiting(second.next())]);
    let (mut by_next, mut by_recv) = (Task::waiting(third.next()), Task::waiting(receiver.recv()));
    sender.try_send(1).unwrap();
    assert_eq!(by_next.finish(), Some(1));
    by_recv.assert_waiting();
    sender.try_send(2).unwrap();
    assert_eq!(by_recv.finish(), Some(2));
}

#[test]
fn a_next_that_is_cancelled_after_its_wake_leaves_the_item_to_another() {
    let collector = Collector::new();
    let mut stream = collector.receiver();
    let (woken, mut other) = (Task::waiting(stream.next()), Task::waiting(collector.take()));
    collector.sender().try_send(1).unwrap();
    drop(woken);
    assert_eq!(other.finish(), Some(1));
}

#[test]
fn a_cancelled_feed_keeps_no_slot() {
    let (mut sink, receiver) = ChannelBuilder::bounded(1).build();
    let sender = sink.clone();
    sender.try_send(0).unwrap();
    drop(Task::waiting(sink.feed(1)));
    let mut waiting = Task::waiting(sender.send(2));
    assert_eq!(receiver.try_recv(), Some(0));
    assert_eq!((waiting.finish(), receiver.try_recv()), (Ok(()), Some(2)));

    sender.try_send(3).unwrap();
    drop(Task::waiting(sink.feed(4)));
    assert_eq!(receiver.try_recv(), Some(3));
    assert_eq!([5, 6].map(|item| sink.try_send(item)), [Ok(()), Err(Refused::Full(6))]);
}

#[test]
fn a_sink_is_not_starved_by_a_sender_that_is_always_polled_before_it() {
    with_watchdog(|| {
        for capacity in [1, 8] {
            let (sender, receiver) = ChannelBuilder::bounded(capacity).build();
            let sink = sender.clone();
            let flood = async move { while sender.send("send").await.is_ok() {} };
            let forward = stream::repeat(Ok("sink")).forward(sink);
            let mut pool = LocalPool::new();
            pool.spawner().spawn_local(futures::future::join(flood, forward).map(drop)).unwrap();
            let items: Vec<_> = pool.run_until(receiver.take(100 * capacity).collect());
            let from_sink = items.iter().filter(|item| **item == "sink").count();
            assert!((20..items.len() - 20).contains(&from_sink), "{from_sink} from the sink");
        }
    });
}

#[test]
fn threads_that_keep_giving_up_lose_no_item_and_no_wake() {
    const ITEMS: u32 = 5000;
    with_watchdog(|| {
        let (sender, receiver) = ChannelBuilder::bounded(1).build();
        // These stay alive, and in line, after their threads have stopped polling them.
        let (mut sink, mut stream) = (sender.clone(), receiver.clone());
        let sum = std::thread::scope(|scope| {
            let steady = scope.spawn(|| block_on(receiver.fold(0, async |sum, item| sum + item)));
            let fickle = scope.spawn(|| {
                (0..ITEMS).filter_map(|_| stream.next().now_or_never().flatten()).sum::<u32>()
            });
            for item in 0..ITEMS {
                if sink.feed(item).now_or_never().is_none() {
                    sender.send_blocking(item).unwrap();
                }
            }
            sender.close();
            steady.join().unwrap() + fickle.join().unwrap()
        });
        assert_eq!(sum, (0..ITEMS).sum::<u32>());
    });
}

#[test]
fn a_processors_stream_that_is_not_polled_is_given_no_place() {
    let latch = Latch::default();
    let gate = latch.clone();
    let function = move |number: u32| gate.wait().map(move |()| Ok::<_, ()>(number));
    let processor = Processor::builder(function).concurrency(1).build();
    let mut running = Task::waiting(processor.call(1));
    let mut results = processor.process(stream::iter([2]));
    drop(Task::waiting(results.next()));
    let mut behind = Task::waiting(processor.call(3));
    latch.open();
    assert_eq!((running.finish(), behind.finish()), (Ok(1), Ok(3)));
    assert_eq!(block_on(results.next()), Some(Ok(2)));
}

#[test]
fn a_publishers_sink_that_waits_for_a_joined_broadcast_learns_of_its_own_closing() {
    let (mut source, target) = (Publisher::new(), Publisher::new());
    let _full = target.broadcast().subscribe_with(1, eventwire::stream::Overflow::Wait);
    let (_joined, closer) = (target.join(&source.broadcast()), source.clone());
    source.try_add(1).unwrap();
    let mut feeding = Task::waiting(source.feed(2));
    closer.close();
    assert_eq!(feeding.finish(), Err(Refused::Closed(2)));
}

#[test]
fn the_last_receiver_takes_the_queued_items_with_it() {
    let (sender, receiver) = ChannelBuilder::unbounded().build();
    let (item, other) = (Arc::new(()), receiver.clone());
    sender.try_send(item.clone()).unwrap();
    sender.close();
    drop(receiver);
    assert_eq!(Arc::strong_count(&item), 2);
    drop(other);
    assert_eq!(Arc::strong_count(&item), 1);
}
