//! Shards as a pool of workers, and requests to all of them.

use eventwire::event::NoReply;
use eventwire::prelude::*;
use eventwire::wiring::DeliveryErrorKind;
use eventwire_tests::{Latch, Log, Runner, on_every_executor, on_every_runner};

on_every_runner!(
    idle_shards_take_turns,
    a_shard_that_is_stuck_gets_no_backlog,
    replies_come_in_the_order_of_the_shards,
    shards_of_nested_shards_are_one_pool,
    one_failed_shard_fails_the_asker,
);
on_every_executor!(a_sender_fills_every_shard_before_it_is_refused);

/// It is held up until the latch opens.
#[derive(Event)]
pub struct Job(Latch);

#[derive(Event)]
pub struct Batch(u32);

#[derive(Event, Clone)]
#[event(reply = (u32, u32))]
pub struct Done;

#[derive(Event)]
#[event(reply = u32)]
pub struct Sum;

#[reactor]
mod worker {
    use super::*;

    #[state]
    pub struct Worker {
        pub id: u32,
        pub done: u32,
        pub begun: Log<u32>,
    }

    #[on(any_shard)]
    async fn job(worker: &mut Worker, job: Job) {
        worker.begun.push(worker.id);
        job.0.wait().await;
        worker.done += 1;
    }

    #[on(every_shard)]
    fn done(worker: &Worker, _: Done) -> std::io::Result<(u32, u32)> {
        if worker.id == BROKEN {
            Err(std::io::Error::other("broken"))
        } else {
            Ok((worker.id, worker.done))
        }
    }
}

const BROKEN: u32 = 99;

#[reactor(emits(Job), asks_all(Done))]
mod boss {
    use super::*;

    #[state]
    pub struct Boss;

    #[on]
    fn batch(_: &Boss, batch: Batch, cx: &mut Cx) {
        (0..batch.0).for_each(|_| cx.emit(Job(Latch::opened())));
    }

    #[on]
    async fn sum(_: &Boss, _: Sum, cx: &mut Cx) -> Result<u32, NoReply> {
        Ok(cx.ask_all(Done).await?.iter().map(|(_, done)| done).sum())
    }
}

#[wiring(inputs(Job, Done), capacity = 2)]
struct Pool(#[supervise(Supervision::resume())] Vec<worker::Worker>);

fn pool(ids: impl IntoIterator<Item = u32>, begun: &Log<u32>) -> Pool {
    Pool(ids.into_iter().map(|id| worker::Worker { id, done: 0, begun: begun.clone() }).collect())
}

fn idle_shards_take_turns(runner: Runner) {
    let (mut app, latch) = (runner.start(pool(0..3, &Log::default())), Latch::default());
    (0..6).for_each(|_| app.fire(Job(latch.clone())).unwrap());
    latch.open();
    assert_eq!(app.ask_all(Done).unwrap(), [(0, 2), (1, 2), (2, 2)]);
}

#[test]
fn a_shard_that_is_at_work_gets_no_job_while_another_is_idle() {
    let (mut app, slow) = (pool(0..2, &Log::default()).inline().unwrap(), Latch::default());
    app.fire(Job(slow.clone())).unwrap();
    (0..19).for_each(|_| app.fire(Job(Latch::opened())).unwrap());
    slow.open();
    assert_eq!(app.ask_all(Done).unwrap(), [(0, 1), (1, 19)]);
}

fn a_shard_that_is_stuck_gets_no_backlog(runner: Runner) {
    let (begun, slow) = (Log::default(), Latch::default());
    let mut app = runner.start(pool(0..2, &begun));
    let monitor = app.monitor();
    app.fire(Job(slow.clone())).unwrap();
    // The other may seem to be at work for a moment after each job, so the first can be given one more.
    for sent in 1..50 {
        app.until(|| begun.entries().len() as u64 + monitor.stats()[0].queued == sent);
        app.fire(Job(Latch::opened())).unwrap();
    }
    slow.open();
    assert!(app.ask_all(Done).unwrap()[0].1 <= 2);
}

fn a_sender_fills_every_shard_before_it_is_refused(runner: Runner) {
    let (begun, slow) = (Log::default(), Latch::default());
    let app = runner.spawn(pool(0..3, &begun));
    let mut sender = app.sender();
    (0..3).for_each(|_| sender.try_fire(Job(slow.clone())).unwrap());
    begun.wait_for(3);
    let more = std::iter::repeat_with(|| sender.try_fire(Job(slow.clone())))
        .take_while(Result::is_ok)
        .count();
    slow.open();
    let done: Vec<_> =
        app.ask_all_blocking(Done).unwrap().into_iter().map(|(_, done)| done as usize).collect();
    assert!(more >= 3);
    assert_eq!(done, [1 + more / 3; 3]);
}

fn replies_come_in_the_order_of_the_shards(runner: Runner) {
    let mut app = runner.start(pool([5, 3, 8, 1], &Log::default()));
    assert_eq!(app.ask_all(Done).unwrap(), [(5, 0), (3, 0), (8, 0), (1, 0)]);
}

fn shards_of_nested_shards_are_one_pool(runner: Runner) {
    #[wiring(inputs(Batch, Sum, Done))]
    struct Works(boss::Boss, Vec<Pool>);

    let begun = Log::default();
    let mut app = runner.start(Works(boss::Boss, vec![pool(0..2, &begun), pool(2..5, &begun)]));
    app.fire(Batch(100)).unwrap();
    assert_eq!(app.ask(Sum).unwrap(), 100);
    let replies = app.ask_all(Done).unwrap();
    assert_eq!(replies.iter().map(|(id, _)| *id).collect::<Vec<_>>(), [0, 1, 2, 3, 4]);
    assert!(replies.iter().all(|(_, done)| *done > 0));
}

fn one_failed_shard_fails_the_asker(runner: Runner) {
    let mut app = runner.start(pool([1, BROKEN, 2], &Log::default()));
    let error = app.ask_all(Done).unwrap_err();
    assert_eq!(
        (error.kind(), error.failure().unwrap().reactor()),
        (DeliveryErrorKind::Unhandled, "0[1]")
    );
}

#[test]
fn a_diagram_says_which_shards_get_an_event() {
    let diagram = Pool::diagram().mermaid();
    assert!(diagram.contains("\"Job, to any\"") && diagram.contains("\"ask Done, to all\""));
}
