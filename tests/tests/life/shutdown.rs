//! A shutdown ends when the whole wiring is quiet, and no sooner or later.

use std::os::unix::net::UnixStream;
use std::{io::Read, thread};

use eventwire::actor::Actor;
use eventwire::event::{Answer, Responder};
use eventwire::prelude::*;
use eventwire::reactor::Cause;
use eventwire::time;
use eventwire_tests::{Latch, Log, Runner, Running, on_every_executor, on_every_runner};
use futures::FutureExt;
use futures::executor::block_on;

use crate::{HOUR, Number, current_thread, ms};

on_every_runner!(
    a_late_reply_arrives_through_feedback,
    a_reply_that_never_comes_costs_no_other,
    work_that_a_stop_hook_starts_is_waited_for,
    a_reactor_that_cannot_restart_ends,
    a_long_backoff_is_cut_short_for_the_mail,
    no_handler_begins_after_the_deadline,
);
on_every_executor!(
    a_late_reply_does_not_wait_for_its_reactors_handler,
    an_actor_that_cannot_restart_ends,
    an_actor_can_let_go_of_its_state_while_addresses_remain,
);

/// Makes the client ask for this number. The worker never gets zero done.
#[derive(Event)]
pub struct Go(u32);

#[derive(Event)]
#[event(reply = u32)]
pub struct Get(u32);

#[derive(Event)]
pub struct Work(u32);

#[derive(Event)]
pub struct Done(u32);

#[derive(Event)]
pub struct Pause(Latch);

#[reactor(asks(Get))]
mod client {
    use super::{Get, Go, Latch};

    #[state]
    pub struct Client(pub Latch, pub Vec<Option<u32>>);

    #[on]
    async fn go(client: &mut Client, go: Go, cx: &mut Cx) {
        client.0.wait().await;
        client.1.push(cx.ask(Get(go.0)).await.ok());
    }
}

#[reactor(emits(Work))]
mod gate {
    use super::{Answer, Done, Get, Log, Pause, Responder, Work};

    #[state]
    #[derive(Default)]
    pub struct Gate(pub std::sync::Arc<std::sync::Mutex<Vec<(u32, Responder<u32>)>>>, pub Log<()>);

    #[on]
    fn get(gate: &Gate, get: Get, cx: &mut Cx) -> Answer<u32> {
        let (responder, answer) = Responder::channel();
        gate.0.lock().unwrap().push((get.0, responder));
        cx.emit(Work(get.0));
        answer
    }

    /// Answers all who wait.
    #[on]
    fn done(gate: &Gate, done: Done) {
        let waiting = std::mem::take(&mut *gate.0.lock().unwrap());
        waiting.into_iter().for_each(|(_, responder)| responder.send(done.0));
    }

    #[on]
    async fn pause(gate: &Gate, pause: Pause) {
        gate.1.push(());
        pause.0.wait().await;
    }
}

#[reactor(emits(Done))]
mod worker {
    use super::{Done, Work, ms, time};

    #[state]
    pub struct Worker;

    #[on]
    async fn work(_: &Worker, work: Work, cx: &mut Cx) {
        time::sleep(ms(5)).await;
        std::thread::sleep(ms(work.0.into()));
        if work.0 > 0 {
            cx.emit(Done(work.0));
        }
    }
}

#[wiring(inputs(Go, Get, Pause), feedback(Done))]
struct Service(client::Client, gate::Gate, worker::Worker);

fn service(latch: &Latch) -> Service {
    Service(client::Client(latch.clone(), Vec::new()), gate::Gate::default(), worker::Worker)
}

/// Opens `latch` only once the shutdown has begun, where it can begin without blocking.
fn shut_down_then_open<W: Wiring>(app: Running<W>, latch: &Latch) -> W {
    if let Running::Spawned(handle) = &app {
        handle.stop();
    }
    latch.open();
    app.shutdown().unwrap()
}

fn a_late_reply_arrives_through_feedback(runner: Runner) {
    let latch = Latch::default();
    let mut app = runner.start(service(&latch));
    (1..=3).for_each(|number| app.fire(Go(number)).unwrap());
    assert_eq!(shut_down_then_open(app, &latch).0.1, [Some(1), Some(2), Some(3)]);
}

#[test]
fn a_late_reply_outlasts_a_handler_that_blocks_for_seconds() {
    let app = service(&Latch::opened()).spawn(Threads::new()).unwrap();
    app.fire_blocking(Go(11_000)).unwrap();
    assert_eq!(app.shutdown_blocking().unwrap().0.1, [Some(11_000)]);
}

fn a_reply_that_never_comes_costs_no_other(runner: Runner) {
    let latch = Latch::default();
    let mut app = runner.start(service(&latch));
    [0, 7].into_iter().for_each(|number| app.fire(Go(number)).unwrap());
    let outsider = match &app {
        Running::Spawned(handle) => Some(handle.clone()),
        Running::Inline(_) => None,
    };
    let mut asking = outsider.as_ref().map(|handle| handle.ask(Get(0)).boxed());
    assert!(asking.as_mut().is_none_or(|asking| asking.now_or_never().is_none()));
    assert_eq!(shut_down_then_open(app, &latch).0.1, [None, Some(7)]);
    assert!(asking.is_none_or(|asking| block_on(asking).ok() == Some(7)));
}

fn a_late_reply_does_not_wait_for_its_reactors_handler(runner: Runner) {
    let (latch, service) = (Latch::default(), service(&Latch::opened()));
    let (waiting, paused) = (service.1.0.clone(), service.1.1.clone());
    let app = runner.spawn(service);
    let mut asking = app.ask(Get(0)).boxed();
    assert!((&mut asking).now_or_never().is_none());
    app.fire_blocking(Pause(latch.clone())).unwrap();
    paused.wait_for(1);
    waiting.lock().unwrap().remove(0).1.send(9);
    assert_eq!(block_on(asking).unwrap(), 9);
    latch.open();
}

#[reactor(own(Done), emits(Number))]
mod closer {
    use super::{Done, Number, ms, time};

    #[state]
    pub struct Closer;

    #[on(stop)]
    fn stop(_: &Closer, cx: &mut Cx) {
        cx.spawn(futures::FutureExt::map(time::sleep(ms(5)), |()| Done(1)));
    }

    #[on]
    fn done(_: &Closer, done: Done, cx: &mut Cx) {
        cx.emit(Number(done.0));
        if done.0 < 2 {
            cx.spawn(async { Done(2) });
        }
    }
}

#[reactor]
mod link {
    use super::{Log, Number, ms, thread};

    /// It fails on zero, and takes this many milliseconds for any other number.
    #[state]
    #[derive(Clone, Default)]
    pub struct Link {
        pub is_down: bool,
        pub starts: Log<()>,
        pub seen: Log<u32>,
    }

    #[on(start)]
    fn start(link: &Link) -> Result<(), &'static str> {
        link.starts.push(());
        if link.is_down { Err("refused") } else { Ok(()) }
    }

    #[on]
    fn number(link: &Link, Number(number): Number) -> Result<(), &'static str> {
        link.seen.push(number);
        thread::sleep(ms(number.into()));
        if number == 0 { Err("lost") } else { Ok(()) }
    }

    #[on(stop)]
    fn stop(link: &Link) {
        link.seen.push(u32::MAX);
    }
}

use self::link::Link;

fn work_that_a_stop_hook_starts_is_waited_for(runner: Runner) {
    #[wiring]
    struct App(Link, closer::Closer);

    let app = runner.start(App(Link::default(), closer::Closer));
    assert_eq!(app.shutdown().unwrap().0.seen.entries(), [1, 2, u32::MAX]);
}

fn reconnect(stays_down: bool) -> Supervision<Link> {
    Supervision::restart(move |link: &mut Link| Link { is_down: stays_down, ..link.clone() })
        .backoff(HOUR, HOUR)
        .limit(usize::MAX, HOUR)
}

fn a_reactor_that_cannot_restart_ends(runner: Runner) {
    #[wiring(inputs(Number))]
    struct App(#[supervise(reconnect(true))] Link);

    let link = Link::default();
    let mut app = runner.start(App(link.clone()));
    [0, 1].into_iter().for_each(|number| app.fire(Number(number)).unwrap());
    let report = app.shutdown_error().to_string();
    assert_eq!(report, "reactor `0` failed to start: refused; 2 events were unhandled");
    assert_eq!(link.starts.entries().len(), 6);
}

fn an_actor_that_cannot_restart_ends(runner: Runner) {
    let actor = runner.actor(Actor::new().supervise(reconnect(true)), Link::default()).unwrap();
    actor.fire_blocking(Number(0)).unwrap();
    eventwire_tests::eventually(|| actor.last_failure().is_some());
    let ended = actor.ended();
    drop(actor);
    assert_eq!(ended.wait().unwrap_err().to_string(), "reactor `Link` failed to start: refused");
}

fn a_long_backoff_is_cut_short_for_the_mail(runner: Runner) {
    #[wiring(inputs(Number))]
    struct App(#[supervise(reconnect(false))] Link);

    let mut app = runner.start(App(Link::default()));
    [0, 1].into_iter().for_each(|number| app.fire(Number(number)).unwrap());
    assert_eq!(app.shutdown().unwrap().0.seen.entries(), [0, 1, u32::MAX]);
}

#[reactor(emits(Number))]
mod flood {
    use super::{Number, Pause};

    #[state]
    pub struct Flood;

    #[on]
    async fn pause(_: &Flood, pause: Pause, cx: &mut Cx) {
        pause.0.wait().await;
        (0..500).for_each(|_| cx.emit(Number(100)));
    }
}

#[wiring(inputs(Pause))]
struct Flooded(flood::Flood, Link);

fn no_handler_begins_after_the_deadline(runner: Runner) {
    let (link, latch) = (Link::default(), Latch::default());
    let mut app = runner.start(Flooded(flood::Flood, link.clone()));
    app.fire(Pause(latch.clone())).unwrap();
    let ended = app.ended();
    latch.open();
    let error = app.shutdown_timeout(ms(150)).err().unwrap();
    let begun = link.seen.entries().len();
    assert!(matches!(error.failure().unwrap().cause(), Cause::TimedOut));
    assert!(ended.wait().is_err());
    // One may have been just beginning.
    assert!(begun < 50 && link.seen.entries().len() <= begun + 1, "{begun}");
}

#[test]
fn the_deadline_holds_when_its_future_shares_the_reactors_thread() {
    let (runtime, link) = (current_thread(), Link::default());
    let app = Flooded(flood::Flood, link.clone()).spawn(Tokio::from(&runtime)).unwrap();
    app.try_fire(Pause(Latch::opened())).unwrap();
    // The future is not polled again until the reactors have ended.
    let shutdown = app.shutdown_timeout(ms(150));
    assert!(runtime.block_on(app.ended().into_future()).is_err());
    assert!(link.seen.entries().len() < 50);
    assert!(runtime.block_on(shutdown).err().unwrap().into_states().is_none());
    assert!(runtime.block_on(app.shutdown()).err().unwrap().into_states().is_some());
}

#[reactor]
mod session {
    #[state]
    pub struct Session(#[expect(dead_code, reason = "only held")] pub super::UnixStream);

    #[on]
    fn number(_: &Session, _: super::Number) {}
}

fn an_actor_can_let_go_of_its_state_while_addresses_remain(runner: Runner) {
    let (ours, mut peer) = UnixStream::pair().unwrap();
    peer.set_nonblocking(true).unwrap();
    let actor = runner.actor(Actor::new().discard_state(), session::Session(ours)).unwrap();
    assert!(peer.read(&mut [0]).is_err());
    actor.stop();
    actor.ended().wait().unwrap();
    assert_eq!(peer.read(&mut [0]).unwrap(), 0);
    let report = actor.shutdown_blocking().err().unwrap().to_string();
    assert_eq!(report, "the actor has ended, and its state was discarded");
}
