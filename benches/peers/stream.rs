//! One task publishes numbers, and each of eight others adds them all up.
//!
//! tokio's broadcast drops items instead of waiting. So that it loses none, each side publishes no
//! more than its buffers hold, and then waits for the subscribers to have read that.

use std::hint::black_box;
use std::sync::Arc;

use eventwire::stream::Publisher;
use futures::StreamExt;
use tokio::runtime::Builder;
use tokio::sync::{Semaphore, broadcast};

use crate::suite::Suite;

const SUBSCRIBERS: u32 = 8;
const BURST: u64 = 1000;
const BURSTS: u64 = 20;

macro_rules! round {
    ($subscribe:expr, |$subscriber:ident| $receive:expr, |$number:ident| $publish:expr) => {{
        let caught_up = Arc::new(Semaphore::new(0));
        let subscribe = |_| {
            let (mut $subscriber, caught_up) = ($subscribe, caught_up.clone());
            tokio::spawn(async move {
                let mut sum = 0;
                for _ in 0..BURSTS {
                    for _ in 0..BURST {
                        sum += $receive.await.unwrap();
                    }
                    caught_up.add_permits(1);
                }
                sum
            })
        };
        let tasks: Vec<_> = (0..SUBSCRIBERS).map(subscribe).collect();
        for _ in 0..BURSTS {
            for $number in 0..black_box(BURST) {
                $publish.unwrap();
            }
            caught_up.acquire_many(SUBSCRIBERS).await.unwrap().forget();
        }
        for task in tasks {
            assert_eq!(task.await.unwrap(), BURSTS * BURST * (BURST - 1) / 2);
        }
    }};
}

async fn eventwire() {
    let publisher = Publisher::<u64>::new();
    let numbers = publisher.broadcast();
    round!(numbers.subscribe(), |numbers| numbers.next(), |number| publisher.add(number).await);
}

async fn tokio() {
    let sender = broadcast::Sender::<u64>::new(1024);
    round!(sender.subscribe(), |numbers| numbers.recv(), |number| sender.send(number));
}

pub(crate) fn publish(suite: &mut Suite) {
    for (name, workers) in
        [("publish to eight on one thread", 1), ("publish to eight on two threads", 2)]
    {
        let runtime = Builder::new_multi_thread().worker_threads(workers).build().unwrap();
        let mut group = suite.work(name, BURST * BURSTS);
        group.bench("eventwire", |bencher| {
            bencher.iter(|| runtime.block_on(runtime.spawn(eventwire())).unwrap());
        });
        group.bench("tokio broadcast", |bencher| {
            bencher.iter(|| runtime.block_on(runtime.spawn(tokio())).unwrap());
        });
    }
}
