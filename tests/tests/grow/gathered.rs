//! `cx.ask_all`, and a reactor's own side of `#[on(observe)]`.

use std::sync::mpsc;

use eventwire::actor::{Actor, Harness};
use eventwire::event::{Answer, NoReply};
use eventwire::prelude::*;

#[derive(Event, Clone)]
#[event(reply = u32)]
pub struct Count;

#[derive(Event)]
#[event(reply = Vec<u32>)]
pub struct Survey;

#[derive(Event)]
#[event(reply = Vec<u32>)]
pub struct SurveyLater;

#[reactor(asks_all(Count))]
mod surveyor {
    use super::*;

    #[state]
    pub struct Surveyor;

    #[on]
    async fn survey(_: &Surveyor, _: Survey, cx: &mut Cx) -> Result<Vec<u32>, NoReply> {
        cx.ask_all(Count).await
    }

    #[on]
    fn survey_later(_: &Surveyor, _: SurveyLater, cx: &mut Cx) -> Answer<Vec<u32>> {
        cx.ask_all(Count)
    }
}

#[test]
fn a_harness_stubs_one_shard_or_many_or_none() {
    let mut surveyor = Harness::new(surveyor::Surveyor);
    assert!(surveyor.ask(SurveyLater).is_err());
    assert_eq!(surveyor.stub(|Count| 7).ask(Survey).unwrap(), [7]);
    assert_eq!(surveyor.stub_all(|Count| vec![1, 2, 3]).ask(Survey).unwrap(), [1, 2, 3]);
    assert_eq!(surveyor.ask(SurveyLater).unwrap(), [1, 2, 3]);
    assert_eq!(surveyor.stub_all(|Count| vec![]).ask(Survey).unwrap(), [0_u32; 0]);
}

#[test]
fn the_closure_of_an_actor_answers_as_one_shard() {
    let (sender, questions) = mpsc::channel();
    let surveyor = Actor::new()
        .outputs_with(move |surveyor::Output::Count(question)| {
            sender.send(()).unwrap();
            question.into_parts().1.send(4);
        })
        .spawn_blocking(Threads::new(), surveyor::Surveyor)
        .unwrap();
    assert_eq!(surveyor.ask_blocking(Survey).unwrap(), [4]);
    assert_eq!(questions.try_iter().count(), 1);
}

#[derive(Event, Clone)]
pub struct Line(&'static str);

#[reactor]
mod audit {
    use super::*;

    #[state]
    pub struct Audit(pub u32);

    #[on(observe)]
    async fn count(audit: &mut Audit, _: &Count) {
        audit.0 += 1;
    }

    #[on(observe)]
    fn line(audit: &mut Audit, line: &Line) -> Result<(), std::num::ParseIntError> {
        audit.0 += line.0.parse::<u32>()?;
        Ok(())
    }
}

#[reactor]
mod tally {
    use std::marker::PhantomData;

    #[state]
    pub struct Tally<E>(pub u32, pub PhantomData<E>);

    #[on(observe)]
    fn see<E>(tally: &mut Tally<E>, _: &E) {
        tally.0 += 1;
    }
}

#[test]
fn an_observer_gives_no_reply_and_its_error_is_its_own_failure() {
    let mut audit = Harness::new(audit::Audit(0));
    assert!(audit.ask(Count).unwrap_err().failure().is_none());
    audit.fire(Line("2")).unwrap();
    assert_eq!(audit.state().0, 3);
    assert_eq!(audit.fire(Line("x")).unwrap_err().failure().unwrap().event(), Some("Line"));
}

#[test]
fn a_generic_observer_takes_events_and_requests() {
    let mut lines = Harness::new(tally::Tally::<Line>(0, std::marker::PhantomData));
    let mut counts = Harness::new(tally::Tally::<Count>(0, std::marker::PhantomData));
    lines.fire(Line("")).unwrap();
    drop(counts.begin_ask(Count).unwrap());
    assert_eq!((lines.state().0, counts.state().0), (1, 1));
}
