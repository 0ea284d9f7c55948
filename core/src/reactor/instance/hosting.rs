//! What an instance does besides if its state is a [`Host`].

use std::task::Context;

use super::{Instance, JobSlot, Pause};
use crate::reactor::Reactor;
use crate::reactor::agenda::Scope;
use crate::reactor::driver::{Driver, Link};
use crate::reactor::host::{AsParent, Host};
use crate::reactor::life::Order;

/// A turn for mail lasts until that is taken, which a full host may never do.
const MOST_JOBS_WHILE_FULL: u8 = 64;

impl<R: Reactor, M: JobSlot<R> + ?Sized> Instance<R, M> {
    #[inline]
    pub(super) fn host(&mut self) -> Option<&mut dyn Host<R::Output>> {
        R::as_host(&mut self.core.as_mut().filter(|_| R::IS_HOST)?.state)
    }

    /// Whether no event that it has taken is still waiting for a reactor inside it.
    #[inline]
    pub(crate) fn is_host_caught_up(&mut self) -> bool {
        self.host().is_none_or(|host| host.is_caught_up())
    }

    /// After an event: whether its next job can be the next event.
    pub(super) fn report_and_is_calm(&mut self, link: &mut impl Link<R>) -> bool {
        self.host().is_none_or(|host| {
            host.report(&mut AsParent::new(link));
            !(host.is_stirring(Scope::Everything) || host.is_looping() || host.is_full())
        })
    }

    /// Between two jobs: why it must return to its driver, if that is because it is full.
    pub(super) fn pause_host(
        &mut self,
        driver: &mut impl Driver<R>,
        order: Order,
        task: &Context<'_>,
        jobs_while_full: &mut u8,
    ) -> Option<Pause> {
        let host = self.host()?;
        host.hear(order);
        if !host.is_full() || order == Order::Abort {
            return None;
        }
        *jobs_while_full += 1;
        if *jobs_while_full <= MOST_JOBS_WHILE_FULL && driver.may_go_on() {
            return None;
        }
        Some(if host.is_looping() {
            Pause::Yield
        } else {
            self.wait_while_full(driver.scope(), task)
        })
    }

    /// It is not idle, or its driver would go on offering mail.
    pub(super) fn wait_while_full(&mut self, scope: Scope, task: &Context<'_>) -> Pause {
        if self.is_stirring(scope, task.waker()) { Pause::Yield } else { Pause::Waiting }
    }
}
