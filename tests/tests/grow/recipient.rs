//! `Recipient`: one type in front of an actor, a wiring or a fake.

use std::fmt::Debug;

use eventwire::actor::{Actor, Recipient};
use eventwire::prelude::*;
use eventwire::stream::ChannelBuilder;
use eventwire::wiring::DeliveryErrorKind::{Closed, Deadlock, Full, Unhandled};
use eventwire::wiring::{DeliveryError, DeliveryErrorKind};
use eventwire_tests::{Latch, Log, Runner, Task, eventually, on_every_executor};
use futures::executor::block_on;

#[derive(Event, Debug, PartialEq)]
pub struct Add(u32);

#[derive(Event, Debug, PartialEq)]
#[event(reply = u32)]
pub struct Total;

#[derive(Event)]
pub struct Hold(Latch, Log<()>);

#[derive(Event)]
#[event(reply = ())]
pub struct Crash;

/// Has the counter make a blocking call to this.
#[derive(Event)]
#[event(reply = Option<DeliveryErrorKind>)]
pub struct Call(Recipient<Total>);

#[derive(Event, Debug, PartialEq)]
#[event(split)]
pub enum Command {
    Add(Add),
}

#[reactor]
mod counter {
    use super::*;

    #[state]
    pub struct Counter(pub u32);

    #[on]
    fn add(counter: &mut Counter, add: Add) {
        counter.0 += add.0;
    }

    #[on]
    fn total(counter: &Counter, _: Total) -> u32 {
        counter.0
    }

    #[on]
    async fn hold(_: &Counter, hold: Hold) {
        hold.1.push(());
        hold.0.wait().await;
    }

    #[on]
    fn crash(_: &Counter, _: Crash) -> Result<(), &'static str> {
        Err("crashed")
    }

    #[on]
    fn call(_: &Counter, call: Call) -> Option<DeliveryErrorKind> {
        call.0.ask_blocking(Total).err().map(|error| error.kind())
    }
}

#[wiring(inputs(Add, Total, Hold, Crash, Call, Command), capacity = 1)]
struct App(counter::Counter);

/// All that is left of an actor or a wiring.
struct Hidden {
    add: Recipient<Add>,
    total: Recipient<Total>,
    hold: Recipient<Hold>,
    crash: Recipient<Crash>,
    call: Recipient<Call>,
    stop: Box<dyn Fn()>,
}

fn both(runner: Runner) -> [Hidden; 2] {
    macro_rules! hide {
        ($target:expr) => {{
            let target = $target;
            Hidden {
                add: target.recipient(),
                total: target.recipient(),
                hold: target.recipient(),
                crash: target.recipient(),
                call: target.recipient(),
                stop: Box::new(move || target.stop()),
            }
        }};
    }
    [
        hide!(runner.actor(Actor::new().capacity(1), counter::Counter(0)).unwrap()),
        hide!(runner.spawn(App(counter::Counter(0)))),
    ]
}

#[track_caller]
fn refusal<T: Debug, E>(sent: Result<T, DeliveryError<E>>) -> (DeliveryErrorKind, Option<E>) {
    let error = sent.unwrap_err();
    (error.kind(), error.into_event())
}

fn every_verb_reaches_the_target(runner: Runner) {
    for Hidden { add, total, .. } in both(runner) {
        add.try_fire(Add(1)).unwrap();
        add.fire_blocking(Add(2)).unwrap();
        let sent = std::thread::spawn(move || block_on(add.fire(Add(4))));
        sent.join().unwrap().unwrap();
        assert_eq!(total.ask_blocking(Total).unwrap(), 7);
        assert_eq!(block_on(total.ask(Total)).unwrap(), 7);
    }
}

fn a_full_target_refuses_or_makes_the_sender_wait(runner: Runner) {
    for Hidden { add, total, hold, .. } in both(runner) {
        let (latch, held) = (Latch::default(), Log::default());
        hold.fire_blocking(Hold(latch.clone(), held.clone())).unwrap();
        held.wait_for(1);
        add.try_fire(Add(1)).unwrap();
        assert_eq!(refusal(add.try_fire(Add(2))), (Full, Some(Add(2))));
        drop(Task::waiting(add.fire(Add(4))));
        let mut waiting = Box::pin(add.fire(Add(8)));
        drop(Task::waiting(&mut waiting));
        latch.open();
        block_on(waiting).unwrap();
        assert_eq!(total.ask_blocking(Total).unwrap(), 9);
    }
}

fn a_stopped_target_is_closed_and_gives_events_back(runner: Runner) {
    for Hidden { add, total, stop, .. } in both(runner) {
        assert!(!add.is_closed());
        stop();
        assert_eq!(refusal(add.try_fire(Add(1))), (Closed, Some(Add(1))));
        assert_eq!(refusal(add.fire_blocking(Add(2))), (Closed, Some(Add(2))));
        assert_eq!(refusal(block_on(add.fire(Add(3)))), (Closed, Some(Add(3))));
        assert_eq!(refusal(total.ask_blocking(Total)), (Closed, Some(Total)));
        assert_eq!(refusal(block_on(total.ask(Total))), (Closed, Some(Total)));
        eventually(|| add.is_closed() && total.is_closed());
    }
}

fn a_failure_reaches_the_asker_and_closes_the_target(runner: Runner) {
    for Hidden { add, crash, .. } in both(runner) {
        assert_eq!(crash.ask_blocking(Crash).unwrap_err().kind(), Unhandled);
        eventually(|| add.is_closed());
        assert!(add.try_fire(Add(1)).unwrap_err().failure().is_some());
    }
}

fn a_handler_that_would_block_on_itself_is_told(runner: Runner) {
    for Hidden { total, call, .. } in both(runner) {
        assert_eq!(call.ask_blocking(Call(total)).unwrap(), Some(Deadlock));
    }
}

fn it_keeps_its_target_running_until_the_last_clone_goes(runner: Runner) {
    let actor = runner.actor(Actor::new(), counter::Counter(3)).unwrap();
    let app = runner.spawn(App(counter::Counter(3)));
    let targets: [(Recipient<Total>, _); 2] =
        [(actor.recipient(), actor.ended()), (app.recipient(), app.ended())];
    drop((actor, app));
    for (first, ended) in targets {
        let second = first.clone();
        drop(first);
        assert_eq!(second.ask_blocking(Total).unwrap(), 3);
        drop(second);
        ended.wait().unwrap();
    }
}

fn a_split_enum_is_routed_and_comes_back_whole(runner: Runner) {
    let app = runner.spawn(App(counter::Counter(0)));
    let commands = app.recipient::<Command>();
    (0..50).for_each(|_| block_on(commands.fire(Command::Add(Add(1)))).unwrap());
    assert_eq!(app.shutdown_blocking().unwrap().0.0, 50);
    let late = commands.try_fire(Command::Add(Add(1)));
    assert_eq!(refusal(late), (Closed, Some(Command::Add(Add(1)))));
}

on_every_executor!(
    every_verb_reaches_the_target,
    a_full_target_refuses_or_makes_the_sender_wait,
    a_stopped_target_is_closed_and_gives_events_back,
    a_failure_reaches_the_asker_and_closes_the_target,
    a_handler_that_would_block_on_itself_is_told,
    it_keeps_its_target_running_until_the_last_clone_goes,
    a_split_enum_is_routed_and_comes_back_whole,
);

#[test]
fn a_closure_stands_in_for_an_event_or_a_request() {
    let log = Log::default();
    let seen = log.clone();
    let add = Recipient::from_fn(move |add: Add| seen.push(add.0));
    add.try_fire(Add(1)).unwrap();
    add.fire_blocking(Add(2)).unwrap();
    block_on(add.fire(Add(3))).unwrap();
    assert_eq!((log.entries(), add.is_closed()), (vec![1, 2, 3], false));

    let total = Recipient::from_fn(|_: Total| 7);
    assert_eq!(total.ask_blocking(Total).unwrap(), 7);
    assert_eq!(block_on(total.ask(Total)).unwrap(), 7);
}

#[test]
fn a_channel_stands_in_for_a_target_that_fills_and_closes() {
    let (sender, receiver) = ChannelBuilder::bounded(1).build();
    let add = Recipient::from(sender);
    add.fire_blocking(Add(1)).unwrap();
    assert_eq!(refusal(add.try_fire(Add(2))), (Full, Some(Add(2))));
    let mut waiting = Task::waiting(add.fire(Add(3)));
    assert_eq!(receiver.try_recv(), Some(Add(1)));
    waiting.finish().unwrap();
    assert_eq!(receiver.try_recv(), Some(Add(3)));
    assert!(!add.is_closed());
    drop(receiver);
    assert!(add.is_closed());
    assert_eq!(refusal(add.try_fire(Add(4))), (Closed, Some(Add(4))));
}

#[test]
fn it_is_shared_between_threads_and_names_its_target() {
    fn describe(recipient: &(impl Clone + Send + Sync + Debug)) -> String {
        format!("{recipient:?}")
    }
    fn is_send(_: impl Send) {}

    let [actor, app] = both(Runner::Threads);
    assert_eq!(describe(&actor.add), "Recipient<Add>(Counter)");
    assert_eq!(describe(&app.total), "Recipient<Total>(App)");
    is_send((actor.add.fire(Add(1)), actor.total.ask(Total)));
}
