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
    Runner {
        name: "threads",
        prepare: |_| Host::Spawned(Pool::Threads(Threads::new())),
        shares_a_thread: false,
    },
    Runner {
        name: "tokio",
        prepare: |_| Host::Spawned(tokio(Builder::new_multi_thread().worker_threads(2))),
        shares_a_thread: false,
    },
    Runner {
        name: "tokio-current",
        prepare: |_| Host::Spawned(tokio(&mut Builder::new_current_thread())),
        shares_a_thread: true,
    },
    Runner {
        name: "futures-pool",
        prepare: |_| {
            Host::Spawned(Pool::Futures(ThreadPool::builder().pool_size(1).create().unwrap()))
        },
        shares_a_thread: true,
    },
    Runner {
        name: "together-threads",
        // Seldom, as it takes a core from the runs beside it.
        prepare: |seed| {
            let threads = if seed % 8 == 0 { Threads::new().busy_poll() } else { Threads::new() };
            Host::Together(Pool::Threads(threads))
        },
        shares_a_thread: false,
    },
    Runner {
        name: "together-tokio",
        prepare: |_| Host::Together(tokio(&mut Builder::new_current_thread())),
        shares_a_thread: true,
    },
];

pub enum Host {
    Inline(Option<u64>),
    Spawned(Pool),
    Together(Pool),
}

pub enum Pool {
    Threads(Threads),
    Tokio { executor: Tokio, _running: oneshot::Sender<()> },
    Futures(ThreadPool),
}

/// Gives `$body` the executor as its own type, by which the library may tell executors apart.
macro_rules! with_executor {
    ($pool:expr, |$executor:ident| $body:expr) => {
        match $pool {
            $crate::runners::Pool::Threads(executor) => {
                let $executor = executor.clone();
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

fn tokio(builder: &mut Builder) -> Pool {
    let runtime = builder.build().unwrap();
    let (executor, (running, dropped)) = (Tokio::from(&runtime), oneshot::channel());
    thread::spawn(move || runtime.block_on(dropped));
    Pool::Tokio { executor, _running: running }
}
