//! Numbers go through a channel of 1,024 slots, and the receivers add them up.

use std::thread;

use eventwire::stream::ChannelBuilder;
use tokio::runtime::Runtime;
use tokio::sync::mpsc;

use super::sum_of_tasks;
use crate::suite::Suite;

const SLOTS: usize = 1024;
const ITEMS: u64 = 40_000;
const TASKS: u64 = 4;

const fn sum_below(count: u64) -> u64 {
    count * (count - 1) / 2
}

/// Four tasks send, and four receive. Tokio has no channel for several receivers.
pub(super) fn between_tasks(suite: &mut Suite, runtime: &Runtime) {
    let mut group = suite.work("channel, four tasks to four", ITEMS);
    macro_rules! bench {
        ($name:literal, $channel:expr, $received:path) => {
            let spawn = || {
                let ((sender, receiver), mut tasks) = ($channel, Vec::new());
                for _ in 0..TASKS {
                    let (sender, receiver) = (sender.clone(), receiver.clone());
                    tasks.push(tokio::spawn(async move {
                        for number in 0..ITEMS / TASKS {
                            sender.send(number).await.unwrap();
                        }
                        0
                    }));
                    tasks.push(tokio::spawn(async move {
                        let mut sum = 0;
                        while let $received(number) = receiver.recv().await {
                            sum += number;
                        }
                        sum
                    }));
                }
                tasks
            };
            let expected = TASKS * sum_below(ITEMS / TASKS);
            group.bench($name, |bencher| {
                bencher.iter(|| assert_eq!(sum_of_tasks(runtime, spawn), expected));
            });
        };
    }
    bench!("eventwire", ChannelBuilder::<u64>::bounded(SLOTS).build(), Some);
    bench!("async-channel", async_channel::bounded::<u64>(SLOTS), Ok);
}

/// One thread sends and another receives, both with the blocking calls.
pub(super) fn between_threads(suite: &mut Suite) {
    let mut group = suite.work("channel, one thread to another", ITEMS);
    macro_rules! bench {
        ($name:literal, $channel:expr, $send:ident, |$receiver:pat_param| $receive:expr) => {
            let once = || {
                let (sender, $receiver) = $channel;
                let sending = thread::spawn(move || {
                    (0..ITEMS).for_each(|number| sender.$send(number).unwrap());
                });
                assert_eq!(std::iter::from_fn(|| $receive).sum::<u64>(), sum_below(ITEMS));
                sending.join().unwrap();
            };
            group.bench($name, |bencher| bencher.iter(once));
        };
    }
    bench!("eventwire", ChannelBuilder::bounded(SLOTS).build(), send_blocking, |receiver| {
        receiver.recv_blocking()
    });
    bench!("async-channel", async_channel::bounded(SLOTS), send_blocking, |receiver| {
        receiver.recv_blocking().ok()
    });
    bench!("tokio mpsc", mpsc::channel(SLOTS), blocking_send, |mut receiver| {
        receiver.blocking_recv()
    });
}
