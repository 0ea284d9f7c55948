//! The ways to run a wiring.

use std::thread;

use eventwire::prelude::*;
use futures::channel::oneshot;
use futures::executor::ThreadPool;
use tokio::runtime::Builder;

pub struct Runner {
    pub name: &'static str,
    /// Each run has an executor of its own, so that one that hangs holds up no other.
    pub prepare: fn(seed: u64) -> Host,
    /// Whether all tasks share a thread, so that another runs only when a reactor yields.
    pub shares_a_thread: bool,
}

pub static RUNNERS: &[Runner] = &[
    Runner { name: "inline", prepare: |_| Host::Inline(None), shares_a_thread: false },
    Runner { name: "seeded", prepare: |seed| Host::Inline(Some(seed)), shares_a_thread: false },
    Runner { name: "threads", prepare: |_| Host::Spawned(Pool::Threads), shares_a_thread: false },
    Runner {
        name: "tokio",
        prepare: |_| tokio(Builder::new_multi_thread().worker_threads(2)),
        shares_a_thread: false,
    },
    Runner {
        name: "tokio-current",
        prepare: |_| tokio(&mut Builder::new_current_thread()),
        shares_a_thread: true,
    },
    Runner {
        name: "futures-pool",
        prepare: |_| {
            Host::Spawned(Pool::Futures(ThreadPool::builder().pool_size(1).create().unwrap()))
        },
        shares_a_thread: true,
    },
];

pub enum Host {
    Inline(Option<u64>),
    Spawned(Pool),
}

pub enum Pool {
    Threads,
    Tokio { executor: Tokio, _running: oneshot::Sender<()> },
    Futures(ThreadPool),
}

/// Gives `$body` the executor as its own type, by which the library may tell executors apart.
macro_rules! with_executor {
    ($pool:expr, |$executor:ident| $body:expr) => {
        match $pool {
            $crate::runners::Pool::Threads => {
                let $executor = eventwire::executor::Threads::new();
                $body
            }
            $crate::runners::Pool::Tokio { executor, .. } => {
                let $executor = executor.clone();
                $body
            }
            $crate::runners::Pool::Futures(executor) => {
                let $executor = executor.clone();
                $body
            }
        }
    };
}
pub(crate) use with_executor;

fn tokio(builder: &mut Builder) -> Host {
    let runtime = builder.build().unwrap();
    let (executor, (running, dropped)) = (Tokio::from(&runtime), oneshot::channel());
    thread::spawn(move || runtime.block_on(dropped));
    Host::Spawned(Pool::Tokio { executor, _running: running })
}
