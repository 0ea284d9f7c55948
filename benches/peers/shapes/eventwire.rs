//! A lone sink is an actor. The other shapes are wirings, in which each stage has an event of its own.

use eventwire::actor::{Actor, Address};
use eventwire::prelude::*;
use eventwire::wiring::{Handle, HasInput, SendWiring};

pub(super) use self::relay::Relay;
pub(super) use self::sink::Sink;
use super::{Entry, Item, Role, SLOTS, SMALL};

pub(super) struct Library(pub(super) tokio::runtime::Handle);

#[derive(Event, Clone)]
pub struct At<const STAGE: usize, const PAD: usize = SMALL>(pub(super) Item<PAD>);

#[reactor(emits(At<TO>))]
mod relay {
    use super::{At, Role};

    #[state]
    pub struct Relay<const FROM: usize, const TO: usize>(pub(in crate::shapes) Role);

    #[on]
    fn item<const FROM: usize, const TO: usize>(
        relay: &mut Relay<FROM, TO>,
        at: At<FROM>,
        cx: &mut Cx<FROM, TO>,
    ) {
        if let Some(item) = relay.0.play(at.0) {
            cx.emit(At::<TO>(item));
        }
    }
}

#[reactor]
mod sink {
    use super::{At, Role, SMALL};

    #[state]
    pub struct Sink<const STAGE: usize, const PAD: usize = SMALL>(pub(in crate::shapes) Role);

    #[on]
    fn item<const STAGE: usize, const PAD: usize>(sink: &mut Sink<STAGE, PAD>, at: At<STAGE, PAD>) {
        sink.0.play(at.0);
    }
}

#[wiring(inputs(At<0>), capacity = SLOTS)]
#[rustfmt::skip]
struct FanOut(Relay<0, 1>, Sink<1>, Sink<1>, Sink<1>, Sink<1>, Sink<1>, Sink<1>, Sink<1>, Sink<1>);

#[wiring(inputs(At<0>), capacity = SLOTS)]
#[rustfmt::skip]
struct Pipeline(
    Relay<0, 1>, Relay<1, 2>, Relay<2, 3>, Relay<3, 4>, Relay<4, 5>,
    Relay<5, 6>, Relay<6, 7>, Relay<7, 8>, Relay<8, 9>, Sink<9>,
);

#[wiring(inputs(At<0>), feedback(At<0>), capacity = SLOTS)]
struct PingPong(Relay<0, 1>, Relay<1, 0>);

pub(super) const fn on<const FROM: usize, const TO: usize>() -> Relay<FROM, TO> {
    Relay(Role::Forward)
}

pub(super) fn sink_on_thread(role: Role) -> impl Entry<SMALL> {
    Actor::new().capacity(SLOTS).spawn_blocking(Threads::new(), Sink::<0>(role)).unwrap()
}

impl Library {
    pub(super) fn sink<const PAD: usize>(&self, role: Role) -> impl Entry<PAD> + use<PAD> {
        Actor::new()
            .capacity(SLOTS)
            .spawn_blocking(Tokio::from(self.0.clone()), Sink::<0, PAD>(role))
            .unwrap()
    }

    pub(super) fn fan_out(&self, sinks: [Role; 8]) -> impl Entry<SMALL> + use<> {
        let mut sinks = sinks.into_iter().map(Sink);
        let mut next = || sinks.next().unwrap();
        self.spawn(FanOut(on(), next(), next(), next(), next(), next(), next(), next(), next()))
    }

    pub(super) fn pipeline(&self, sink: Role) -> impl Entry<SMALL> + use<> {
        self.spawn(Pipeline(on(), on(), on(), on(), on(), on(), on(), on(), on(), Sink(sink)))
    }

    pub(super) fn ping_pong(&self, [first, second]: [Role; 2]) -> impl Entry<SMALL> + use<> {
        self.spawn(PingPong(Relay(first), Relay(second)))
    }

    fn spawn<W: SendWiring>(&self, wiring: W) -> Handle<W> {
        wiring.spawn(Tokio::from(self.0.clone())).unwrap()
    }
}

impl<W: Wiring + HasInput<At<0>>> Entry<SMALL> for Handle<W> {
    async fn send(&self, item: Item<SMALL>) {
        self.fire(At::<0>(item)).await.unwrap();
    }
}

impl<const PAD: usize> Entry<PAD> for Address<Sink<0, PAD>> {
    async fn send(&self, item: Item<PAD>) {
        self.fire(At::<0, PAD>(item)).await.unwrap();
    }
}
