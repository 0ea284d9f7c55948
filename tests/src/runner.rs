//! One face for every runner, so that a test is written once.

use std::sync::OnceLock;
use std::time::Duration;

use eventwire::actor::{Actor, Address, Outlet};
use eventwire::event::{Askable, Fireable};
use eventwire::future::Promise;
use eventwire::prelude::*;
use eventwire::reactor::{Failure, SendReactor};
use eventwire::wiring::{
    DeliveryError, Handle, HasInput, HasOutput, Inline, Monitor, SendWiring, ShutdownError,
    Subscription,
};
use futures::executor::ThreadPool;
use tokio::runtime::{Builder, Runtime};

/// Makes a test for each runner out of each named `fn(Runner)`.
#[macro_export]
macro_rules! on_every_runner {
    ($($test:ident),+ $(,)?) => {$(
        $crate::on_runners!($test: inline Inline, threads Threads, tokio Tokio, one_thread OneThread);
    )+};
}

/// As [`on_every_runner`], for tests that need a second thread to send from.
#[macro_export]
macro_rules! on_every_executor {
    ($($test:ident),+ $(,)?) => {$(
        $crate::on_runners!($test: threads Threads, tokio Tokio, one_thread OneThread);
    )+};
}

/// Makes a test for each of the named runners.
#[macro_export]
macro_rules! on_runners {
    ($test:ident: $($name:ident $runner:ident),+) => {
        mod $test {$(
            #[test]
            fn $name() {
                $crate::with_watchdog(|| super::$test($crate::Runner::$runner));
            }
        )+}
    };
}

/// A way to run a wiring.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Runner {
    /// `inline()`.
    Inline,
    /// A thread for each reactor.
    Threads,
    /// A tokio runtime with two workers.
    Tokio,
    /// A `futures::task::Spawn` whose one thread all the reactors share.
    OneThread,
}

fn tokio() -> Tokio {
    static TOKIO: OnceLock<Runtime> = OnceLock::new();
    Tokio::from(
        TOKIO.get_or_init(|| Builder::new_multi_thread().worker_threads(2).build().unwrap()),
    )
}

fn one_thread() -> ThreadPool {
    ThreadPool::builder().pool_size(1).create().unwrap()
}

impl Runner {
    /// Starts `wiring`, which must succeed.
    pub fn start<W: SendWiring>(self, wiring: W) -> Running<W> {
        self.try_start(wiring).unwrap()
    }

    /// Starts `wiring`.
    pub fn try_start<W: SendWiring>(self, wiring: W) -> Result<Running<W>, Failure> {
        Ok(Running::Spawned(match self {
            Self::Inline => return wiring.inline().map(|inline| Running::Inline(Box::new(inline))),
            Self::Threads => wiring.spawn(Threads::new())?,
            Self::Tokio => wiring.spawn(tokio())?,
            Self::OneThread => wiring.spawn(one_thread())?,
        }))
    }

    /// Spawns `actor` on an executor.
    pub fn actor<R, O>(self, actor: Actor<R, O>, state: R) -> Result<Address<R>, Failure>
    where
        R: SendReactor,
        O: Outlet<R::Output> + Send + 'static,
    {
        match self {
            Self::Inline => panic!("an actor needs an executor"),
            Self::Threads => actor.spawn_blocking(Threads::new(), state),
            Self::Tokio => actor.spawn_blocking(tokio(), state),
            Self::OneThread => actor.spawn_blocking(one_thread(), state),
        }
    }

    /// Starts `wiring` on an executor.
    pub fn spawn<W: SendWiring>(self, wiring: W) -> Handle<W> {
        match self.start(wiring) {
            Running::Spawned(handle) => handle,
            Running::Inline(_) => panic!("the inline runner has no handle"),
        }
    }
}

/// A wiring on any runner, with the blocking form of each method.
#[expect(missing_docs, reason = "named after the runners")]
pub enum Running<W: Wiring> {
    Inline(Box<Inline<W>>),
    Spawned(Handle<W>),
}

macro_rules! either {
    ($running:expr, $inline:ident | $spawned:ident($($argument:expr),*)) => {
        match $running {
            Self::Inline(inline) => inline.$inline($($argument),*),
            Self::Spawned(handle) => handle.$spawned($($argument),*),
        }
    };
}

#[expect(missing_docs, reason = "named after the methods that they call")]
impl<W: Wiring> Running<W> {
    pub fn fire<E: Fireable>(&mut self, event: E) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        either!(self, fire | fire_blocking(event))
    }

    pub fn try_fire<E: Fireable>(&mut self, event: E) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        either!(self, try_fire | try_fire(event))
    }

    pub fn ask<E: Askable>(&mut self, request: E) -> Result<E::Reply, DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        either!(self, ask | ask_blocking(request))
    }

    pub fn ask_all<E: Askable>(&mut self, request: E) -> Result<Vec<E::Reply>, DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        either!(self, ask_all | ask_all_blocking(request))
    }

    pub fn ask_timeout<E: Askable>(
        &mut self,
        request: E,
        limit: Duration,
    ) -> Result<E::Reply, DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        either!(self, ask_timeout | ask_timeout_blocking(request, limit))
    }

    pub fn feed<E: Fireable>(
        &mut self,
        source: impl futures::Stream<Item = E>,
    ) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        either!(self, feed | feed_blocking(source))
    }

    /// Lets time pass, real or virtual, until `condition` holds.
    #[track_caller]
    pub fn until(&mut self, mut condition: impl FnMut() -> bool) {
        crate::eventually(|| {
            if let Self::Inline(inline) = self {
                let _seen_at_shutdown = inline.advance(Duration::from_millis(1));
            }
            condition()
        });
    }

    pub fn ended(&self) -> Promise<(), Failure> {
        either!(self, ended | ended())
    }

    pub fn shutdown_timeout(self, limit: Duration) -> Result<W, ShutdownError<W>> {
        either!(self, shutdown_timeout | shutdown_timeout_blocking(limit))
    }

    pub fn subscribe<E: Event>(&self) -> Subscription<E>
    where
        W: HasOutput<E>,
    {
        either!(self, subscribe | subscribe()).unwrap()
    }

    pub fn monitor(&self) -> Monitor {
        either!(self, monitor | monitor())
    }

    pub fn shutdown(self) -> Result<W, ShutdownError<W>> {
        either!(self, shutdown | shutdown_blocking())
    }

    /// Shuts down, which must report a failure.
    pub fn shutdown_error(self) -> ShutdownError<W> {
        self.shutdown().err().expect("the wiring has failed")
    }
}
