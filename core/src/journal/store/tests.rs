//! A wiring on a simulated disk, whose power is cut, or which fails, at every step.

use std::time::Duration;

use super::Folder;
use super::simulated::{Image, Simulated};
use crate::executor::Threads;
use crate::journal::{Journal, JournalError, JournalErrorKind, Journaled};
use crate::reactor::Cause;
use crate::wiring::Wiring;
use crate::{Event, Packet};

#[derive(Event, Packet)]
#[event(reply = u32)]
struct Ask;

#[derive(Event, Packet)]
struct Fire;

#[derive(Event, Packet)]
struct Counted(u32);

#[crate::reactor(emits(Counted))]
mod counter {
    use super::{Ask, Counted, Fire, Packet};

    #[state]
    #[derive(Packet)]
    pub(super) struct Counter(pub(super) u32);

    #[on]
    fn ask(counter: &mut Counter, _: Ask) -> u32 {
        counter.0 += 1;
        counter.0
    }

    #[on]
    fn fire(counter: &mut Counter, _: Fire, cx: &mut Cx) {
        counter.0 += 1;
        cx.emit(Counted(counter.0));
    }
}

#[eventwire_macros::wiring(together, inputs(Ask, Fire), outputs(Counted))]
struct Counting(counter::Counter);

const fn counting() -> Counting {
    Counting(counter::Counter(0))
}

#[crate::reactor]
mod witness {
    #[state]
    pub(super) struct Witness(pub(super) super::Simulated);

    #[on]
    fn counted(witness: &Witness, counted: super::Counted) {
        witness.0.state().now.acknowledged = counted.0;
    }
}

#[eventwire_macros::wiring(inputs(Ask, Fire))]
struct Watched(Journaled<Counting>, witness::Witness);

fn journal(disk: &Simulated) -> Journal {
    let disk = disk.clone();
    Journal::in_store("simulated".into(), move |_, _| Ok(Box::new(Folder::new(disk.clone()))))
        .snapshot_after_bytes(1)
}

/// Has `count` requests answered, with a snapshot after every third, and shuts down. Returns the first error.
fn run(disk: &Simulated, journal: &Journal, count: u32) -> Result<(), String> {
    let counting = journal.start(counting()).map_err(|error| error.to_string())?;
    let (snapshotter, mut running) =
        (counting.snapshotter(), counting.inline().map_err(|error| error.to_string())?);
    for number in 1..=count {
        disk.state().now.acknowledged = running.ask(Ask).map_err(|error| error.to_string())?;
        if number % 3 == 0 {
            drop(snapshotter.snapshot());
        }
    }
    running.shutdown().map(drop).map_err(|error| error.to_string())
}

/// Recovers from `image` and from each of its snapshots. Returns its count.
fn recover(image: Image) -> u32 {
    let journal = journal(&Simulated::holding(image));
    let count = journal.start(counting()).unwrap().into_wiring().0.0;
    let mut replay = journal.replay(counting()).unwrap();
    replay.run_to(u64::MAX).unwrap();
    assert_eq!(replay.into_wiring().0.0, count);
    count
}

/// After a cut at any step, it has all that was acknowledged, and at most `ahead` more.
fn check_cuts(disk: &Simulated, seeds: u64, ahead: u32) {
    let state = disk.state();
    for (step, image) in state.history.iter().chain([&state.now]).enumerate() {
        for seed in (0..seeds).map(|seed| seed * (step as u64 + 1)) {
            let (count, least) = (recover(image.after_cut(seed)), image.acknowledged);
            assert!(
                (least..=least + ahead).contains(&count),
                "step {step}, seed {seed}: {count} after {least}"
            );
        }
    }
}

#[test]
fn a_power_cut_at_any_step_loses_nothing_that_was_acknowledged() {
    for keep in [1, 2] {
        let disk = Simulated::default();
        (0..2).for_each(|_| run(&disk, &journal(&disk).keep_snapshots(keep), 7).unwrap());
        assert!(disk.state().history.len() > 150);
        check_cuts(&disk, 12, 1);
    }
}

#[test]
fn nor_does_one_at_any_step_of_the_recovery_from_a_cut_or_a_kill() {
    let first = Simulated::default();
    run(&first, &journal(&first), 4).unwrap();
    for (step, image) in (1..).zip(&first.state().history) {
        for image in [image.clone(), image.after_cut(step)] {
            let disk = Simulated::holding(image);
            run(&disk, &journal(&disk), 1).unwrap();
            check_cuts(&disk, 2, 2);
        }
    }
}

#[test]
fn many_inputs_share_a_sync_and_no_output_leaves_before_it() {
    let disk = Simulated::default();
    disk.state().sync_time = Duration::from_millis(3);
    let counting = journal(&disk).snapshot_after_bytes(20_000).start(counting()).unwrap();
    let running = Watched(counting, witness::Witness(disk.clone())).spawn(Threads::new()).unwrap();
    for _ in 0..10 {
        (0..500).for_each(|_| running.fire_blocking(Fire).unwrap());
        running.ask_blocking(Ask).unwrap();
    }
    running.shutdown_blocking().unwrap();
    let (syncs, acknowledged) = (|| disk.state().syncs, || disk.state().now.acknowledged);
    assert!(syncs() < 2500 && acknowledged() == 5009, "{} syncs", syncs());
    disk.state().history.truncate(100);
    check_cuts(&disk, 1, 5010);
}

#[test]
fn a_full_disk_or_a_failed_sync_at_any_step_stops_the_wiring_and_loses_nothing() {
    let steps = {
        let disk = Simulated::default();
        run(&disk, &journal(&disk), 4).unwrap();
        disk.state().history.len()
    };
    for (step, lasts) in (0..steps).flat_map(|step| [(step, 1), (step, 1000)]) {
        let disk = Simulated::default();
        disk.state().failing_steps = step..step + lasts;
        match run(&disk, &journal(&disk), 4) {
            Err(error) => {
                assert!(error.contains("cannot ") && error.contains("simulated"), "{error}");
            }
            // The step has cut a file, or has written the seal after the last snapshot.
            Ok(()) => assert_eq!(disk.state().now.acknowledged, 4),
        }
        // The cache still shows what a failed sync has not written.
        let disk = Simulated::holding(disk.state().now.clone());
        run(&disk, &journal(&disk).snapshot_after_bytes(u64::MAX), 1).unwrap();
        check_cuts(&disk, 1, 2);
    }
}

#[test]
fn the_failure_of_a_disk_is_that_of_the_wiring_and_of_those_who_wait() {
    let disk = Simulated::default();
    let running = journal(&disk)
        .snapshot_after_bytes(u64::MAX)
        .start(counting())
        .unwrap()
        .spawn(Threads::new())
        .unwrap();
    (0..2).for_each(|_| _ = running.ask_blocking(Ask).unwrap());
    disk.state().failing_steps = 0..usize::MAX;
    assert!(running.ask_blocking(Ask).is_err());
    let error = running.shutdown_blocking().unwrap_err();
    let Cause::Error(cause) = error.failure().unwrap().cause() else { panic!("{error}") };
    assert_eq!(cause.downcast_ref::<JournalError>().unwrap().kind(), JournalErrorKind::Store);
    assert_eq!(recover(disk.state().now.clone()), 2);
}

#[test]
fn a_write_that_takes_long_is_told_as_the_reason_for_a_wait() {
    let disk = Simulated::default();
    let running = journal(&disk).snapshot_after_bytes(u64::MAX).start(counting()).unwrap();
    let running = running.spawn(Threads::new()).unwrap();
    running.ask_blocking(Ask).unwrap();
    disk.state().sync_time = Duration::from_millis(500);
    let (monitor, mut said) = (running.monitor(), String::new());
    std::thread::scope(|scope| {
        let asker = scope.spawn(|| running.ask_blocking(Ask).unwrap());
        while !asker.is_finished() {
            let diagnosis = monitor.why_stuck();
            if diagnosis.longest() > Some(Duration::from_millis(100)) {
                (said, disk.state().sync_time) = (diagnosis.to_string(), Duration::ZERO);
            }
            std::thread::yield_now();
        }
    });
    assert!(said.starts_with("`Counting` has been waiting for "), "{said}");
    assert!(said.ends_with(" for its journal to be written"), "{said}");
}

#[test]
fn the_weaker_setting_loses_nothing_to_a_kill_and_only_its_end_to_a_power_cut() {
    let disk = Simulated::default();
    run(&disk, &journal(&disk).snapshot_after_bytes(u64::MAX).sync_every(Duration::MAX), 7)
        .unwrap();
    let (state, mut most_lost) = (disk.state(), 0);
    for (step, image) in (0..).zip(&state.history) {
        assert!(recover(image.clone()) >= image.acknowledged);
        for seed in [0, step] {
            most_lost =
                most_lost.max(image.acknowledged.saturating_sub(recover(image.after_cut(seed))));
        }
    }
    assert_eq!(most_lost, 3, "a snapshot syncs what is before it");
}

#[test]
fn the_weaker_setting_syncs_when_its_interval_is_over() {
    let disk = Simulated::default();
    let journal =
        journal(&disk).snapshot_after_bytes(u64::MAX).sync_every(Duration::from_millis(20));
    let mut running = journal.start(counting()).unwrap().inline().unwrap();
    assert_eq!(running.ask(Ask).unwrap(), 1);
    let is_durable = |_| {
        std::thread::sleep(Duration::from_millis(10));
        let image = disk.state().now.after_cut(0);
        recover(image) == 1
    };
    assert!((0..3000).any(is_durable));
}
