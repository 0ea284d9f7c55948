//! Channels, collectors and processors.

use std::pin::pin;
use std::rc::Rc;
use std::sync::{Arc, mpsc};
use std::thread;

use eventwire::executor::Threads;
use eventwire::future::{Promise, PromiseError};
use eventwire::stream::{
    ChannelBuilder, ChannelSender, Collector, ProcessError, Processor, Publisher, Refused,
};
use eventwire::sync::CancelToken;
use eventwire_tests::{Latch, Log, Task, with_watchdog};
use futures::executor::block_on;
use futures::future::BoxFuture;
use futures::{FutureExt, SinkExt, StreamExt, stream};

use crate::{logger, panics};

#[test]
fn an_unbounded_queue_keeps_its_order_and_drains_after_closing() {
    let (sender, receiver) = ChannelBuilder::unbounded().build();
    (0..10_000).for_each(|number| sender.try_send(number).unwrap());
    sender.close();
    assert_eq!(
        (sender.try_send(0), receiver.peek(), receiver.len()),
        (Err(Refused::Closed(0)), Some(0), 10_000)
    );
    assert_eq!(block_on(receiver.collect::<Vec<_>>()), (0..10_000).collect::<Vec<_>>());
}

#[test]
fn the_filter_and_the_hooks_see_what_they_should_and_a_token_closes() {
    let (log, token) = (Log::default(), CancelToken::new());
    let (outgoing, closed) = (logger(&log), logger(&log));
    let builder =
        ChannelBuilder::bounded(1).filter(|number: &i32| *number != 0).on_send(logger(&log));
    let builder =
        builder.on_receive(move |number| outgoing(&-number)).on_close(move || closed(&99));
    let (sender, receiver) = builder.until(&token).build();
    assert_eq!(
        [1, 0, 2].map(|number| sender.try_send(number)),
        [Ok(()), Ok(()), Err(Refused::Full(2))]
    );
    let mut waiting = Task::waiting(sender.send(3));
    token.cancel();
    assert_eq!(waiting.finish(), Err(Refused::Closed(3)));
    assert_eq!([(); 2].map(|()| receiver.recv_blocking()), [Some(1), None]);
    receiver.close();
    assert_eq!(log.entries(), [1, 99, -1]);
}

#[test]
fn an_item_for_a_receiver_that_gives_up_goes_to_the_next() {
    let (sender, receiver) = ChannelBuilder::bounded(1).build();
    let [first, mut second, mut third] = [(); 3].map(|()| Task::waiting(receiver.recv()));
    sender.try_send(1).unwrap();
    drop((first, sender));
    assert_eq!([second.finish(), third.finish()], [Some(1), None]);
}

#[test]
fn a_sender_learns_that_the_receivers_have_gone() {
    let (sender, receiver) = ChannelBuilder::bounded(1).build();
    sender.try_send(1).unwrap();
    let mut waiting = Task::waiting(sender.send(2));
    drop(receiver);
    assert_eq!(waiting.finish(), Err(Refused::Closed(2)));
}

#[test]
fn forwarding_between_many_senders_and_receivers_loses_nothing() {
    with_watchdog(|| {
        let [(sender, middle), (forward, receiver)] =
            [2, 3].map(|capacity| ChannelBuilder::bounded(capacity).build());
        for start in 0..3 {
            let sender = sender.clone();
            thread::spawn(move || {
                (start..6000).step_by(3).for_each(|number| sender.send_blocking(number).unwrap());
            });
        }
        drop(sender);
        thread::spawn(move || block_on(middle.map(Ok).forward(forward)));
        let log = Log::default();
        let read =
            || block_on(receiver.clone().for_each_concurrent(4, async |number| log.push(number)));
        thread::scope(|scope| drop([scope.spawn(read), scope.spawn(read)]));
        let mut all = log.entries();
        all.sort_unstable();
        assert_eq!(all, (0..6000).collect::<Vec<_>>());
    });
}

#[test]
fn a_newcomer_takes_neither_the_item_nor_the_slot_of_one_who_waits() {
    let (sender, receiver) = ChannelBuilder::bounded(1).build();
    let mut waiting = pin!(receiver.recv());
    assert_eq!(waiting.as_mut().now_or_never(), None);
    sender.try_send(1).unwrap();
    assert_eq!(receiver.try_recv(), None);
    assert_eq!(
        (receiver.recv().now_or_never(), receiver.clone().next().now_or_never()),
        (None, None)
    );
    assert_eq!(waiting.now_or_never(), Some(Some(1)));

    sender.try_send(2).unwrap();
    let mut waiting = pin!(sender.send(3));
    assert_eq!(waiting.as_mut().now_or_never(), None);
    assert_eq!(receiver.try_recv(), Some(2));
    assert_eq!((sender.try_send(4), sender.send(4).now_or_never()), (Err(Refused::Full(4)), None));
    assert_eq!((waiting.now_or_never(), receiver.try_recv()), (Some(Ok(())), Some(3)));
}

#[test]
fn threads_that_fill_and_drain_a_channel_keep_its_bound_and_each_senders_order() {
    with_watchdog(|| {
        for capacity in [1, 3, 100] {
            let (sender, receiver) = ChannelBuilder::<(usize, u32)>::bounded(capacity).build();
            let receive = || {
                let (mut last, mut count) = ([None; 3], 0);
                while let Some((from, number)) = receiver.recv_blocking() {
                    assert!(
                        last[from].replace(number) < Some(number) && receiver.len() <= capacity
                    );
                    count += 1;
                }
                count
            };
            thread::scope(|scope| {
                for (from, sender) in vec![sender; 3].into_iter().enumerate() {
                    scope.spawn(move || {
                        (0..3000).for_each(|number| sender.send_blocking((from, number)).unwrap());
                    });
                }
                let other = scope.spawn(receive);
                assert_eq!(receive() + other.join().unwrap(), 9000);
            });
        }
    });
}

#[test]
fn a_collector_takes_from_every_kind_of_source_until_it_stops() {
    let (collector, publisher) = (Collector::<u32>::new(), Publisher::<u8>::new());
    let (completer, promise) = Promise::<u32, u32>::pending();
    collector.add_broadcast(&publisher.broadcast());
    collector.add_promise(&promise);
    collector.add_error(&promise, |error| error.into_error().unwrap_or(0));
    publisher.try_add(1).unwrap();
    completer.fail(2);
    let mut feeding =
        Task::waiting(collector.add_stream(stream::iter([3_u16]).chain(stream::pending())));
    collector.close();
    feeding.finish();
    publisher.try_add(4).unwrap();
    assert_eq!([(); 4].map(|()| collector.take_blocking()), [Some(1), Some(2), Some(3), None]);
}

#[test]
fn a_collector_has_caught_up_only_when_items_that_were_on_their_way_are_in() {
    let (collector, publisher) = (Collector::<u32>::new(), Publisher::<u32>::new());
    let ((go_on, held_up), entered) = (mpsc::channel::<()>(), Log::default());
    let note = logger(&entered);
    let slow = publisher.broadcast().map(move |number| (note(number), held_up.recv(), *number).2);
    collector.add_broadcast(&slow);
    thread::scope(|scope| {
        scope.spawn(|| publisher.try_add(1).unwrap());
        entered.wait_for(1);
        publisher.try_add(2).unwrap();
        let caught_up = collector.caught_up();
        assert_eq!((caught_up.peek(), collector.len()), (None, 0));
        drop(go_on);
        assert_eq!((caught_up.wait(), collector.len()), (Ok(()), 2));
    });
}

#[test]
fn middleware_runs_in_order_and_an_error_ends_the_request() {
    let builder = Processor::builder(|text: String| async move { Ok(text + "f") });
    let builder =
        builder.before(|text| if text.is_empty() { Err("empty") } else { Ok(text + "a") });
    let processor = builder
        .after(|text| Ok(text + "y"))
        .before(|text| Ok(text + "b"))
        .after(|text| Ok(text + "z"))
        .build();
    let results: Vec<_> =
        block_on(processor.process(stream::iter(["-".into(), String::new()])).collect());
    assert_eq!(results, [Ok("-abfyz".into()), Err(ProcessError::Failed("empty"))]);
}

#[test]
fn a_processor_bounds_all_its_requests_and_closing_waits_for_them() {
    let (started, latch) = (Log::default(), Latch::default());
    let (note, gate) = (logger(&started), latch.clone());
    let function = move |number: u32| {
        let opened = (note(&number), gate.wait()).1;
        async move { Ok::<_, ()>((opened.await, number).1) }
    };
    let processor = Processor::builder(function).concurrency(2).build();
    let background = processor.spawn(Threads::new(), 1).unwrap();
    started.wait_for(1);
    let mut streamed = Task::waiting(processor.process(stream::iter([2, 3])).collect::<Vec<_>>());
    let closed = processor.close();
    assert_eq!((started.entries(), closed.peek()), (vec![1, 2], None));
    assert_eq!(processor.call_blocking(4), Err(ProcessError::Closed(4)));
    latch.open();
    assert_eq!(
        (background.wait(), streamed.finish(), closed.wait()),
        (Ok(1), vec![Ok(2), Ok(3)], Ok(()))
    );
}

#[test]
fn hooks_rewrite_each_item_once_by_every_way_in_and_out() {
    let (sent, taken) = (Log::default(), Log::default());
    let (mut sender, mut receiver) = ChannelBuilder::bounded(3)
        .on_send(logger(&sent))
        .rewrite_on_send(|number| *number *= 10)
        .rewrite_on_receive(|number| *number += 1)
        .on_receive(logger(&taken))
        .filter(|number| *number < 5)
        .build();
    sender.try_send(1).unwrap();
    sender.try_send(5).unwrap();
    sender.send_blocking(2).unwrap();
    block_on(sender.feed(3)).unwrap();
    assert_eq!(sender.try_send(4), Err(Refused::Full(4)));
    let mut waiting = Task::waiting(ChannelSender::send(&sender, 4));
    assert_eq!((receiver.peek(), receiver.try_recv()), (Some(10), Some(11)));
    assert_eq!(waiting.finish(), Ok(()));
    let rest = [receiver.recv_blocking(), block_on(receiver.next()), receiver.try_recv()];
    assert_eq!(rest, [Some(21), Some(31), Some(41)]);
    let mut waiting = Task::waiting(receiver.recv());
    sender.try_send(0).unwrap();
    assert_eq!(waiting.finish(), Some(1));
    assert_eq!(
        (sent.entries(), taken.entries()),
        (vec![10, 20, 30, 40, 0], vec![11, 21, 31, 41, 1])
    );
    sender.close();
    assert_eq!(sender.try_send(4), Err(Refused::Closed(4)));
}

#[test]
fn a_rewrite_that_panics_costs_its_item_and_no_room() {
    let (sender, receiver) = ChannelBuilder::bounded(1)
        .rewrite_on_send(|number: &mut u8| *number = 12 / *number)
        .rewrite_on_receive(|number| *number = 12 / *number)
        .build();
    assert!(panics(|| sender.try_send(0)));
    sender.try_send(13).unwrap();
    assert!(panics(|| receiver.try_recv()));
    sender.try_send(4).unwrap();
    assert_eq!(receiver.try_recv(), Some(4));
}

/// Its requests never finish. Each keeps its `Arc` until it is dropped.
fn stuck(concurrency: usize) -> Processor<Arc<u8>, u8, u8> {
    let never = async |request: Arc<u8>| {
        std::future::pending::<()>().await;
        Ok(*request)
    };
    Processor::builder(never).concurrency(concurrency).build()
}

#[test]
fn cancelling_a_processor_drops_running_requests_and_gives_back_the_others() {
    let (processor, request) = (stuck(1), Arc::new(1));
    let mut running = Task::waiting(processor.call(request.clone()));
    let mut waiting = Task::waiting(processor.call(2.into()));
    let (draining, cancelled) = (processor.close(), processor.cancel());
    assert_eq!(running.finish(), Err(ProcessError::Cancelled));
    assert_eq!((Arc::strong_count(&request), cancelled.peek()), (1, None));
    assert_eq!(waiting.finish(), Err(ProcessError::Closed(2.into())));
    assert_eq!([draining.peek(), cancelled.peek(), processor.cancel().peek()], [Some(&Ok(())); 3]);
    assert_eq!(processor.call_blocking(3.into()), Err(ProcessError::Closed(3.into())));
}

#[test]
fn a_cancelled_request_takes_no_further_step_even_if_it_could() {
    let (latch, log) = (Latch::default(), Log::default());
    let step = |number: u8| {
        let (opened, log) = (latch.wait(), log.clone());
        opened.map(move |()| log.push(number)).map(Ok::<_, ()>)
    };
    let processor = Processor::builder(|work: BoxFuture<'static, _>| work).build();
    let mut running = Task::waiting(processor.call(step(1).boxed()));
    latch.open();
    processor.cancel();
    assert!(matches!(running.finish(), Err(ProcessError::Cancelled)));
    assert!(log.entries().is_empty());
}

#[test]
fn cancelling_a_processor_ends_its_spawned_requests_and_its_streams() {
    async fn signal_and_wait(begun: Log<()>) -> Result<(), ()> {
        begun.push(());
        std::future::pending().await
    }

    with_watchdog(|| {
        let (processor, request) = (stuck(2), Arc::new(1));
        let requests = stream::iter([1, 2, 3]).map(Arc::new);
        let mut results = Task::waiting(processor.process(requests).collect::<Vec<_>>());
        let spawned = [(); 4].map(|()| processor.spawn(Threads::new(), request.clone()).unwrap());
        let cancelled = processor.cancel();
        let errors =
            [ProcessError::Cancelled, ProcessError::Cancelled, ProcessError::Closed(3.into())];
        assert_eq!(results.finish(), errors.map(Err));
        cancelled.wait().unwrap();
        assert!(spawned.iter().all(|output| output.peek() == Some(&Err(PromiseError::Abandoned))));
        assert_eq!(Arc::strong_count(&request), 1);

        let (processor, begun) = (Processor::builder(signal_and_wait).build(), Log::default());
        let running = processor.spawn(Threads::new(), begun.clone()).unwrap();
        begun.wait_for(1);
        processor.cancel().wait().unwrap();
        assert_eq!(running.peek(), Some(&Err(PromiseError::Abandoned)));
    });
}

#[test]
fn a_call_can_move_between_threads_even_if_its_result_cannot() {
    fn sendable<F: Send>(future: F) -> F {
        future
    }
    let processor = Processor::builder(async |number: u8| Ok::<_, Rc<u8>>(Rc::new(number))).build();
    assert_eq!(block_on(sendable(processor.call(1))), Ok(Rc::new(1)));
}
