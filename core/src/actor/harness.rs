use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::task::{Context, Waker};
use std::time::Duration;
use std::{fmt, mem};

use crate::event::message::{Cloner, Message, Router, question};
use crate::event::name::TypeName;
use crate::event::{Answer, Askable, Event, Fireable, Question, Responder};
use crate::executor::unconstrained;
use crate::reactor::StopReason;
use crate::reactor::agenda::{MOST_MISSES, Scope};
use crate::reactor::budget::Budget;
use crate::reactor::call::Outcome;
use crate::reactor::counts::Counts;
use crate::reactor::driver::{Driver, Link, Outlet};
use crate::reactor::failure::Fault;
use crate::reactor::instance::{Instance, Local, Pause};
use crate::reactor::life::Order;
use crate::reactor::lists::Handles;
use crate::reactor::timing::Probe;
use crate::reactor::trace::{Envelope, Trace};
use crate::reactor::{Failure, Job, Reactor, Supervision};
use crate::support::queue::take;
use crate::support::wakeups::{Wakeup, Wakeups};
use crate::time::{Clock, Skipper};
use crate::wiring::DeliveryError;
use crate::wiring::error::Refusal;

const BETWEEN_JOBS: &str = "a call returns only between jobs";

/// Drives one reactor alone, on this thread and on a virtual clock, so that a test can check what it
/// sends.
///
/// Each call runs the reactor until it has nothing to do. The start hook runs in the first call, so that
/// requests can be [stubbed](Self::stub) before it. A loop hook or a source that never ends is
/// left after about a million jobs, and gets a thousand in each further call.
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
    instance: Instance<R, Local<R>>,
    mail: Mail<R>,
    recorder: Recorder<R>,
    clock: Clock,
    wakeups: Wakeups,
    wakeup: Wakeup,
}

/// Each call handles its event, so there is never more than one.
struct Mail<R: Reactor> {
    event: Box<Option<Envelope<R::Input>>>,
    budget: Budget,
}

impl<R: Reactor> Driver<R> for Mail<R> {
    fn queued(&mut self, _: bool) -> usize {
        self.event.is_some().into()
    }

    fn take(&mut self, job: &mut Option<Job<R::Input>>) -> Trace {
        self.event.take().map_or(Trace::none(), |envelope| envelope.open::<R>(job))
    }

    fn close(&mut self, left_over: impl FnMut(R::Input)) {
        self.event.take().map(|envelope| envelope.input).map(left_over);
    }

    fn count_job(&mut self) {
        self.budget.spend(1);
    }

    fn may_go_on(&mut self) -> bool {
        true
    }

    fn scope(&self) -> Scope {
        if self.budget.is_spent() { Scope::Nothing } else { Scope::Everything }
    }

    fn take_loop(&mut self) -> bool {
        !self.budget.is_spent()
    }
}

struct Recorder<R: Reactor> {
    outputs: Vec<R::Output>,
    /// Each takes an `Option` of the question for its type of request.
    stubs: HashMap<TypeId, Box<dyn FnMut(&mut dyn Any)>>,
    counts: Counts,
    order: Order,
    has_asked_to_stop: bool,
    failure: Option<Failure>,
}

impl<R: Reactor> Link<R> for Recorder<R> {
    type Outlet = Self;

    fn outlet(&mut self) -> &mut Self {
        self
    }

    fn counts(&self) -> &Counts {
        &self.counts
    }

    fn order(&self) -> Order {
        self.order
    }

    fn shut_down(&mut self) {
        self.has_asked_to_stop |= self.order == Order::Run;
        self.order = Order::Stop;
    }

    fn stop_reason(&self) -> StopReason {
        if self.has_asked_to_stop { StopReason::Handler } else { StopReason::Shutdown }
    }

    fn fail(&mut self, fault: Fault, _: bool) {
        self.order = Order::Stop;
        fault.report(R::SPEC.name, |failure| self.failure = Some(failure.clone()));
    }

    fn unhandled(&self, _: &'static TypeName) {}
}

impl<R: Reactor> Outlet<R::Output> for Recorder<R> {
    fn send(&mut self, output: &mut Option<R::Output>, _: bool) -> Outcome {
        if output.as_ref().is_some_and(R::is_ask) {
            R::route_output(output, self);
        } else {
            self.outputs.push(take(output));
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
        let (clock, wakeups, counts) = (
            Clock::manual(),
            Wakeups::for_this_thread(),
            Counts::new(R::SPEC.name, Probe::default()),
        );
        Self {
            instance: Instance::new(state, 0, Supervision::stop(), clock.clone()),
            mail: Mail { event: Box::new(None), budget: Budget::new() },
            recorder: Recorder {
                outputs: Vec::new(),
                stubs: HashMap::new(),
                counts,
                order: Order::Run,
                has_asked_to_stop: false,
                failure: None,
            },
            clock,
            wakeup: wakeups.add(0),
            wakeups,
        }
    }

    /// Answers the reactor's requests of type `E` with `reply`. Any others get no reply.
    ///
    /// To `Cx::ask_all` this is the reply of a single shard; [`stub_all`](Self::stub_all) gives several.
    pub fn stub<E: Askable>(
        &mut self,
        mut reply: impl FnMut(E) -> E::Reply + 'static,
    ) -> &mut Self {
        self.answer_with(move |request: E, responder| responder.send(reply(request)))
    }

    /// As [`stub`](Self::stub), with a reply for each shard. A plain `Cx::ask` gets the first.
    pub fn stub_all<E: Askable>(
        &mut self,
        mut replies: impl FnMut(E) -> Vec<E::Reply> + 'static,
    ) -> &mut Self {
        self.answer_with(move |request: E, responder| {
            for reply in replies(request) {
                let Some(shard) = responder.fork() else { return responder.send(reply) };
                shard.send(reply);
            }
            responder.abstain();
        })
    }

    fn answer_with<E: Askable>(
        &mut self,
        mut answer: impl FnMut(E, Responder<E::Reply>) + 'static,
    ) -> &mut Self {
        let stub = move |question: &mut dyn Any| {
            if let Some(question) =
                question.downcast_mut::<Option<Question<E, E::Reply>>>().and_then(Option::take)
            {
                let (request, responder) = question.into_parts();
                answer(request, responder);
            }
        };
        self.recorder.stubs.insert(TypeId::of::<E>(), Box::new(stub));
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
        let parcel: &mut (_, Cloner<E>) = &mut (Some(event), None);
        self.send::<E>(&mut parcel.0).map_err(|refusal| refusal.with(parcel))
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
        let (parcel, answer) = &mut question(request);
        let reply = self.send::<E>(parcel).and_then(|()| {
            let reply = self.run_until(|_, waker| answer.take(Some(waker)));
            reply.map_err(|no_reply| Refusal::unanswered(&no_reply, self.recorder.failure.clone()))
        });
        reply.map_err(|refusal| refusal.with(parcel))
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
        let (mut parcel, answer) = question(request);
        self.send::<E>(&mut parcel).map(|()| answer).map_err(|refusal| refusal.with(&mut parcel))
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
        self.recorder.order = Order::Stop;
        self.run_until(|has_ended, _| has_ended.then_some(()));
        self.run()
    }

    /// What it has emitted since the last call of this.
    pub fn outputs(&mut self) -> Vec<R::Output> {
        mem::take(&mut self.recorder.outputs)
    }

    /// The state.
    #[must_use]
    #[expect(clippy::missing_panics_doc, reason = "it cannot")]
    pub fn state(&self) -> &R {
        self.instance.state().expect(BETWEEN_JOBS)
    }

    /// The state, to change.
    #[expect(clippy::missing_panics_doc, reason = "it cannot")]
    pub fn state_mut(&mut self) -> &mut R {
        self.instance.state_mut().expect(BETWEEN_JOBS)
    }

    fn send<E: Event>(&mut self, message: &mut Option<Message<E>>) -> Result<(), Refusal> {
        if self.recorder.order != Order::Run {
            return Err(Refusal::Closed(self.recorder.failure.clone()));
        }
        *self.mail.event = Some(Envelope::wrap::<R, E>(message, false));
        self.run().map_err(|failure| Refusal::Unhandled(Some(failure)))
    }

    fn run(&mut self) -> Result<(), Failure> {
        self.run_until(|_, _| Some(()));
        self.recorder.failure.clone().map_or(Ok(()), Err)
    }

    /// `done` is asked whenever the reactor is idle, and is told whether it has ended.
    fn run_until<T>(&mut self, mut done: impl FnMut(bool, &Waker) -> Option<T>) -> T {
        let Self { instance, mail, recorder, clock, wakeups, wakeup } = self;
        let (task, mut skipper) =
            (&mut Context::from_waker(wakeup.waker()), Skipper::new(clock, None));
        mail.budget.renew();
        loop {
            wakeups.pop().inspect(|_| wakeup.rearm());
            instance.begin_turn();
            let pause = clock.enter(|| unconstrained(|| instance.run(mail, recorder, task)));
            if pause == Pause::Over {
                instance.end(mail, recorder);
            } else if pause == Pause::Idle && instance.is_stirring(mail.scope(), task.waker()) {
                mail.budget.spend(MOST_MISSES.into());
                continue;
            }
            if pause != Pause::Waiting
                && let Some(result) = done(pause == Pause::Over, task.waker())
            {
                return result;
            }
            if mail.budget.is_spent() {
                mail.budget.renew();
                skipper.spin();
            } else {
                skipper.pass_time(|| wakeups.any());
            }
        }
    }
}

impl<R: Reactor> fmt::Debug for Harness<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Harness<{}>", R::SPEC.name)
    }
}
