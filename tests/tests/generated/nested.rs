//! The wirings under test that have wirings or entities as fields.
//!
//! Where their events go is listed by hand, so that the model owes nothing to the library's routing.

use std::sync::Arc;
use std::time::Duration;

use eventwire::prelude::{Wiring, wiring};
use eventwire::reactor::{Failure, Reactor, ReactorStats};
use eventwire::wiring::{Entities, Handle, Inline, Monitor, Subscription, Tap};
use fastrand::Rng;
use futures::future::BoxFuture;

use crate::interpret::{Mail, World, digest};
use crate::log::Ending;
use crate::parts::{Part, Site, capacity, part, path};
use crate::plan::SLOW;
use crate::reactors::{self, A, B, Back, C, Get, Out, Scripted, Survey};
use crate::runners::{Pool, with_executor};
use crate::shape::{Port, Route, Shape};
use crate::target::{Entrance, Laned, Local, Sent, Spawned, dispatch, ending, entrance_methods};
use crate::wirings::{Subject, build, inlined, spawnable, starting, supervision};

fn shape<W: Part>(inputs: &[Port], routes: &[Route], feedback: &[Route], rng: &mut Rng) -> Shape {
    let subscription = Some(capacity(rng));
    let mut shape = Shape { inputs: inputs.into(), subscription, ..Shape::default() };
    W::sketch(Site::new("", 0, ""), &mut shape, rng);
    for (routes, is_feedback) in [(routes, false), (feedback, true)] {
        for &(from, port, receivers) in routes {
            receivers.iter().for_each(|to| shape.connect(from, port, to, is_feedback));
        }
    }
    shape
}

macro_rules! subject {
    ($name:ident(
        fires($($event:ident),+), asks($($request:ident),*), asks_all($($survey:ident),*),
        $($option:tt)+
    ) $fields:tt routes $routes:tt feedback $feedback:tt) => {{
        part!($name(
            inputs($($event),+ $(, $request)* $(, $survey)*), $($option)+,
            capacity = |_| starting().shape.subscription.unwrap()
        ) $fields);
        spawnable!($name [$($event)+] [$($request)*] [$($survey)*]);

        Subject {
            name: stringify!($name),
            shape: |rng| {
                let inputs = [$(Port::$event),+ $(, Port::$request)* $(, Port::$survey)*];
                shape::<$name>(&inputs, &$routes, &$feedback, rng)
            },
            spawn,
            together: Some({
                part!($name(
                    inputs($($event),+ $(, $request)* $(, $survey)*), $($option)+,
                    capacity = |_| starting().shape.subscription.unwrap(), together
                ) $fields);
                spawnable!($name [$($event)+] [$($request)*] [$($survey)*]);
                spawn
            }),
            inline: Some(inlined!($name [$($event)+] [$($request)*] [$($survey)*])),
        }
    }};
}

part!(Step<R>(inputs(B), outputs(C)) {
    middles(wait): [Vec<R>],
    tap: [Option<Tap>],
});

part!(Floor(inputs(A), outputs(C)) {
    head(wait): [reactors::head::State],
    step: [Step<reactors::async_middle::State>],
});

/// Two levels, and one type in two places, which only `receives_from` keeps from being a cycle.
pub const LAYERS: Subject = subject!(
    Layers(fires(A, B), asks(), asks_all(), outputs(#[receives_from(relay)] Out)) {
        floors: [Vec<Floor>],
        #[receives_from(floors)]
        sensor(wait): [reactors::sensor::State],
        again: [Step<reactors::async_middle::State>],
        #[receives_from(again)]
        tail(wait): [reactors::tail::State],
        #[receives_from(tail)]
        relay(wait): [reactors::relay::State],
        tap: [Option<Tap>],
    }
    routes [
        ("inputs", Port::A, &["floors.head"]),
        ("inputs", Port::B, &["again.middles"]),
        ("floors.head", Port::B, &["floors.step.middles"]),
        ("floors.step.middles", Port::C, &["sensor"]),
        ("sensor", Port::B, &["again.middles"]),
        ("again.middles", Port::C, &["tail"]),
        ("tail", Port::Out, &["relay"]),
        ("relay", Port::Out, &["outputs"]),
    ]
    feedback []
);

part!(Desk(inputs(A, C, Get, Back), outputs(B, Out, Back), feedback(Back), together) {
    gate(wait): [reactors::async_gate::State],
    helper(wait): [Option<reactors::worker::State>],
    siren(wait): [reactors::siren::State],
    tap: [Option<Tap>],
});

/// A `together` wiring among reactors on tasks of their own, with ways that leave it and come back.
pub const ISLAND: Subject = subject!(
    Island(fires(A, C), asks(Get), asks_all(), outputs(Out), feedback(Back)) {
        watcher(wait): [Option<reactors::watcher::State>],
        client(wait): [reactors::async_client::State],
        desk: [Desk],
        worker(wait): [reactors::worker::State],
        clerk(wait): [reactors::clerk::State],
    }
    routes [
        ("inputs", Port::A, &["client", "desk.siren"]),
        ("inputs", Port::C, &["desk.siren", "watcher"]),
        ("inputs", Port::Get, &["desk.gate", "watcher"]),
        ("client", Port::Get, &["desk.gate", "watcher"]),
        ("desk.gate", Port::B, &["desk.helper", "worker", "clerk"]),
        ("clerk", Port::C, &["desk.siren", "watcher"]),
        ("client", Port::Out, &["outputs"]),
        ("desk.helper", Port::Out, &["outputs"]),
        ("desk.siren", Port::Out, &["outputs"]),
        ("worker", Port::Out, &["outputs"]),
        ("watcher", Port::Out, &["outputs"]),
    ]
    feedback [
        ("desk.helper", Port::Back, &["desk.gate", "clerk"]),
        ("worker", Port::Back, &["desk.gate", "clerk"]),
    ]
);

part!(Core(inputs(A, B, C, Survey), outputs(Out, Back), feedback(Back), together) {
    lead(wait): [reactors::lead::State],
    pool(wait): [Vec<reactors::pooled::State>],
});

part!(Rear(inputs(Back, C), outputs(Out), together) {
    echo(wait): [reactors::echo::State],
    tail(drop_oldest): [reactors::tail::State],
});

/// Shards within shards, and two `together` wirings in a row. `Back` is feedback on only one of its ways.
pub const FARM: Subject = subject!(
    Farm(fires(A, B, C), asks(), asks_all(Survey), outputs(Out)) {
        surveyor(wait): [reactors::surveyor::State],
        cores: [Vec<Core>],
        #[receives_from(surveyor, cores)]
        rear: [Rear],
    }
    routes [
        ("inputs", Port::A, &["surveyor", "cores.lead"]),
        ("inputs", Port::B, &["cores.pool"]),
        ("inputs", Port::C, &["cores.pool"]),
        ("inputs", Port::Survey, &["cores.pool"]),
        ("surveyor", Port::C, &["cores.pool", "rear.tail"]),
        ("surveyor", Port::Survey, &["cores.pool"]),
        ("cores.lead", Port::B, &["cores.pool"]),
        ("cores.pool", Port::Back, &["rear.echo"]),
        ("cores.pool", Port::Out, &["outputs"]),
        ("rear.echo", Port::C, &["rear.tail"]),
        ("rear.tail", Port::Out, &["outputs"]),
    ]
    feedback [("cores.pool", Port::Back, &["cores.lead"])]
);

/// Entities that wait and have timers, on several tasks, before some that are mostly only their state.
pub const LOBBY: Subject = subject!(
    Lobby(fires(A, B), asks(Get), asks_all(), outputs(Out)) {
        rooms(wait): [Vec<Entities<u8, reactors::room::State>>],
        seats(wait): [Entities<u8, reactors::seat::State>],
        store(wait): [reactors::store::State],
    }
    routes [
        ("inputs", Port::A, &["rooms"]),
        ("inputs", Port::B, &["rooms", "seats"]),
        ("inputs", Port::Get, &["rooms"]),
        ("rooms", Port::C, &["seats"]),
        ("rooms", Port::Fetch, &["store"]),
        ("seats", Port::Out, &["outputs"]),
        ("store", Port::Out, &["outputs"]),
    ]
    feedback []
);
