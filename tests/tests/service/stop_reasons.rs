//! What a stop hook is told of why it runs.

use eventwire::actor::{Actor, Harness};
use eventwire::journal::Journal;
use eventwire::prelude::*;
use eventwire::reactor::StopReason;
use eventwire::wiring::Entities;
use eventwire_tests::{Log, Runner, Scratch, on_every_executor, on_every_runner};

use crate::{Number, ms};

on_every_runner!(
    each_reactor_of_a_wiring_hears_why_that_stops,
    an_entity_hears_of_its_own_end_or_the_wirings
);
on_every_executor!(an_actor_hears_who_has_stopped_it);

const STOP: u32 = 1;

#[derive(Event)]
pub struct Break;

#[derive(Event, Packet, Clone)]
pub struct Tell(#[event(key)] u32);

fn spell(reason: Option<StopReason>) -> String {
    match reason {
        Some(StopReason::Failure(failure)) => failure.to_string(),
        Some(reason) => format!("{reason:?}"),
        None => "none".into(),
    }
}

#[reactor]
mod witness {
    use super::{Log, Packet, STOP, Tell, spell};

    #[state]
    #[derive(Packet)]
    pub struct Witness(#[packet(skip)] pub Log<String>);

    #[on(create, optional)]
    fn tell(_: &Witness, tell: Tell, cx: &mut Cx) {
        assert_eq!(spell(cx.stop_reason()), "none");
        if tell.0 == STOP {
            cx.stop();
        }
    }

    #[on(stop)]
    async fn stop(witness: &Witness, cx: &mut Cx) {
        cx.flush().await;
        witness.0.push(spell(cx.stop_reason()));
    }
}

#[reactor]
mod other {
    use super::{Break, Number};

    #[state]
    pub struct Other;

    #[on]
    fn stop(_: &Other, _: Number, cx: &mut Cx) {
        cx.stop();
    }

    #[on]
    fn fail(_: &Other, _: Break) -> Result<(), &'static str> {
        Err("broken")
    }
}

#[wiring(inputs(Number, Break, Tell))]
struct Apart {
    other: other::Other,
    witness: witness::Witness,
    entities: Entities<u32, witness::Witness>,
}

#[wiring(together, inputs(Number, Break, Tell))]
struct Together(Apart);

fn each_reactor_of_a_wiring_hears_why_that_stops(runner: Runner) {
    macro_rules! check {
        ($wrap:expr, $other:literal) => {
            let failure = concat!("reactor `", $other, "` failed on `Break`: broken");
            for expected in ["Shutdown", "Handler", failure] {
                let (log, kept) = <(Log<String>, Log<String>)>::default();
                let (witness, heard) = (witness::Witness(log.clone()), kept.clone());
                let entities = Entities::new(move |_| witness::Witness(kept.clone()));
                let mut app = runner.start($wrap(Apart { other: other::Other, witness, entities }));
                app.fire(Tell(0)).unwrap();
                match expected {
                    "Shutdown" => {}
                    "Handler" => app.fire(Number(0)).unwrap(),
                    _ => drop(app.fire(Break)),
                }
                app.until(|| expected == "Shutdown" || !log.entries().is_empty());
                drop(app.shutdown());
                assert_eq!([log.entries(), heard.entries()], [[expected], [expected]]);
            }
        };
    }
    check!(std::convert::identity, "other");
    check!(Together, "0.other");
}

#[wiring(inputs(Tell))]
struct Many(Entities<u32, witness::Witness>);

fn an_entity_hears_of_its_own_end_or_the_wirings(runner: Runner) {
    let log = Log::default();
    let kept = log.clone();
    let mut app = runner
        .start(Many(Entities::new(move |_| witness::Witness(kept.clone())).idle_timeout(ms(20))));
    for (ended, key) in [0, STOP, 0].into_iter().enumerate() {
        app.fire(Tell(key)).unwrap();
        app.until(|| log.entries().len() > ended);
    }
    assert_eq!(log.entries(), ["Idle", "Handler", "Idle"]);
}

fn an_actor_hears_who_has_stopped_it(runner: Runner) {
    let log = Log::default();
    for key in [0, STOP] {
        let actor = runner.actor(Actor::new(), witness::Witness(log.clone())).unwrap();
        actor.fire_blocking(Tell(key)).unwrap();
        if key == STOP {
            actor.ended().wait().unwrap();
        }
        actor.shutdown_blocking().unwrap();
    }
    assert_eq!(log.entries(), ["Shutdown", "Handler"]);
}

#[test]
fn a_harness_tells_its_own_stop_from_the_handlers() {
    let log = Log::default();
    for key in [0, STOP] {
        let mut harness = Harness::new(witness::Witness(log.clone()));
        harness.fire(Tell(key)).unwrap();
        harness.stop().unwrap();
    }
    assert_eq!(log.entries(), ["Shutdown", "Handler"]);
}

#[wiring(together, inputs(Tell))]
struct Recorded(witness::Witness);

#[test]
fn under_a_journal_the_reason_is_one_that_a_replay_can_give() {
    let (folder, log) = (Scratch::default(), Log::default());
    let (journal, new) = (Journal::folder(&folder), || Recorded(witness::Witness(log.clone())));
    for key in [STOP, 0] {
        let mut app = journal.start(new()).unwrap().inline().unwrap();
        app.fire(Tell(key)).unwrap();
        app.shutdown().unwrap();
    }
    let mut replay = journal.replay(new()).unwrap();
    while replay.step().unwrap().is_some() {}
    let reasons = log.entries();
    assert!(
        !reasons.is_empty() && reasons.iter().all(|reason| reason == "Shutdown"),
        "{reasons:?}"
    );
}
