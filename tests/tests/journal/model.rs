//! A wiring that uses everything at once, driven from a seed, and crashed or shut down at any point.
//!
//! Whatever has happened, a recovery must give the states that the wiring had, and a replay from the first snapshot
//! must find every record to do what it did.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use eventwire::event::{Answer, Responder};
use eventwire::journal::Journal;
use eventwire::prelude::*;
use eventwire::reactor::Scheduled;
use eventwire::time::sleep;
use eventwire::wiring::Entities;
use eventwire_tests::{Runner, Scratch, on_every_executor};

use crate::snapshots;

#[derive(Event, Packet, Clone)]
pub struct Touch(#[event(key)] u8, Act);

#[derive(Packet, Clone, Copy)]
pub enum Act {
    Note,
    Timer(u8),
    Repeat(u8),
    Cancel,
    Work(u8),
    Sleep(u8),
    Ask,
    Fail,
    Leave,
}

#[derive(Event, Packet, Clone)]
pub struct Shake;

#[derive(Event, Packet, Clone)]
pub struct Due(u64);

#[derive(Event, Packet)]
#[event(reply = u64)]
pub struct Draw;

#[derive(Event, Packet, Clone)]
pub struct Noted(u64);

#[derive(Event, Packet)]
pub struct Job(u64);

#[derive(Event, Packet, Clone)]
#[event(reply = (u8, u64))]
pub struct Dump;

#[derive(Event, Packet)]
#[event(reply = u64)]
pub struct Sum;

#[derive(Event, Packet, Clone)]
pub struct Mixed(u64);

fn millis(count: u8) -> Duration {
    Duration::from_millis(count.into())
}

/// It depends on the order of the values.
fn mix(hash: &mut u64, value: u64) -> u64 {
    *hash = (*hash ^ value).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
    *hash
}

#[reactor(own(Due), emits(Noted), asks(Draw))]
mod member {
    use super::*;

    #[state]
    #[derive(Packet, Default)]
    pub struct Member {
        pub key: u8,
        pub hash: u64,
        pub last: Option<Scheduled>,
        pub seen: Option<SystemTime>,
    }

    #[on(start)]
    fn start(member: &mut Member, cx: &mut Cx) {
        cx.after(millis(7), Due(member.key.into()));
        cx.spawn(async {
            sleep(millis(3)).await;
            Due(1)
        });
    }

    #[on(create)]
    async fn touch(
        member: &mut Member,
        Touch(_, act): Touch,
        cx: &mut Cx,
    ) -> Result<(), &'static str> {
        let number = mix(&mut member.hash, cx.random());
        member.seen = Some(cx.system_time());
        match act {
            Act::Note => cx.emit(Noted(number)),
            Act::Timer(delay) => member.last = Some(cx.after(millis(delay), Due(number))),
            Act::Repeat(period) => {
                member.last = Some(cx.every(millis(period) + millis(20), Due(number)));
            }
            Act::Cancel => {
                _ = mix(&mut member.hash, member.last.is_some_and(|last| cx.cancel(last)).into());
            }
            Act::Work(delay) => {
                member.last = Some(cx.spawn(async move {
                    sleep(millis(delay)).await;
                    Due(fastrand::u64(..))
                }));
            }
            Act::Sleep(delay) => sleep(millis(delay)).await,
            Act::Ask => {
                _ = mix(&mut member.hash, cx.ask(Draw).timeout(millis(9)).await.unwrap_or(0));
            }
            Act::Fail => return Err("as asked"),
            Act::Leave => cx.stop(),
        }
        Ok(())
    }

    #[on]
    fn due(member: &mut Member, Due(number): Due, cx: &mut Cx) {
        let waited = member
            .seen
            .and_then(|seen| cx.system_time().duration_since(seen).ok())
            .unwrap_or_default();
        cx.emit(Noted(mix(&mut member.hash, number ^ u64::from(waited.subsec_nanos()))));
    }

    #[on(every_shard)]
    fn shake(member: &Member, _: Shake, cx: &mut Cx) {
        cx.emit(Noted(member.hash));
    }

    #[on(every_shard)]
    fn dump(member: &Member, _: Dump) -> (u8, u64) {
        (member.key, member.hash)
    }

    #[on(stop)]
    fn stop(member: &Member, cx: &mut Cx) {
        cx.emit(Noted(member.hash));
    }
}

#[reactor(emits(Job))]
mod hub {
    use super::*;

    #[state]
    #[derive(Packet, Default)]
    pub struct Hub {
        pub hash: u64,
        #[packet(skip)]
        pub waiting: Vec<Responder<u64>>,
    }

    #[on]
    fn noted(hub: &mut Hub, Noted(number): Noted, cx: &mut Cx) {
        cx.emit(Job(mix(&mut hub.hash, number)));
    }

    #[on]
    fn draw(hub: &mut Hub, _: Draw) -> Answer<u64> {
        let (responder, answer) = Responder::channel();
        hub.waiting.push(responder);
        answer
    }

    #[on(every = millis(15))]
    fn tick(hub: &mut Hub) {
        let number = mix(&mut hub.hash, 1);
        hub.waiting.drain(..).for_each(|responder| responder.send(number));
    }

    #[on]
    fn sum(hub: &Hub, _: Sum) -> u64 {
        hub.hash
    }
}

#[reactor(emits(Mixed))]
mod worker {
    use super::*;

    #[state]
    #[derive(Packet, Default)]
    pub struct Worker(pub u64);

    #[on(any_shard)]
    fn job(worker: &mut Worker, Job(number): Job) {
        assert!(!mix(&mut worker.0, number).is_multiple_of(97), "now and then");
    }

    #[on(batch_end)]
    fn flush(worker: &Worker, cx: &mut Cx) {
        cx.emit(Mixed(worker.0));
    }
}

#[wiring(together, inputs(Touch, Shake, Dump, Sum), outputs(Mixed))]
pub struct Club {
    #[supervise(Supervision::restart(|failed: &mut member::Member| member::Member { key: failed.key, ..Default::default() }).limit(2, millis(200)))]
    members: Vec<Entities<u8, member::Member>>,
    hub: hub::Hub,
    #[supervise(Supervision::restart(|_| worker::Worker(1)).limit(usize::MAX, millis(50)).backoff(millis(1), millis(8)))]
    workers: Vec<worker::Worker>,
}

pub fn club() -> Club {
    let members = |_| {
        Entities::new(|&key| member::Member { key, ..Default::default() }).idle_timeout(millis(120))
    };
    Club {
        members: (0..2).map(members).collect(),
        hub: hub::Hub::default(),
        workers: (0..3).map(|_| worker::Worker(0)).collect(),
    }
}

fn states(club: &Club) -> (BTreeMap<u8, u64>, u64, Vec<u64>) {
    let members =
        club.members.iter().flat_map(Entities::iter).map(|(key, member)| (*key, member.hash));
    (members.collect(), club.hub.hash, club.workers.iter().map(|worker| worker.0).collect())
}

pub fn touch(random: &mut fastrand::Rng) -> Touch {
    let time = random.u8(..30);
    let acts = [
        Act::Note,
        Act::Timer(time),
        Act::Repeat(time),
        Act::Cancel,
        Act::Work(time),
        Act::Sleep(time),
        Act::Ask,
        Act::Fail,
        Act::Leave,
    ];
    Touch(random.u8(..12), acts[random.usize(..acts.len())])
}

fn journal(folder: &Scratch) -> Journal {
    Journal::folder(folder)
        .snapshot_after_bytes(1)
        .keep_snapshots(usize::MAX)
        .sync_every(Duration::MAX)
}

/// Returns how many snapshots it has checked.
fn check(folder: &Scratch, seed: u64) -> usize {
    let mut replay = journal(folder).replay(club()).unwrap();
    replay.run_to(u64::MAX).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    let (expected, snapshots) = (states(&replay.into_wiring()), snapshots(folder));
    for &snapshot in &snapshots {
        let mut replay = journal(folder).since(snapshot).replay(club()).unwrap();
        assert_eq!(replay.position(), snapshot);
        replay
            .run_to(u64::MAX)
            .unwrap_or_else(|error| panic!("seed {seed}, from {snapshot}: {error}"));
        assert_eq!(states(&replay.into_wiring()), expected, "seed {seed}");
    }
    snapshots.len()
}

#[test]
fn every_snapshot_leads_to_the_same_states_through_crashes_and_shutdowns() {
    let seeds = std::env::var("EVENTWIRE_JOURNAL_SEEDS").map_or(12, |seeds| seeds.parse().unwrap());
    let mut snapshots = 0;
    for seed in 0..seeds {
        let (mut random, mut folder) = (fastrand::Rng::with_seed(seed), Scratch::default());
        for _ in 0..4 {
            let mut running = journal(&folder)
                .start(club())
                .unwrap_or_else(|error| panic!("seed {seed}: {error}"))
                .inline()
                .unwrap();
            for _ in 0..random.usize(..80) {
                match random.u8(..10) {
                    0 => running.fire(Shake).unwrap(),
                    1..4 => running.advance(millis(random.u8(..40))).unwrap(),
                    _ => running.fire(touch(&mut random)).unwrap(),
                }
            }
            if random.bool() {
                let expected = states(&running.shutdown().unwrap().into_wiring());
                assert_eq!(
                    states(
                        &journal(&Scratch::copy_of(&folder)).start(club()).unwrap().into_wiring()
                    ),
                    expected,
                    "seed {seed}"
                );
            } else {
                let (sum, crashed) = (running.ask(Sum).unwrap(), Scratch::copy_of(&folder));
                assert_eq!(
                    journal(&Scratch::copy_of(&crashed))
                        .start(club())
                        .unwrap()
                        .into_wiring()
                        .hub
                        .hash,
                    sum,
                    "seed {seed}"
                );
                drop(running);
                folder = crashed;
            }
        }
        snapshots += check(&folder, seed);
    }
    assert!(snapshots as u64 > seeds * 4, "only {snapshots} snapshots were taken");
}

on_every_executor!(a_run_in_real_time_is_replayed_exactly);

fn a_run_in_real_time_is_replayed_exactly(runner: Runner) {
    let (folder, mut random) = (Scratch::default(), fastrand::Rng::with_seed(7));
    let running = runner.spawn(journal(&folder).start(club()).unwrap());
    for _ in 0..12 {
        (0..20).for_each(|_| running.fire_blocking(touch(&mut random)).unwrap());
        let _some_may_have_failed = running.ask_all_blocking(Dump);
    }
    let expected = states(&running.shutdown_blocking().unwrap().into_wiring());
    let mut replay = journal(&folder).replay(club()).unwrap();
    replay.run_to(u64::MAX).unwrap();
    assert_eq!(states(&replay.into_wiring()), expected);
    check(&folder, 7);
}
