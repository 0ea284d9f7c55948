use std::cell::Cell;
use std::rc::Rc;

use eventwire::actor::{Actor, WeakAddress};
use eventwire::prelude::*;
use eventwire::reactor::Overflow;
use eventwire::wiring::DeliveryErrorKind;
use eventwire_tests::{Latch, Log, Runner, eventually, on_every_executor};
use futures::executor::block_on;

use crate::{Number, ms};

on_every_executor!(
    an_actor_handles_what_its_addresses_send_in_order,
    a_start_hook_that_fails_fails_the_spawn,
    a_weak_address_does_not_keep_an_actor_running,
    an_actor_stops_itself_and_others_await_that,
    a_failure_ends_an_actor_and_tells_everyone,
    an_actor_restarts_by_its_policy,
    an_actor_has_its_own_overflow_policy,
    senders_that_race_a_stop_lose_nothing,
    an_actor_sends_into_a_wiring,
);

#[derive(Event, Debug)]
#[event(reply = usize)]
pub struct Count;

#[derive(Event, Debug)]
pub enum Command {
    Leave,
    Fail,
    Wait(Log<()>, Latch),
}

#[reactor]
pub mod guest {
    use super::{Command, Count, Number};

    #[state]
    #[derive(Default, Debug)]
    pub struct Guest {
        pub numbers: Vec<u32>,
        pub is_banned: bool,
    }

    #[on(start)]
    fn start(guest: &Guest) -> Result<(), &'static str> {
        if guest.is_banned { Err("banned") } else { Ok(()) }
    }

    #[on]
    fn number(guest: &mut Guest, number: Number) {
        guest.numbers.push(number.0);
    }

    #[on]
    fn count(guest: &Guest, _: Count) -> usize {
        guest.numbers.len()
    }

    #[on]
    async fn command(_: &Guest, command: Command, cx: &mut Cx) -> Result<(), &'static str> {
        match command {
            Command::Leave => cx.stop(),
            Command::Fail => return Err("rude"),
            Command::Wait(began, latch) => {
                began.push(());
                latch.wait().await;
            }
        }
        Ok(())
    }
}

use self::guest::Guest;

fn hold_up(guest: &eventwire::actor::Address<Guest>) -> Latch {
    let (began, latch) = (Log::default(), Latch::default());
    guest.fire_blocking(Command::Wait(began.clone(), latch.clone())).unwrap();
    began.wait_for(1);
    latch
}

fn an_actor_handles_what_its_addresses_send_in_order(runner: Runner) {
    let guest = runner.actor(Actor::new().capacity(4), Guest::default()).unwrap();
    let other = guest.clone();
    (0..500).for_each(|number| block_on(other.fire(Number(number))).unwrap());
    assert_eq!((guest.ask_blocking(Count).unwrap(), guest.stats().handled), (500, 501));
    assert!(guest.shutdown_blocking().unwrap().numbers.into_iter().eq(0..500));
    assert_eq!(other.try_fire(Number(1)).unwrap_err().into_event(), Some(Number(1)));
}

fn a_start_hook_that_fails_fails_the_spawn(runner: Runner) {
    let failure = runner.actor(Actor::new(), Guest { is_banned: true, ..Guest::default() });
    assert_eq!(failure.unwrap_err().to_string(), "reactor `Guest` failed to start: banned");
}

fn a_weak_address_does_not_keep_an_actor_running(runner: Runner) {
    let guest = runner.actor(Actor::new(), Guest::default()).unwrap();
    let (weak, ended) = (guest.downgrade(), guest.ended());
    assert_eq!(weak.upgrade(), Some(guest.clone()));
    drop(guest);
    assert_eq!(weak.upgrade(), None);
    ended.wait().unwrap();
}

fn an_actor_stops_itself_and_others_await_that(runner: Runner) {
    let guest = runner.actor(Actor::new(), Guest::default()).unwrap();
    let (weak, ended) = (guest.downgrade(), guest.ended());
    guest.detach();
    assert_eq!(weak.upgrade().unwrap().ask_blocking(Count).unwrap(), 0);
    assert!(ended.peek().is_none());
    weak.upgrade().unwrap().fire_blocking(Command::Leave).unwrap();
    block_on(ended.into_future()).unwrap();
}

fn a_failure_ends_an_actor_and_tells_everyone(runner: Runner) {
    let guest = runner.actor(Actor::new(), Guest::default()).unwrap();
    let latch = hold_up(&guest);
    guest.fire_blocking(Command::Fail).unwrap();
    let timed_out = guest.ask_timeout_blocking(Count, ms(1)).unwrap_err();
    assert_eq!(timed_out.kind(), DeliveryErrorKind::TimedOut);
    latch.open();
    let report = "reactor `Guest` failed on `Command`: rude";
    assert_eq!(guest.ended().wait().unwrap_err().to_string(), report);
    assert_eq!(guest.ask_blocking(Count).unwrap_err().failure().unwrap().to_string(), report);
    assert_eq!(guest.shutdown_blocking().unwrap_err().unhandled(), 2);
}

fn an_actor_restarts_by_its_policy(runner: Runner) {
    let actor = Actor::new().supervise(Supervision::restart(|_| Guest::default()));
    let guest = runner.actor(actor, Guest { numbers: vec![1], is_banned: false }).unwrap();
    guest.fire_blocking(Command::Fail).unwrap();
    assert_eq!((guest.ask_blocking(Count).unwrap(), guest.stats().restarts), (0, 1));
    assert_eq!(guest.last_failure().unwrap().event(), Some("Command"));
    guest.shutdown_blocking().unwrap();
}

fn an_actor_has_its_own_overflow_policy(runner: Runner) {
    let cases = [
        (Overflow::Refuse, [0, 1], 3, 0),
        (Overflow::DropNewest, [0, 1], 0, 3),
        (Overflow::DropOldest, [3, 4], 0, 3),
    ];
    for (overflow, kept, refused, dropped) in cases {
        let guest = runner.actor(Actor::new().capacity(2).overflow(overflow), Guest::default());
        let guest = guest.unwrap();
        let latch = hold_up(&guest);
        let errors = (0..5).filter_map(|number| guest.fire_blocking(Number(number)).err());
        assert_eq!((errors.count(), guest.stats().dropped), (refused, dropped), "{overflow:?}");
        assert_eq!(guest.stats().queued, 2, "{overflow:?}");
        latch.open();
        assert_eq!(guest.shutdown_blocking().unwrap().numbers, kept, "{overflow:?}");
    }
}

fn senders_that_race_a_stop_lose_nothing(runner: Runner) {
    for _ in 0..30 {
        let guest = runner.actor(Actor::new().capacity(2), Guest::default()).unwrap();
        let send = || (0..u32::MAX).take_while(|n| guest.fire_blocking(Number(*n)).is_ok()).count();
        std::thread::scope(|scope| {
            let senders = [scope.spawn(send), scope.spawn(send)];
            eventually(|| guest.stats().handled > 20);
            let handled = guest.shutdown_blocking().unwrap().numbers.len();
            assert_eq!(
                handled,
                senders.into_iter().map(|sender| sender.join().unwrap()).sum::<usize>()
            );
        });
    }
}

#[derive(Event, Debug)]
#[event(reply = usize)]
pub struct Tell(u32);

#[reactor(emits(Number), asks(Count))]
pub mod envoy {
    use super::{Count, Number, Tell};

    #[state]
    pub struct Envoy;

    #[on]
    fn tell(_: &Envoy, tell: Tell, cx: &mut Cx) -> eventwire::event::Answer<usize> {
        (0..tell.0).for_each(|number| cx.emit(Number(number)));
        cx.ask(Count)
    }
}

fn an_actor_sends_into_a_wiring(runner: Runner) {
    #[wiring(inputs(Number, Count, Command), capacity = 2)]
    struct Hall(Guest);

    let hall = runner.spawn(Hall(Guest::default()));
    let envoy = runner.actor(Actor::new().outputs_to(&hall), envoy::Envoy).unwrap();
    assert_eq!(envoy.ask_blocking(Tell(100)).unwrap(), 100);
    assert!(hall.shutdown_blocking().unwrap().0.numbers.into_iter().eq(0..100));
    assert_eq!(envoy.ask_blocking(Tell(1)).unwrap_err().kind(), DeliveryErrorKind::Unhandled);
}

#[reactor(local)]
pub mod hermit {
    use super::{Cell, Count, Number, Rc, WeakAddress};

    #[state]
    pub struct Hermit(pub Rc<Cell<usize>>, pub WeakAddress<Hermit>);

    #[on(start)]
    fn start(hermit: &Hermit) {
        hermit.1.upgrade().unwrap().try_fire(Number(3)).unwrap();
    }

    #[on]
    async fn number(hermit: &Hermit, number: Number) {
        let total = hermit.0.clone();
        eventwire::time::sleep(crate::ms(1)).await;
        total.set(number.0 as usize);
    }

    #[on]
    fn count(hermit: &Hermit, _: Count) -> usize {
        hermit.0.get()
    }
}

#[test]
fn a_state_that_is_not_send_runs_on_a_thread_of_its_own() {
    let hermit = Actor::new().spawn_thread(|own| hermit::Hermit(Rc::default(), own)).unwrap();
    assert_eq!(hermit.ask_blocking(Count).unwrap(), 3);
    hermit.stop();
    hermit.ended().wait().unwrap();

    let failure = Actor::<Guest>::new().spawn_thread(|_| panic!("no room")).unwrap_err();
    assert_eq!(failure.to_string(), "reactor `Guest` failed to start: panicked: no room");
}
