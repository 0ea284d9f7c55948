//! A queue gives back what a burst took, and keeps what a steady stream needs.

use eventwire::executor::Threads;
use eventwire::stream::{ChannelBuilder, Overflow, Publisher};
use eventwire::sync::LoadingCache;
use futures::executor::block_on;
use futures::{StreamExt, future, stream};

use crate::{NOISE, NOISE_BYTES, allocations, alone, growth};

type Row = [u8; 256];
const ROW: Row = [0; 256];
const BURST: usize = 10_000;
/// What a few queues may keep for good.
const KEPT: usize = NOISE_BYTES + (128 << 10);

#[test]
fn a_channel_gives_back_what_a_burst_took() {
    let _alone = alone();
    let (sender, receiver) = ChannelBuilder::unbounded().build();
    let grown = growth(|| {
        (0..BURST).for_each(|_| sender.try_send(ROW).unwrap());
        while receiver.try_recv().is_some() {}
    });
    assert!(grown < KEPT, "{grown} bytes");
}

#[test]
fn a_channel_that_is_never_quite_empty_gives_back_a_large_burst() {
    let _alone = alone();
    let (sender, receiver) = ChannelBuilder::unbounded().build();
    let grown = growth(|| {
        (0..=10 * BURST).for_each(|_| sender.try_send(ROW).unwrap());
        (0..10 * BURST).for_each(|_| assert!(receiver.try_recv().is_some()));
    });
    assert!(grown < KEPT + (4 << 20), "{grown} bytes");
}

#[test]
fn a_subscriber_gives_back_what_a_burst_took() {
    let _alone = alone();
    for overflow in [Overflow::Wait, Overflow::DropOldest] {
        let publisher = Publisher::new();
        let mut rows = publisher.broadcast().subscribe_with(BURST, overflow);
        let grown = growth(|| {
            (0..BURST).for_each(|_| publisher.try_add(ROW).unwrap());
            while rows.try_recv().is_some() {}
        });
        assert!(grown < KEPT, "{grown} bytes");
    }
}

#[test]
fn a_broadcast_gives_back_what_a_burst_from_its_own_callback_took() {
    let _alone = alone();
    let publisher = Publisher::<Row>::new();
    let again = publisher.clone();
    let _listener = publisher.broadcast().listen(move |row| {
        if *row != ROW {
            (0..BURST).for_each(|_| again.try_add(ROW).unwrap());
        }
    });
    let grown = growth(|| publisher.try_add([1; 256]).unwrap());
    assert!(grown < KEPT, "{grown} bytes");
}

#[test]
fn batches_that_recur_allocate_nothing_and_are_given_back_once_they_stop() {
    let _alone = alone();
    let ((sender, receiver), publisher) = (ChannelBuilder::unbounded().build(), Publisher::new());
    let mut rows = publisher.broadcast().subscribe_with(BURST, Overflow::Wait);
    let mut batches = |count, len| {
        for _ in 0..count {
            (0..len).for_each(|_| sender.try_send(ROW).and(publisher.try_add(ROW)).unwrap());
            while receiver.try_recv().or_else(|| rows.try_recv()).is_some() {}
        }
    };
    let grown = growth(|| {
        batches(8, 2000);
        let count = allocations(|| batches(NOISE, 2000));
        assert!(count < NOISE, "{count} allocations");
        batches(300, 1);
    });
    assert!(grown < KEPT, "{grown} bytes");
}

#[test]
fn a_sink_and_a_stream_that_wait_for_each_other_allocate_nothing() {
    let _alone = alone();
    let (sender, receiver) = ChannelBuilder::bounded(1).build();
    let both = future::join(stream::iter(0..BURST).map(Ok).forward(sender), receiver.count());
    let count = allocations(|| assert_eq!(block_on(both), (Ok(()), BURST)));
    assert!(count < NOISE, "{count} allocations");
}

#[test]
fn a_cache_gives_back_what_its_keys_took() {
    let _alone = alone();
    let cache = LoadingCache::builder(Threads::new(), async |key: u32| Ok::<_, ()>(key)).build();
    let grown = growth(|| {
        (0..50_000).for_each(|key| cache.insert(key, key));
        (0..25_000).for_each(|key| cache.remove(&key));
        cache.clear();
    });
    assert!(grown < NOISE_BYTES, "{grown} bytes");
}
