//! What is always ready still lets its executor run other tasks.

use std::pin::pin;
use std::task::Context;

use eventwire::stream::{ChannelBuilder, ChannelSender, Collector, Overflow, Processor, Publisher};
use eventwire_tests::assert_yields;
use futures::{FutureExt, SinkExt, StreamExt, stream};

const MANY: usize = 20_000;

#[test]
fn both_ends_of_a_channel_yield() {
    let (sender, receiver) = ChannelBuilder::unbounded().build();
    assert_yields(async {
        for item in 0..MANY {
            sender.send(item).await.unwrap();
        }
    });
    assert_yields(async {
        for item in 0..MANY {
            assert_eq!(receiver.recv().await, Some(item));
        }
    });
}

#[test]
fn a_channels_sink_and_stream_yield() {
    let (sender, receiver) = ChannelBuilder::unbounded().build();
    assert_yields(stream::iter(0..MANY).map(Ok).forward(sender)).unwrap();
    assert_eq!(assert_yields(receiver.count()), MANY);
}

#[test]
fn a_sender_yields_although_the_filter_drops_everything() {
    let (sender, _receiver) = ChannelBuilder::bounded(1).filter(|_: &usize| false).build();
    assert_yields(stream::iter(0..MANY).for_each(|item| sender.send(item).map(drop)));
}

#[test]
fn a_publishers_sink_yields() {
    assert_yields(stream::iter(0..MANY).map(Ok).forward(Publisher::new())).unwrap();
}

#[test]
fn a_subscriber_yields_however_large_its_buffer() {
    for capacity in [MANY, usize::MAX] {
        let publisher = Publisher::new();
        let subscriber = publisher.broadcast().subscribe_with(capacity, Overflow::Wait);
        (0..MANY).for_each(|item| publisher.try_add(item).unwrap());
        drop(publisher);
        assert_eq!(assert_yields(subscriber.count()), MANY);
    }
}

#[test]
fn a_collector_yields_while_it_takes_from_a_stream() {
    let collector = Collector::<usize>::new();
    assert_yields(collector.add_stream(stream::iter(0..MANY)));
    assert_eq!(collector.len(), MANY);
}

#[test]
fn a_processors_stream_yields() {
    let processor = Processor::builder(async |number: usize| Ok::<_, ()>(number)).build();
    assert_eq!(assert_yields(processor.process(stream::iter(0..MANY)).count()), MANY);
}

#[test]
fn now_or_never_finds_what_is_ready_every_time() {
    let (mut sender, mut receiver) = ChannelBuilder::bounded(2).build();
    let mut publisher = Publisher::new();
    let mut subscriber = publisher.broadcast().subscribe();
    for item in 0..MANY {
        assert_eq!(ChannelSender::send(&sender, item).now_or_never(), Some(Ok(())));
        assert_eq!(sender.feed(item).now_or_never(), Some(Ok(())));
        assert_eq!(receiver.recv().now_or_never(), Some(Some(item)));
        assert_eq!(receiver.next().now_or_never(), Some(Some(item)));
        assert_eq!(publisher.add(item).now_or_never(), Some(Ok(())));
        assert_eq!(subscriber.next().now_or_never(), Some(Some(item)));
        assert_eq!(publisher.feed(item).now_or_never(), Some(Ok(())));
        let mut task = Context::from_waker(std::task::Waker::noop());
        assert_eq!(pin!(subscriber.recv()).poll(&mut task), Some(item).into());
    }
}
