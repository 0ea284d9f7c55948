//! The driver of a reactor that has a task to itself, behind a mailbox.

use std::cell::Cell;
use std::future::poll_fn;
use std::ptr;
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};

use super::agenda::Scope;
use super::driver::{Driver, Link};
use super::instance::{Instance, Mobility, Pause, Standing};
use super::life::Order;
use super::mailbox::{Gate, Inbox, Mailbox, Mark, Refill};
use super::trace::{Envelope, Trace, take_urgent};
use super::trim::Trimmer;
use super::{Job, Reactor};
use crate::executor::{SpinBudget, Spinner, TimeSlice, go_to_the_back};

thread_local! {
    /// The mailbox of the task that this thread is polling.
    static POLLING: Cell<*const ()> = const { Cell::new(ptr::null()) };
}

/// Whether the caller is inside a job of the reactor behind `mailbox`, which must not be waited for.
pub(crate) fn is_polling(mailbox: &dyn Gate) -> bool {
    ptr::addr_eq(POLLING.get(), mailbox)
}

/// Runs `poll` as the task behind `mailbox`. It must not panic.
#[inline]
pub(crate) fn polling<T>(mailbox: *const (), poll: impl FnOnce() -> T) -> T {
    let outer = POLLING.replace(mailbox);
    let result = poll();
    POLLING.set(outer);
    result
}

pub(crate) fn is_in_task() -> bool {
    !POLLING.get().is_null()
}

/// What a task needs of its [`Link`] besides.
pub(crate) trait TaskLink<R: Reactor>: Link<R> {
    /// A poll begins, with `waker`. During the shutdown of a wiring this gives the waker to use in its
    /// place, and whether to give up the late replies to other reactors.
    #[inline]
    fn begin_poll(&mut self, _waker: &Waker) -> Option<(Waker, bool)> {
        None
    }

    /// The task has the thread anew, or is about to take more mail.
    #[inline]
    fn note_turn(&self) {}

    /// A poll with that waker has ended.
    fn end_poll(&self, _standing: Standing) {}

    /// It waits to restart, and `waker` must be woken if its order changes.
    fn backs_off(&self, _waker: &Waker) {}

    /// The reactor has ended, with this state.
    fn hand_back(&mut self, state: R);
}

/// Dropping it, at any point, ends the reactor in good order.
pub(crate) struct Task<R: Reactor, L: TaskLink<R>, M: Mobility<R> + ?Sized> {
    instance: Instance<R, M>,
    inbox: Inbox<Envelope<R::Input>>,
    spin: SpinBudget,
    link: L,
    trimmer: Trimmer,
}

/// A task during one poll.
struct Alone<'a, R: Reactor> {
    inbox: &'a mut Inbox<Envelope<R::Input>>,
    waker: &'a Waker,
    spin: &'a mut SpinBudget,
    slice: TimeSlice<4>,
}

impl<R: Reactor, L: TaskLink<R>, M: Mobility<R> + ?Sized> Task<R, L, M> {
    pub(crate) fn new(
        instance: Instance<R, M>,
        mailbox: Arc<Mailbox<Envelope<R::Input>>>,
        link: L,
    ) -> Self {
        let (inbox, spin) = (Inbox::new(mailbox), SpinBudget::new());
        Self { instance, inbox, spin, link, trimmer: Trimmer::default() }
    }

    /// Runs until the reactor cannot go on, or must let other tasks run.
    fn run(&mut self, task: &mut Context<'_>) -> Pause {
        let Self { instance, inbox, spin, link, trimmer } = self;
        let alone = &mut Alone::<R> { inbox, waker: task.waker(), spin, slice: TimeSlice::new() };
        link.note_turn();
        instance.begin_turn();
        if instance.is_stirring(Scope::Everything, task.waker()) {
            alone.slice.expect(usize::MAX);
        }
        if alone.inbox.has_slept() || alone.inbox.left() > 0 {
            // If it has been woken for mail, its waker need not be cloned.
            alone.refill(None);
        }
        loop {
            let order = link.order();
            if order == Order::Abort {
                return Pause::Over;
            }
            match instance.run(alone, link, task) {
                Pause::Idle if instance.is_stirring(Scope::Everything, task.waker()) => {
                    if alone.refill(None) {
                        link.note_turn();
                        continue;
                    }
                    return Pause::Yield;
                }
                Pause::Idle
                    if alone.inbox.has_lanes()
                        && (trimmer.is_running()
                            || !(alone.inbox.is_oversize() || instance.is_oversize()))
                        && let Some(spinner) = Spinner::of(task.waker()) =>
                {
                    if alone.watch(&spinner, task.waker(), || link.note_turn()) {
                        continue;
                    }
                }
                Pause::Idle if alone.sleep(task.waker(), || link.note_turn()) => {
                    if instance.is_host_caught_up() {
                        link.caught_up(alone);
                    }
                }
                Pause::Idle => continue,
                Pause::Waiting if instance.is_backing_off() => link.backs_off(task.waker()),
                pause => return pause,
            }
            // An order wakes only a task that has said where it sleeps.
            if link.order() == order {
                return if instance.is_backing_off() { Pause::Waiting } else { Pause::Idle };
            }
        }
    }

    /// It drops the task as soon as that is over, as an executor may keep a finished future.
    pub(crate) fn into_future(self) -> impl Future<Output = ()> {
        let mut running = Some(self);
        poll_fn(move |executor| {
            ready!(running.as_mut().map_or(Poll::Ready(()), |task| task.poll(executor)));
            running = None;
            Poll::Ready(())
        })
    }

    fn poll(&mut self, executor: &Context<'_>) -> Poll<()> {
        let mailbox = Arc::as_ptr(self.inbox.mailbox()).cast();
        let closing = self.link.begin_poll(executor.waker());
        if let Some((_, true)) = closing {
            self.instance.give_up_replies();
        }
        let waker = closing.as_ref().map_or(executor.waker(), |(waker, _)| waker);
        let pause = polling(mailbox, || self.run(&mut Context::from_waker(waker)));

        let Self { instance, inbox, link, trimmer, .. } = self;
        match pause {
            Pause::Over => return Poll::Ready(()),
            Pause::Yield => {
                instance.end_run();
                go_to_the_back(executor.waker());
            }
            _ if closing.is_some() => {
                let standing = instance.standing(link);
                link.end_poll(standing);
            }
            _ => {}
        }
        if trimmer.is_running() || inbox.is_oversize() || instance.is_oversize() {
            // A reactor that is held up may have long queues for any length of time.
            let waker = (pause != Pause::Waiting).then_some(executor.waker());
            trimmer.tend(waker, |trim| instance.trim(trim) | inbox.trim(trim));
        }
        Poll::Pending
    }
}

impl<R: Reactor, L: TaskLink<R>, M: Mobility<R> + ?Sized> Drop for Task<R, L, M> {
    fn drop(&mut self) {
        let alone = &mut Alone::<R> {
            inbox: &mut self.inbox,
            waker: Waker::noop(),
            spin: &mut self.spin,
            slice: TimeSlice::new(),
        };
        self.instance.end(alone, &mut self.link);
        if let Some(state) = self.instance.take_state() {
            self.link.hand_back(state);
        }
    }
}

impl<R: Reactor> Alone<'_, R> {
    /// How many urgent events are queued.
    #[inline]
    fn urgent(&self) -> usize {
        if const { R::SPEC.has_urgent() } {
            self.inbox.mailbox().urgent().look(self.waker)
        } else {
            0
        }
    }

    /// Returns whether there is an urgent event. If not, the next one wakes `waker`.
    #[inline]
    fn listen_for_urgent(&self, waker: &Waker) -> bool {
        (const { R::SPEC.has_urgent() }) && self.inbox.mailbox().urgent().listen(waker) > 0
    }

    /// Returns whether there is mail. If not, it sleeps on `waker` if one is given.
    #[inline]
    fn refill(&mut self, waker: Option<&Waker>) -> bool {
        let has_slept = self.inbox.has_slept();
        let has_mail = self.inbox.left() > 0 || self.inbox.refill(waker) == Refill::Batch;
        if has_mail {
            self.spin.earn(self.inbox.left(), has_slept);
            self.slice.expect(self.inbox.left());
        }
        has_mail
    }

    /// Looks again for a moment, if that has paid lately. Returns whether it then sleeps.
    #[inline]
    fn sleep(&mut self, waker: &Waker, note_turn: impl Fn()) -> bool {
        // Now, and not when mail has come and is waiting.
        note_turn();
        if !self.inbox.has_slept() {
            self.spin.spin_for_mail(waker, self.inbox.has_lanes(), || {
                let has_urgent =
                    const { R::SPEC.has_urgent() } && self.inbox.mailbox().urgent().look(waker) > 0;
                (has_urgent || self.inbox.refill(None) != Refill::Empty).then_some(())
            });
        }
        !self.listen_for_urgent(waker) && !self.refill(Some(waker))
    }

    /// Spins until there is mail, and returns `true`, or until `waker` has been woken.
    #[inline]
    fn watch(&mut self, spinner: &Spinner, waker: &Waker, note_turn: impl Fn()) -> bool {
        note_turn();
        if self.listen_for_urgent(waker) || self.inbox.refill_or_watch(waker) == Refill::Batch {
            return true;
        }
        self.slice.restart();
        spinner.wait(|| self.inbox.watch_lanes(), note_turn)
    }
}

impl<R: Reactor> Driver<R> for Alone<'_, R> {
    #[inline]
    fn queued(&mut self, must_look: bool) -> usize {
        if must_look && self.inbox.left() == 0 {
            self.refill(None);
        }
        self.inbox.left() + self.urgent()
    }

    #[inline]
    fn has_urgent(&self) -> bool {
        self.urgent() > 0
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn take(&mut self, job: &mut Option<Job<R::Input>>) -> Trace {
        if const { R::SPEC.has_urgent() }
            && let Some(trace) = take_urgent::<R>(self.inbox.mailbox().urgent(), job)
        {
            return trace;
        }
        let Some(envelope) = self.inbox.pop() else { unreachable!("it was counted as queued") };
        envelope.open::<R>(job)
    }

    fn close(&mut self, left_over: impl FnMut(R::Input)) {
        self.inbox.close().map(|envelope| envelope.input).for_each(left_over);
    }

    fn has_passed(&self, mark: &Mark) -> bool {
        self.inbox.has_passed(mark)
    }

    #[inline]
    fn count_job(&mut self) {
        self.slice.count_job();
    }

    #[inline]
    fn may_go_on(&mut self) -> bool {
        !self.slice.is_over()
    }
}
