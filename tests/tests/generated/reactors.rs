//! The events, and the scripted reactor with each set of declarations that a wiring needs.

use std::ops::ControlFlow;
use std::time::Instant;

use eventwire::event::Answer;
use eventwire::prelude::*;
use eventwire::reactor::Scheduled;
use eventwire::wiring::Passage;
use futures::FutureExt;
use futures::future::BoxFuture;
use futures::stream::BoxStream;

use crate::interpret::{Context, Handled, Interpreter, Mail, Own};
use crate::log::{Id, Job};
use crate::plan::PERIOD;
use crate::shape::{Port, Role};

macro_rules! events {
    ($($(#[$option:meta])? $name:ident),+) => {
        /// Which event a tap is shown.
        pub fn id_of(passage: Passage) -> Id {
            match passage.event() {
                $(stringify!($name) => passage.downcast_ref::<$name>().unwrap().1.id,)+
                other => panic!("a tap was shown `{other}`"),
            }
        }
    $(
        #[derive(Event, Clone)]
        $(#[$option])?
        pub struct $name(#[event(key)] u8, pub Mail);

        impl From<Mail> for $name {
            fn from(mail: Mail) -> Self {
                Self(mail.key, mail)
            }
        }
    )+};
}

events!(
    A,
    B,
    C,
    Back,
    Out,
    #[event(reply = Id)]
    Get,
    #[event(reply = Id)]
    Fetch,
    #[event(reply = Id)]
    Survey
);

pub trait Scripted: Sized {
    const ROLE: Role;
    fn new(interpreter: Interpreter) -> Self;
    fn interpreter(&self) -> &Interpreter;
}

/// Runs the interpreter in a handler that is async or not.
macro_rules! run {
    (async $future:expr) => {
        $future.await
    };
    ($future:expr) => {
        $future.now_or_never().expect("a sync reactor never waits")
    };
}

/// Declares a reactor. It turns one clause at a time into handlers, and adds to the lists of what
/// the reactor handles, emits and asks.
macro_rules! scripted {
    ($name:ident: sync, $($clauses:tt)+) => { scripted!(@ $name [] [] [] {} $($clauses)+); };
    ($name:ident: async, $($clauses:tt)+) => { scripted!(@ $name [async] [] [] {} $($clauses)+); };
    (@ $name:ident [$($async:tt)?] [] $handles:tt {$($items:tt)*} hooks, $($rest:tt)+) => {
        scripted!(@ $name [$($async)?] [hooks] $handles {
            $($items)*
            #[on(batch_end)]
            $($async)? fn batch(state: &mut State, cx: &mut Cx) -> Handled<()> {
                run!($($async)? state.0.hook(Job::Batch, cx)).map(drop)
            }

            #[on(every = PERIOD)]
            $($async)? fn tick(state: &mut State, cx: &mut Cx) -> Handled<()> {
                run!($($async)? state.0.hook(Job::Tick, cx)).map(drop)
            }

            #[on(loop)]
            $($async)? fn round(state: &mut State, cx: &mut Cx) -> Handled<ControlFlow<()>> {
                let goes_on = run!($($async)? state.0.hook(Job::Loop, cx))?;
                Ok(if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
            }
        } $($rest)+);
    };
    (@ $name:ident [$($async:tt)?] $hooks:tt [$($handles:tt)*] {$($items:tt)*}
        on Get, $($rest:tt)+
    ) => {
        scripted!(@ $name [$($async)?] $hooks [$($handles)* (Get)] {
            $($items)*
            #[on]
            $($async)? fn get(state: &mut State, get: Get, cx: &mut Cx) -> Handled<Answer<Id>> {
                run!($($async)? state.0.defer(&get.1, cx))
            }
        } $($rest)+);
    };
    (@ $name:ident [$($async:tt)?] $hooks:tt [$($handles:tt)*] {$($items:tt)*}
        on Fetch, $($rest:tt)+
    ) => {
        scripted!(@ $name [$($async)?] $hooks [$($handles)* (Fetch)] {
            $($items)*
            #[on]
            $($async)? fn fetch(state: &mut State, fetch: Fetch, cx: &mut Cx) -> Handled<Id> {
                run!($($async)? state.0.handle(Job::Mail(fetch.1.id), &fetch.1.script, cx))?;
                Ok(fetch.1.reply)
            }
        } $($rest)+);
    };
    (@ $name:ident [$($async:tt)?] $hooks:tt [$($handles:tt)*] {$($items:tt)*}
        on Survey, $($rest:tt)+
    ) => {
        scripted!(@ $name [$($async)?] $hooks [$($handles)* (Survey every_shard)] {
            $($items)*
            #[on(every_shard)]
            $($async)? fn survey(state: &mut State, survey: Survey, cx: &mut Cx) -> Handled<Answer<Id>> {
                run!($($async)? state.0.survey(survey.1, cx))
            }
        } $($rest)+);
    };
    (@ $name:ident [$($async:tt)?] $hooks:tt [$($handles:tt)*] {$($items:tt)*}
        observe $event:ident as $handler:ident, $($rest:tt)+
    ) => {
        scripted!(@ $name [$($async)?] $hooks [$($handles)* ($event observe)] {
            $($items)*
            #[on(observe)]
            $($async)? fn $handler(state: &mut State, event: &$event, cx: &mut Cx) -> Handled<()> {
                run!($($async)? state.0.handle(Job::Mail(event.1.id), &event.1.script, cx))
            }
        } $($rest)+);
    };
    (@ $name:ident [$($async:tt)?] $hooks:tt [$($handles:tt)*] {$($items:tt)*}
        on $(($option:ident))? $event:ident as $handler:ident, $($rest:tt)+
    ) => {
        scripted!(@ $name [$($async)?] $hooks [$($handles)* ($event $($option)?)] {
            $($items)*
            #[on $(($option))?]
            $($async)? fn $handler(state: &mut State, event: $event, cx: &mut Cx) -> Handled<()> {
                run!($($async)? state.0.handle(Job::Mail(event.1.id), &event.1.script, cx))
            }
        } $($rest)+);
    };
    (@ $name:ident [$($async:tt)?] [$($hooks:tt)?] [$(($handles:ident $($option:ident)?))+]
        {$($items:tt)*}
        emits($($emits:ident),+) $(, asks($asks:ident))? $(, asks_all($asks_all:ident))?
    ) => {
        #[reactor(own(Own), emits($($emits),+) $(, asks($asks))? $(, asks_all($asks_all))?)]
        pub mod $name {
            use super::*;

            #[state]
            pub struct State(pub Interpreter);

            #[on(start)]
            $($async)? fn start(state: &mut State, cx: &mut Cx) -> Handled<()> {
                run!($($async)? state.0.hook(Job::Start, cx)).map(drop)
            }

            #[on(stop)]
            $($async)? fn stop(state: &mut State, cx: &mut Cx) -> Handled<()> {
                run!($($async)? state.0.hook(Job::Stop, cx)).map(drop)
            }

            #[on]
            $($async)? fn own(state: &mut State, own: Own, cx: &mut Cx) -> Handled<()> {
                run!($($async)? state.0.handle(own.job, &own.script, cx))
            }

            $($items)*
        }

        impl Scripted for $name::State {
            const ROLE: Role = Role {
                handles: &[$((Port::$handles, stringify!($($option)?))),+],
                sends: &[$(Port::$emits,)+ $(Port::$asks)? $(Port::$asks_all)?],
                is_async: !stringify!($($async)?).is_empty(),
                has_hooks: !stringify!($($hooks)?).is_empty(),
            };

            fn new(interpreter: Interpreter) -> Self {
                Self(interpreter)
            }

            fn interpreter(&self) -> &Interpreter {
                &self.0
            }
        }

        impl Context for $name::Cx {
            fn emit(&mut self, port: Port, mail: Mail) {
                match port {
                    $(Port::$emits => self.emit($emits::from(mail)),)+
                    _ => unreachable!("its role lists what it emits"),
                }
            }

            $(fn ask(&mut self, mail: Mail) -> Answer<Id> {
                self.ask($asks::from(mail))
            })?

            $(fn ask_all(&mut self, mail: Mail) -> Answer<Vec<Id>> {
                self.ask_all($asks_all::from(mail))
            })?

            fn flush(&mut self) -> BoxFuture<'_, ()> {
                self.flush().boxed()
            }

            fn now(&self) -> Instant {
                self.now()
            }

            fn at(&mut self, time: Instant, event: Own) -> Scheduled {
                self.at(time, event)
            }

            fn every(&mut self, event: Own) -> Scheduled {
                self.every(PERIOD, event)
            }

            fn attach(&mut self, source: BoxStream<'static, Own>) -> Scheduled {
                self.attach(source)
            }

            fn spawn(&mut self, work: BoxFuture<'static, Own>) -> Scheduled {
                self.spawn(work)
            }

            fn cancel(&mut self, scheduled: Scheduled) {
                self.cancel(scheduled);
            }

            fn stop(&mut self) {
                self.stop();
            }
        }
    };
}

scripted!(head: sync, hooks, on A as a, emits(B));
scripted!(async_head: async, hooks, on A as a, emits(B));
scripted!(middle: sync, on B as b, emits(C));
scripted!(async_middle: async, on B as b, emits(C));
scripted!(tail: sync, on C as c, emits(Out));
scripted!(async_tail: async, hooks, on C as c, emits(Out));

scripted!(audit: sync, on A as a, on B as b, on Fetch, emits(Out));
scripted!(disk: async, on A as a, emits(Out));
scripted!(sensor: sync, on C as c, emits(B));

scripted!(client: sync, on A as a, emits(Out), asks(Get));
scripted!(async_client: async, on A as a, emits(Out), asks(Get));
scripted!(proxy: async, on Get, emits(Out), asks(Fetch));
scripted!(store: sync, hooks, on Fetch, emits(Out));

scripted!(gate: sync, on Get, on Back as back, emits(B));
scripted!(async_gate: async, hooks, on Get, on Back as back, emits(B));
scripted!(worker: async, on B as b, emits(Out, Back));

scripted!(lone: sync, hooks, on A as a, on Get, emits(Out));
scripted!(async_lone: async, hooks, on A as a, on Get, emits(Out));

scripted!(relay: sync, on Out as out, emits(Out));
scripted!(watcher: sync, observe C as c, observe Get as get, emits(Out));
scripted!(clerk: sync, on B as b, on Back as back, emits(C));
scripted!(siren: sync, hooks, on A as a, on(urgent) C as c, emits(Out));

scripted!(surveyor: async, on A as a, emits(C), asks_all(Survey));
scripted!(lead: sync, on A as a, on Back as back, emits(B));
scripted!(pooled: async, on(any_shard) B as b, on(urgent) C as c, on Survey, emits(Out, Back));
scripted!(echo: sync, on Back as back, emits(C));

scripted!(room: async, hooks, on(create) A as a, on B as b, on Get, emits(C), asks(Fetch));
scripted!(seat: sync, on(create) C as c, on B as b, emits(Out));
