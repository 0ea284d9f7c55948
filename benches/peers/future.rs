//! Creating a future that can be shared, completing it, and reading it.

use std::hint::black_box;

use eventwire::future::Promise;
use futures::FutureExt;

use crate::suite::Suite;

pub(crate) fn complete_and_read(suite: &mut Suite) {
    let mut group = suite.work("shareable future", 1);
    group.bench("eventwire", |bencher| {
        bencher.iter(|| {
            let (completer, promise) = black_box(Promise::<u64>::pending());
            completer.complete(black_box(7));
            assert_eq!(promise.now_or_never(), Some(Ok(7)));
        });
    });
    group.bench("futures oneshot with Shared", |bencher| {
        bencher.iter(|| {
            let (sender, receiver) = futures::channel::oneshot::channel::<u64>();
            let (sender, shared) = black_box((sender, receiver.shared()));
            sender.send(black_box(7)).unwrap();
            assert_eq!(shared.now_or_never(), Some(Ok(7)));
        });
    });
}
