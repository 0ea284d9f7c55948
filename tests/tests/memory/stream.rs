use eventwire::future::Promise;
use eventwire::stream::{Collector, Publisher};
use eventwire::sync::CancelToken;
use futures::FutureExt;

use crate::{NOISE, NOISE_BYTES, allocations, alone, growth};

#[test]
fn a_promise_with_one_reader_is_one_allocation() {
    let _alone = alone();
    let count = allocations(|| {
        for number in 0..10_000 {
            let (completer, mut promise) = Promise::<u32>::pending();
            assert!((&mut promise).now_or_never().is_none());
            completer.complete(number);
            assert_eq!(promise.now_or_never(), Some(Ok(number)));
        }
    });
    assert!((10_000..10_000 + NOISE).contains(&count), "{count} allocations");
}

#[test]
fn publishing_allocates_nothing_for_each_item() {
    let _alone = alone();
    let publisher = Publisher::new();
    let doubled = publisher.broadcast().map(|number: &u32| number * 2);
    let mut subscribers = [(); 8].map(|()| doubled.subscribe());
    let count = allocations(|| {
        for number in 0..50_000 {
            publisher.try_add(number).unwrap();
            assert!(subscribers.iter_mut().all(|numbers| numbers.try_recv() == Some(number * 2)));
        }
    });
    assert!(count < NOISE, "{count} allocations");
}

#[test]
fn whatever_attaches_and_is_dropped_leaves_nothing_behind() {
    let _alone = alone();
    let (publisher, token) = (Publisher::<u8>::new(), CancelToken::new());
    let (numbers, (_completer, never)) = (publisher.broadcast(), Promise::<u8>::pending());
    let collector = Collector::<u8>::new();
    let grown = growth(|| {
        (0..1_000_000).for_each(|_| drop(numbers.subscribe()));
        for _ in 0..20_000 {
            drop((
                numbers.listen(|_| {}),
                numbers.split(|_| true),
                Publisher::new().join(&numbers),
            ));
            drop((token.child_with_timeout(std::time::Duration::MAX), token.on_cancel(|| {})));
            drop((never.clone().now_or_never(), never.on_complete(|_| {})));
            collector.add_promise(&Promise::<u8, ()>::failed(()));
        }
    });
    assert!(grown < NOISE_BYTES, "{grown} bytes");
}
