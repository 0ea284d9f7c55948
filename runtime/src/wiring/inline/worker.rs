//! A future that lives as long as its reactor and runs its async jobs in place, so that a job needs no
//! allocation.

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::rc::Rc;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use futures::FutureExt;
use futures::future::LocalBoxFuture;

use crate::reactor::call::Outcome;
use crate::reactor::failure::Stage;
use crate::reactor::relay::Relay;
use crate::reactor::{Cx, Job, Reactor};

pub(super) struct Core<R: Reactor> {
    pub(super) state: R,
    pub(super) cx: Cx<R::Output>,
}

/// `None` once the state has been handed back.
pub(super) type SharedCore<R> = Rc<RefCell<Option<Core<R>>>>;

pub(super) struct Worker<R: Reactor> {
    /// Made for the first job, and again after one has been cut short.
    future: RefCell<Option<LocalBoxFuture<'static, ()>>>,
    desk: Rc<Desk<R>>,
    pub(super) relay: Arc<Relay<R::Output>>,
    /// The job that it has been given and has not finished.
    pub(super) stage: Cell<Option<Stage>>,
}

/// Where a worker finds its job and leaves the outcome.
struct Desk<R: Reactor> {
    core: SharedCore<R>,
    job: Cell<Option<Job<R::Input>>>,
    outcome: Cell<Option<Outcome>>,
}

impl<R: Reactor> Worker<R> {
    pub(super) fn new(core: SharedCore<R>) -> Self {
        let desk = Rc::new(Desk { core, job: Cell::new(None), outcome: Cell::new(None) });
        Self { future: RefCell::new(None), desk, relay: Relay::new(), stage: Cell::new(None) }
    }

    pub(super) fn give(&self, job: Job<R::Input>) {
        self.stage.set(Some(job.stage::<R>()));
        self.desk.job.set(Some(job));
    }

    pub(super) fn poll(&self, waker: &Waker) -> Poll<Outcome> {
        let mut future = self.future.borrow_mut();
        let future =
            future.get_or_insert_with(|| work(self.desk.clone(), self.relay.clone()).boxed_local());
        let _never_ready = future.poll_unpin(&mut Context::from_waker(waker));
        let Some(outcome) = self.desk.outcome.take() else { return Poll::Pending };
        self.stage.set(None);
        Poll::Ready(outcome)
    }

    /// Drops the job in progress.
    pub(super) fn cut_short(&self) {
        drop((self.future.take(), self.desk.job.take()));
        if let Some(Core { cx, .. }) = &mut *self.desk.core.borrow_mut() {
            cx.swap_relay(&mut None);
        }
    }
}

#[expect(clippy::await_holding_refcell_ref, reason = "a held node runs nothing else")]
async fn work<R: Reactor>(desk: Rc<Desk<R>>, relay: Arc<Relay<R::Output>>) {
    let mut lent_relay = Some(relay);
    loop {
        let job = poll_fn(|_| desk.job.take().map_or(Poll::Pending, Poll::Ready)).await;
        let Some(Core { state, cx }) = &mut *desk.core.borrow_mut() else { return };
        cx.swap_relay(&mut lent_relay);
        desk.outcome.set(Some(R::run_async(state, job, cx).await));
        cx.swap_relay(&mut lent_relay);
    }
}
