//! The wirings and actors under test. One declaration gives both the real one and its shape.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::Duration;

use eventwire::actor::{Actor, Address};
use eventwire::prelude::{Supervision, Wiring, wiring};
use eventwire::reactor::{Failure, ReactorStats};
use eventwire::wiring::{Handle, Inline, Monitor, Subscription};
use fastrand::Rng;
use futures::future::BoxFuture;

use crate::interpret::{Interpreter, Mail, World};
use crate::log::{Ending, Entry};
use crate::nested;
use crate::parts::{Part, Site};
use crate::plan::{Policy, SLOW};
use crate::reactors::{self, A, B, Back, C, Fetch, Get, Out, Scripted};
use crate::runners::{Pool, with_executor};
use crate::shape::{Port, Shape};
use crate::target::{Entrance, Laned, Local, Sent, Spawned, dispatch, ending, entrance_methods};

type Spawn = fn(&Arc<World>, &Pool) -> Result<Box<dyn Spawned>, Failure>;

pub struct Subject {
    pub name: &'static str,
    pub shape: fn(&mut Rng) -> Shape,
    pub spawn: Spawn,
    /// An actor has neither.
    pub together: Option<Spawn>,
    pub inline: Option<fn(&Arc<World>, Option<u64>) -> Result<Box<dyn Local>, Failure>>,
}

thread_local! {
    /// The run that this thread is starting. `#[supervise(..)]` has no other way to see it.
    static STARTING: RefCell<Option<Arc<World>>> = const { RefCell::new(None) };
}

pub fn starting() -> Arc<World> {
    STARTING.with_borrow(Clone::clone).unwrap()
}

pub fn supervision<R: Scripted + 'static>(field: &str) -> Supervision<R> {
    let world = starting();
    let node = world.shape.nodes.iter().position(|node| node.field == field).unwrap();
    match world.plan.conducts[node].policy {
        Policy::Stop => Supervision::stop(),
        Policy::Resume => Supervision::resume(),
        Policy::Restart { limit, backoff } => {
            let (limit, window) =
                limit.map_or((1000, backoff), |limit| (limit, Duration::from_hours(24)));
            Supervision::restart(|failed: &mut R| R::new(failed.interpreter().restarted()))
                .backoff(backoff, backoff * 2)
                .limit(limit, window)
        }
    }
}

pub fn build<W: Part>(world: &Arc<World>) -> W {
    STARTING.set(Some(world.clone()));
    W::build("", world)
}

/// A reactor, or a `Vec` of three shards.
trait Field {
    fn sketch(site: Site, shape: &mut Shape, rng: &mut Rng);
}

impl<R: Scripted> Field for R {
    fn sketch(site: Site, shape: &mut Shape, rng: &mut Rng) {
        <R as Part>::sketch(site, shape, rng);
    }
}

impl<R: Scripted> Field for Vec<R> {
    fn sketch(site: Site, shape: &mut Shape, rng: &mut Rng) {
        (0..3).for_each(|index| <R as Part>::sketch(site.shard(index), shape, rng));
    }
}

fn flat<W: Part>(
    inputs: Vec<Port>,
    site: Site,
    subscription: Option<usize>,
    rng: &mut Rng,
) -> Shape {
    let mut shape = Shape::default();
    W::sketch(site, &mut shape, rng);
    Shape::flat(inputs, &shape.nodes, subscription)
}

/// Declares a flat wiring with `spawn`. Its capacities are constants.
macro_rules! declare {
    ($name:ident [$($event:ident)+] [$($request:ident)*] [$($option:tt)+]
        $($field:ident($capacity:tt, $overflow:ident): [$($type:tt)+]),+
    ) => {
        #[wiring(inputs($($event),+ $(, $request)*), outputs(Out), $($option)+)]
        struct $name {$(
            #[mailbox(capacity = $capacity, overflow = $overflow)]
            #[supervise(supervision(stringify!($field)))]
            $field: $($type)+,
        )+}

        impl Part for $name {
            fn sketch(_: Site, shape: &mut Shape, rng: &mut Rng) {$(
                let site = Site::new(stringify!($field), $capacity, stringify!($overflow));
                <$($type)+ as Field>::sketch(site, shape, rng);
            )+}

            fn build(_: &str, world: &Arc<World>) -> Self {
                Self { $($field: Part::build(stringify!($field), world)),+ }
            }
        }

        spawnable!($name [$($event)+] [$($request)*] []);
    };
}

/// Declares `spawn` for a wiring with these events, requests and surveys as inputs.
macro_rules! spawnable {
    ($name:ident $($inputs:tt)+) => {
        fn spawn(world: &Arc<World>, pool: &Pool) -> Result<Box<dyn Spawned>, Failure> {
            let wiring = build::<$name>(world);
            Ok(Box::new(with_executor!(pool, |executor| wiring.spawn(executor))?))
        }

        impl Entrance for Handle<$name> {
            entrance_methods!($($inputs)+);
        }

        impl Entrance for Laned<$name> {
            entrance_methods!($($inputs)+);
        }

        impl Spawned for Handle<$name> {
            fn with_lanes(&self) -> Option<Box<dyn Entrance>> {
                Some(Box::new(Laned::new(self)))
            }

            fn stop(&self) {
                self.stop();
            }

            fn catch_up(&self) {
                let _seen_at_shutdown = futures::executor::block_on(self.caught_up());
            }

            fn shut_down(&self, deadline: Option<Duration>) -> Ending {
                match deadline {
                    Some(limit) => ending(self.shutdown_timeout_blocking(limit)),
                    None => ending(self.shutdown_blocking()),
                }
            }

            fn stats(&self) -> Vec<ReactorStats> {
                self.monitor().stats()
            }

            fn outputs(&self) -> Option<(Subscription<Out>, Monitor)> {
                Some((self.subscribe().unwrap(), self.monitor()))
            }
        }
    };
}
pub(crate) use spawnable;

/// What starts such a wiring inline.
macro_rules! inlined {
    ($name:ident $($inputs:tt)+) => {{
        impl Local for Inline<$name> {
            fn send_blocking(&mut self, port: Port, mail: Mail) -> Sent {
                dispatch!(self, port, mail, $($inputs)+, [fire()], [ask()], [ask_all()])
            }

            fn try_send(&mut self, port: Port, mail: Mail) -> Sent {
                dispatch!(
                    self, port, mail, $($inputs)+, [try_fire()], [ask_timeout(SLOW)], [ask_all()]
                )
            }

            fn advance(&mut self, time: Duration) {
                let _seen_at_shutdown = self.advance(time);
            }

            fn settle(&mut self) {
                let _seen_at_shutdown = self.settle();
            }

            fn shut_down(self: Box<Self>, deadline: Option<Duration>) -> Ending {
                match deadline {
                    Some(limit) => ending(self.shutdown_timeout(limit)),
                    None => ending(self.shutdown()),
                }
            }

            fn outputs(&self) -> (Subscription<Out>, Monitor) {
                (self.subscribe().unwrap(), self.monitor())
            }
        }

        |world, seed| match seed {
            Some(seed) => Ok(Box::new(build::<$name>(world).inline_seeded(seed)?)),
            None => Ok(Box::new(build::<$name>(world).inline()?)),
        }
    }};
}
pub(crate) use inlined;

/// Its capacity is that of the subscription. Each field is `name(capacity, overflow): [type]`.
macro_rules! wiring_subject {
    ($name:ident(
        fires($($event:ident),+), asks($($request:ident),*), $(feedback($feedback:ident),)?
        capacity = $subscription:tt
    ) { $($field:ident($capacity:tt, $overflow:ident): [$($type:tt)+]),+ $(,)? }) => {{
        declare!(
            $name [$($event)+] [$($request)*] [$(feedback($feedback),)? capacity = $subscription]
            $($field($capacity, $overflow): [$($type)+]),+
        );

        Subject {
            name: stringify!($name),
            shape: |rng| {
                let inputs = vec![$(Port::$event),+ $(, Port::$request)*];
                flat::<$name>(inputs, Site::new("", 0, ""), Some($subscription), rng)
            },
            spawn,
            together: Some({
                declare!(
                    $name [$($event)+] [$($request)*]
                    [$(feedback($feedback),)? capacity = $subscription, together]
                    $($field($capacity, $overflow): [$($type)+]),+
                );
                spawn
            }),
            inline: Some(inlined!($name [$($event)+] [$($request)*] [])),
        }
    }};
}

macro_rules! addresses {
    ($($name:ident),+) => {$(
        impl Entrance for Address<reactors::$name::State> {
            entrance_methods!([A][Get][]);
        }

        impl Spawned for Address<reactors::$name::State> {
            fn stop(&self) {
                self.stop();
            }

            fn shut_down(&self, _: Option<Duration>) -> Ending {
                ending(self.shutdown_blocking())
            }

            fn stats(&self) -> Vec<ReactorStats> {
                vec![self.stats()]
            }
        }
    )+};
}

addresses!(lone, async_lone);

macro_rules! actor_subject {
    ($name:ident) => {{
        use reactors::$name::{Output, State};

        Subject {
            name: stringify!($name),
            shape: |rng| {
                let overflows = ["wait", "wait", "wait", "refuse", "drop_newest", "drop_oldest"];
                let capacity = rng.choice([1, 2, 8, 512]).unwrap();
                let site = Site::new("actor", capacity, rng.choice(overflows).unwrap());
                flat::<State>(vec![Port::A, Port::Get], site, None, rng)
            },
            spawn: |world, pool| {
                STARTING.set(Some(world.clone()));
                let (node, reader) = (&world.shape.nodes[0], world.clone());
                let actor = Actor::new()
                    .capacity(node.capacity)
                    .overflow(node.overflow)
                    .supervise(supervision(node.field))
                    .outputs_with(move |Output::Out(out)| {
                        _ = reader.log.push(Entry::Read(out.1.id))
                    });
                let state = State(Interpreter::new(world, 0));
                Ok(
                    Box::new(
                        with_executor!(pool, |executor| actor.spawn_blocking(executor, state))?
                    ),
                )
            },
            together: None,
            inline: None,
        }
    }};
}

macro_rules! fan {
    ($name:ident, $overflow:ident) => {
        wiring_subject!($name(fires(A, B, C), asks(Fetch), capacity = 8) {
            sensor(2, wait): [reactors::sensor::State],
            audit(3, $overflow): [reactors::audit::State],
            disk(1, wait): [reactors::disk::State],
        })
    };
}

#[rustfmt::skip]
pub static SUBJECTS: &[Subject] = &[
    wiring_subject!(NarrowPipeline(fires(A), asks(), capacity = 1) {
        head(1, wait): [reactors::head::State],
        middle(1, wait): [reactors::async_middle::State],
        tail(1, wait): [reactors::tail::State],
    }),
    wiring_subject!(WidePipeline(fires(A), asks(), capacity = 32) {
        head(512, wait): [reactors::async_head::State],
        middle(8, wait): [reactors::middle::State],
        tail(64, wait): [reactors::async_tail::State],
    }),
    wiring_subject!(LossyPipeline(fires(A, B, C), asks(), capacity = 4) {
        head(4, wait): [reactors::head::State],
        middle(2, drop_oldest): [reactors::async_middle::State],
        tail(1, drop_newest): [reactors::tail::State],
    }),
    fan!(WaitingFan, wait),
    fan!(RefusingFan, refuse),
    wiring_subject!(Broadcast(fires(A, B), asks(), capacity = 2) {
        head(2, wait): [reactors::head::State],
        left(1, wait): [reactors::async_middle::State],
        right(2, wait): [reactors::middle::State],
        lossy(4, drop_newest): [reactors::middle::State],
        tail(3, wait): [reactors::tail::State],
    }),
    wiring_subject!(Shards(fires(A, B), asks(), capacity = 16) {
        head(16, wait): [reactors::head::State],
        middles(2, wait): [Vec<reactors::async_middle::State>],
        tail(1, wait): [reactors::tail::State],
    }),
    wiring_subject!(AskChain(fires(A), asks(Get, Fetch), capacity = 3) {
        client(4, wait): [reactors::async_client::State],
        proxy(1, wait): [reactors::proxy::State],
        store(2, wait): [reactors::store::State],
    }),
    wiring_subject!(Cycle(fires(A), asks(Get), feedback(Back), capacity = 16) {
        client(8, wait): [reactors::async_client::State],
        gate(2, wait): [reactors::gate::State],
        worker(2, wait): [reactors::worker::State],
    }),
    wiring_subject!(NarrowCycle(fires(A, B), asks(Get), feedback(Back), capacity = 1) {
        worker(1, wait): [reactors::worker::State],
        gate(1, wait): [reactors::async_gate::State],
        client(1, wait): [reactors::client::State],
    }),
    wiring_subject!(Single(fires(A), asks(Get), capacity = 16) {
        lone(512, wait): [reactors::lone::State],
    }),
    actor_subject!(lone),
    actor_subject!(async_lone),
    nested::LAYERS,
    nested::ISLAND,
    nested::FARM,
    nested::LOBBY,
];
