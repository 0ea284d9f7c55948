//! An event of 64 KiB fits the default stack of 2 MiB, on every path, in a debug build.

#![expect(clippy::large_stack_arrays, reason = "the point of these tests")]

use eventwire::actor::{Actor, Harness};
use eventwire::prelude::*;
use eventwire_tests::{Runner, Running, on_every_executor, on_every_runner};
use futures::executor::block_on;

use crate::HOUR;

on_every_runner!(through_handlers_of_every_kind, as_a_request, as_a_reply);
on_every_executor!(to_an_actor, from_async_code);

const SIZE: usize = 64 << 10;

/// Each stage has a type of its own.
#[derive(Event, Clone)]
pub struct Frame<const STAGE: u8>(#[event(key)] [u8; SIZE]);

#[derive(Event)]
#[event(reply = u8)]
pub struct Weigh([u8; SIZE]);

#[derive(Event)]
#[event(split)]
pub enum Either {
    First(Frame<0>),
}

#[reactor(own(Frame<1>, Frame<2>), emits(Frame<3>), asks(Weigh))]
mod relay {
    use super::{Frame, Weigh};

    #[state]
    pub struct Relay;

    #[on]
    fn by_timer(_: &Relay, frame: Frame<0>, cx: &mut Cx) {
        cx.after(std::time::Duration::ZERO, Frame::<1>(frame.0));
    }

    #[on]
    fn by_work(_: &Relay, frame: &Frame<1>, cx: &mut Cx) {
        cx.spawn(std::future::ready(Frame::<2>(frame.0)));
    }

    #[on]
    async fn onward(_: &Relay, frame: Frame<2>, cx: &mut Cx) {
        assert_eq!(cx.ask(Weigh(frame.0)).await.ok(), Some(7));
        cx.emit(Frame::<3>(frame.0));
    }
}

#[reactor]
mod scale {
    use super::{Frame, Weigh};

    #[state]
    #[derive(Clone)]
    pub struct Scale(pub u8);

    #[on]
    fn frame(scale: &mut Scale, frame: Frame<3>) {
        scale.0 += frame.0[9];
    }

    #[on]
    async fn weigh(_: &Scale, weigh: Weigh) -> u8 {
        std::future::ready(()).await;
        weigh.0[9]
    }
}

#[reactor]
mod sum {
    #[state]
    #[derive(Clone)]
    pub struct Sum(pub u8);

    #[on]
    async fn frame(sum: &mut Sum, frame: &super::Frame<3>) {
        std::future::ready(()).await;
        sum.0 += frame.0[9];
    }
}

#[wiring(inputs(Either, Frame<3>, Weigh), outputs(Frame<3>), capacity = 1)]
struct App(relay::Relay, scale::Scale, Vec<sum::Sum>);

fn start(runner: Runner) -> Running<App> {
    runner.start(App(relay::Relay, scale::Scale(0), vec![sum::Sum(0); 2]))
}

fn through_handlers_of_every_kind(runner: Runner) {
    let mut app = start(runner);
    let (mut frames, _other) = (app.subscribe::<Frame<3>>(), app.subscribe::<Frame<3>>());
    app.fire(Either::First(Frame([7; SIZE]))).unwrap();
    assert!(frames.recv_blocking().is_some());
    let App(_, scale, sums) = app.shutdown().unwrap();
    assert_eq!((scale.0, sums[0].0 + sums[1].0), (7, 7));
}

fn as_a_request(runner: Runner) {
    let mut app = start(runner);
    assert_eq!(app.ask(Weigh([7; SIZE])).ok(), Some(7));
    assert_eq!(app.ask_timeout(Weigh([8; SIZE]), HOUR).ok(), Some(8));
}

fn from_async_code(runner: Runner) {
    let Running::Spawned(app) = start(runner) else { unreachable!() };
    let fire = || block_on(app.fire(Frame::<3>([7; SIZE]))).is_ok();
    let ask = || block_on(app.ask_timeout(Weigh([7; SIZE]), HOUR)).ok();
    assert!(fire() && fire() && fire());
    assert_eq!(ask(), Some(7));
}

fn to_an_actor(runner: Runner) {
    let scale = runner.actor(Actor::new().capacity(1), scale::Scale(0)).unwrap();
    (0..3).for_each(|_| scale.fire_blocking(Frame::<3>([7; SIZE])).unwrap());
    assert_eq!(scale.ask_blocking(Weigh([7; SIZE])).ok(), Some(7));
    assert_eq!(scale.shutdown_blocking().unwrap().0, 21);
}

#[test]
fn to_a_harness() {
    let mut relay = Harness::new(relay::Relay);
    relay.stub(|weigh: Weigh| weigh.0[9]).fire(Frame::<0>([7; SIZE])).unwrap();
    assert_eq!(relay.outputs().len(), 1);
}

#[derive(Event)]
#[event(reply = [u8; SIZE])]
pub struct Print;

#[reactor]
mod press {
    use super::{Print, SIZE};

    #[state]
    pub struct Press;

    #[on]
    fn print(_: &Press, _: Print) -> [u8; SIZE] {
        [7; SIZE]
    }
}

fn as_a_reply(runner: Runner) {
    #[wiring(inputs(Print))]
    struct App(press::Press);

    assert!(runner.start(App(press::Press)).ask(Print).is_ok_and(|page| page[9] == 7));
}
