use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::Duration;
use std::{fmt, mem};

use super::link::ActorLink;
use super::{Actor, Address};
use crate::event::message::{Cloner, Message, Router};
use crate::event::{Answer, Askable, Event, Fireable, Question, reply};
use crate::reactor::call::Outcome;
use crate::reactor::lists::Handles;
use crate::reactor::task::{Outlet, Task};
use crate::reactor::{Failure, Reactor};
use crate::time::{Clock, Skipper};
use crate::wiring::DeliveryError;

/// Drives one reactor alone, on this thread and on a virtual clock, so that a test can check what it
/// sends.
///
/// Each call runs the reactor until it has nothing to do. The start hook runs in the first call, so that
/// requests can be [stubbed](Self::stub) before it. A loop hook must end by itself.
///
/// ```
/// # eventwire::__counter_example!();
/// use eventwire::actor::Harness;
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let mut counter = Harness::new(counter::Counter::default());
/// counter.fire(Add(2))?;
/// assert!(matches!(counter.outputs()[..], [counter::Output::Changed(Changed(2))]));
/// assert_eq!((counter.state().total, counter.ask(Total)?), (2, 2));
/// # Ok(()) }
/// ```
pub struct Harness<R: Reactor> {
    task: Task<R, ActorLink<R, Recorder<R>>>,
    address: Address<R>,
    clock: Clock,
    woken: Arc<Woken>,
}

struct Woken(AtomicBool, Thread);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::Release);
        self.1.unpark();
    }
}

struct Recorder<R: Reactor> {
    outputs: Vec<R::Output>,
    /// Each takes an `Option` of the question for its type of request.
    stubs: HashMap<TypeId, Box<dyn FnMut(&mut dyn Any)>>,
}

impl<R: Reactor> Outlet<R::Output> for Recorder<R> {
    fn send(&mut self, output: R::Output) -> Outcome {
        if R::is_ask(&output) {
            R::route_output(output, self);
        } else {
            self.outputs.push(output);
        }
        Ok(())
    }
}

impl<R: Reactor> Router for Recorder<R> {
    fn route<E: Event>(&mut self, message: Message<E>, _: Cloner<E>) -> Result<(), Message<E>> {
        if let Some(stub) = self.stubs.get_mut(&TypeId::of::<E>()) {
            stub(&mut Some(message));
        }
        Ok(())
    }
}

impl<R: Reactor> Harness<R> {
    /// A harness around `state`. The first failure ends the reactor.
    pub fn new(state: R) -> Self {
        let actor =
            Actor::new().with_outlet(Recorder { outputs: Vec::new(), stubs: HashMap::new() });
        let ((address, _, launch), clock) = (actor.prepare(false, |_| None), Clock::manual());
        let woken = Arc::new(Woken(AtomicBool::new(false), thread::current()));
        Self { task: clock.enter(|| launch.with(state)), address, clock, woken }
    }

    /// Answers the reactor's requests of type `E` with `reply`. Any others get no reply.
    pub fn stub<E: Askable>(
        &mut self,
        mut reply: impl FnMut(E) -> E::Reply + 'static,
    ) -> &mut Self {
        let stub = move |question: &mut dyn Any| {
            if let Some(question) =
                question.downcast_mut::<Option<Question<E, E::Reply>>>().and_then(Option::take)
            {
                let (request, responder) = question.into_parts();
                responder.send(reply(request));
            }
        };
        self.task.link.outlet.stubs.insert(TypeId::of::<E>(), Box::new(stub));
        self
    }

    /// Handles an event.
    ///
    /// # Errors
    ///
    /// If the reactor fails, or had ended.
    pub fn fire<E: Fireable, Position>(&mut self, event: E) -> Result<(), DeliveryError<E>>
    where
        R: Handles<E, Position>,
    {
        self.address.try_fire(event)?;
        self.run().map_err(|failure| DeliveryError::unhandled(Some(failure)))
    }

    /// Handles a request, and returns its reply. Time passes if the reply waits for that.
    ///
    /// # Errors
    ///
    /// If the reactor fails or had ended, or drops the request.
    pub fn ask<E: Askable, Position>(&mut self, request: E) -> Result<E::Reply, DeliveryError<E>>
    where
        R: Handles<E, Position>,
    {
        let mut answer = self.begin_ask(request)?;
        let reply = self.run_until(|_| answer.take(None));
        reply.map_err(|no_reply| {
            DeliveryError::unanswered(&no_reply, self.address.0.fatal_failure())
        })
    }

    /// Handles a request whose reply may depend on later events.
    ///
    /// # Errors
    ///
    /// If the reactor fails, or had ended.
    pub fn begin_ask<E: Askable, Position>(
        &mut self,
        request: E,
    ) -> Result<Answer<E::Reply>, DeliveryError<E>>
    where
        R: Handles<E, Position>,
    {
        let (responder, answer) = reply::channel();
        self.address
            .try_send::<E>(Question::new(request, responder), |question| question.into_parts().0)?;
        self.run().map(|()| answer).map_err(|failure| DeliveryError::unhandled(Some(failure)))
    }

    /// Moves the clock on by `duration`, and handles each timer at its own time on the way.
    ///
    /// # Errors
    ///
    /// If the reactor has failed.
    pub fn advance(&mut self, duration: Duration) -> Result<(), Failure> {
        self.clock.clone().step_through(duration, || drop(self.run()));
        self.run()
    }

    /// Finishes background work, and runs the stop hook. The state and the outputs can still be read.
    ///
    /// # Errors
    ///
    /// If the reactor has failed.
    pub fn stop(&mut self) -> Result<(), Failure> {
        self.address.stop();
        self.run_until(|has_ended| has_ended.then_some(()));
        self.run()
    }

    /// What it has emitted since the last call of this.
    pub fn outputs(&mut self) -> Vec<R::Output> {
        mem::take(&mut self.task.link.outlet.outputs)
    }

    /// The state.
    #[must_use]
    pub fn state(&self) -> &R {
        self.task.state()
    }

    /// The state, to change.
    pub fn state_mut(&mut self) -> &mut R {
        self.task.state_mut()
    }

    fn run(&mut self) -> Result<(), Failure> {
        self.run_until(|_| Some(()));
        self.address.0.fatal_failure().map_or(Ok(()), Err)
    }

    /// `done` is asked whenever the reactor is idle, and is told whether it has ended.
    fn run_until<T>(&mut self, mut done: impl FnMut(bool) -> Option<T>) -> T {
        let Self { task: reactor, clock, woken, .. } = self;
        let waker = Waker::from(woken.clone());
        let (task, mut skipper) = (&mut Context::from_waker(&waker), Skipper::new(clock, None));
        let was_woken = || woken.0.swap(false, Ordering::AcqRel);
        clock.enter(|| {
            loop {
                let has_ended = match reactor.poll_job(task) {
                    Poll::Ready(Some(job)) => {
                        let mut handler = pin!(reactor.perform_here(job));
                        while handler.as_mut().poll(task).is_pending() {
                            skipper.pass_time(was_woken);
                        }
                        continue;
                    }
                    Poll::Ready(None) => {
                        reactor.let_go();
                        true
                    }
                    Poll::Pending if was_woken() => continue,
                    Poll::Pending => false,
                };
                if let Some(result) = done(has_ended) {
                    return result;
                }
                skipper.pass_time(was_woken);
            }
        })
    }
}

impl<R: Reactor> fmt::Debug for Harness<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Harness<{}>", R::SPEC.name)
    }
}
