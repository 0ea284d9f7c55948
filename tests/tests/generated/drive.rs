//! Plays the world outside a wiring: its senders, its subscriber and whoever shuts it down.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use eventwire::executor::Executor;
use eventwire::reactor::ReactorStats;
use eventwire::wiring::{DeliveryErrorKind, LossKind, Subscription};
use futures::FutureExt;
use futures::future::{AbortHandle, abortable};

use crate::interpret::{Mail, World};
use crate::log::{Ending, Entry, Id, Outcome, Sender};
use crate::plan::{Call, Moment, PERIOD, Step};
use crate::reactors::Out;
use crate::runners::{Host, Pool, with_executor};
use crate::shape::Port;
use crate::target::{Entrance, Local, Sent, Spawned};
use crate::wirings::Subject;

/// How long senders that may be stuck get before the shutdown. No rule depends on it.
const STALL: Duration = Duration::from_millis(30);

/// What the library has counted by the end.
#[derive(Debug)]
pub struct Counts {
    pub stats: Vec<ReactorStats>,
    pub unsubscribed: u64,
}

/// `None` means that the subject failed to start.
pub fn run(subject: &Subject, host: &Host, world: &Arc<World>) -> Option<Counts> {
    match host {
        Host::Inline(seed) => Some(run_inline(subject.inline?(world, *seed).ok()?, world)),
        Host::Spawned(pool) | Host::Together(pool) => {
            let spawn = if world.is_together { subject.together? } else { subject.spawn };
            // A thread of its own shows nothing, and might spin.
            let other_task =
                (!matches!(pool, Pool::Threads(_))).then(|| start_other_task(pool, world.clone()));
            let counts = spawn(world, pool).map(|target| run_spawned(&*target, world));
            other_task.iter().for_each(AbortHandle::abort);
            counts.ok()
        }
    }
}

fn start_other_task(pool: &Pool, world: Arc<World>) -> AbortHandle {
    let (task, handle) = abortable(async move {
        loop {
            world.other_task.notified().await;
            world.log.push(Entry::OtherTask);
        }
    });
    with_executor!(pool, |executor| executor.execute("other", task.map(drop).boxed())).unwrap();
    handle
}

/// The senders take turns, and the subscriber reads between their steps.
fn run_inline(mut target: Box<dyn Local>, world: &World) -> Counts {
    let World { plan, log, .. } = world;
    let (mut outputs, monitor) = target.outputs();
    log.push(Entry::Subscribed);
    let longest = plan.senders.iter().map(Vec::len).max().unwrap_or(0);
    let steps = (0..longest).flat_map(|turn| {
        let senders = plan.senders.iter().enumerate();
        senders.filter_map(move |(sender, steps)| Some((sender, steps.get(turn)?)))
    });
    let limit = if let Moment::AfterSteps(steps) = plan.moment { steps } else { usize::MAX };
    for (sender, step) in steps.take(limit) {
        match step {
            // Nothing could end its wait.
            Step::Send(_, Port::Survey, ..) if plan.may_stall => {}
            Step::Send(call, port, key, script) => {
                let mail = world.mail(Sender::Outside(sender), *port, *key, script);
                let id = mail.id;
                let sent = match call {
                    Call::Async | Call::Blocking if !plan.may_stall => {
                        target.send_blocking(*port, mail)
                    }
                    _ => target.try_send(*port, mail),
                };
                record(world, id, *port, Some(sent));
            }
            Step::Pause(time) => target.advance(*time),
            Step::CatchUp if plan.may_stall => target.advance(PERIOD),
            Step::CatchUp => target.settle(),
        }
        read(world, &mut outputs, plan.lag);
    }
    while plan.moment == Moment::WhenIdle && !is_idle(world) {
        log.halt_if_abandoned();
        target.settle();
        target.advance(PERIOD);
        read(world, &mut outputs, plan.lag);
    }
    log.push(Entry::ShutdownCalled);
    log.push(Entry::ShutdownBegan);
    log.push(Entry::ShutdownEnded(target.shut_down(plan.deadline)));
    read(world, &mut outputs, 0);
    Counts { stats: monitor.stats(), unsubscribed: monitor.lost(LossKind::Unsubscribed) }
}

/// Each sender has a thread, and so has the subscriber.
fn run_spawned(target: &dyn Spawned, world: &World) -> Counts {
    let World { plan, log, .. } = world;
    let (mut outputs, monitor) = target.outputs().unzip();
    log.push(Entry::Subscribed);
    let (steps_done, has_ended) = (&AtomicUsize::new(0), &AtomicBool::new(false));
    thread::scope(|scope| {
        for (sender, steps) in plan.senders.iter().enumerate() {
            scope.spawn(move || {
                let lanes = world.has_lanes(sender).then(|| target.with_lanes()).flatten();
                for step in steps {
                    take_step(target, lanes.as_deref(), world, sender, step);
                    steps_done.fetch_add(1, SeqCst);
                }
            });
        }
        if let Some(outputs) = &mut outputs {
            scope.spawn(move || {
                wait_until(world, || {
                    read(world, outputs, plan.lag);
                    has_ended.load(SeqCst)
                });
                read(world, outputs, 0);
            });
        }

        let start = Instant::now();
        if let Moment::AfterSteps(steps) = plan.moment {
            let has_stalled = || plan.may_stall && start.elapsed() > STALL;
            wait_until(world, || steps_done.load(SeqCst) >= steps || has_stalled());
        } else {
            let steps: usize = plan.senders.iter().map(Vec::len).sum();
            wait_until(world, || steps_done.load(SeqCst) == steps);
            target.catch_up();
            wait_until(world, || is_idle(world));
        }
        log.push(Entry::ShutdownCalled);
        target.stop();
        log.push(Entry::ShutdownBegan);
        let ending = target.shut_down(plan.deadline);
        log.push(Entry::ShutdownEnded(ending));
        if ending == Ending::Overdue {
            // The counts are final only when the last handler has let go.
            target.shut_down(None);
        }
        has_ended.store(true, SeqCst);
    });
    let unsubscribed = monitor.map_or(0, |monitor| monitor.lost(LossKind::Unsubscribed));
    Counts { stats: target.stats(), unsubscribed }
}

fn take_step(
    target: &dyn Spawned,
    lanes: Option<&dyn Entrance>,
    world: &World,
    sender: usize,
    step: &Step,
) {
    match step {
        Step::Send(call, port, key, script) => {
            let mail = world.mail(Sender::Outside(sender), *port, *key, script);
            let (id, target) = (mail.id, lanes.unwrap_or(target));
            let sent = match *call {
                // A request goes through the handle, so the next event could overtake one that is given up.
                _ if lanes.is_some() && port.is_request() => {
                    Some(target.send_blocking(*port, mail))
                }
                Call::Blocking => Some(target.send_blocking(*port, mail)),
                Call::Try => Some(target.try_send(*port, mail)),
                Call::Async => poll_send(target, world, *port, mail, None),
                Call::Cancelled(after) => poll_send(target, world, *port, mail, Some(after)),
            };
            record(world, id, *port, sent);
        }
        Step::Pause(time) => thread::sleep(*time),
        Step::CatchUp => target.catch_up(),
    }
}

struct Signal {
    is_woken: AtomicBool,
    thread: Thread,
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        self.is_woken.store(true, SeqCst);
        self.thread.unpark();
    }
}

/// Polls by hand, to log when the sender waits for room. `None` means that it was cancelled.
fn poll_send(
    target: &dyn Entrance,
    world: &World,
    port: Port,
    mail: Mail,
    cancel_after: Option<Duration>,
) -> Option<Sent> {
    let signal = Arc::new(Signal { is_woken: false.into(), thread: thread::current() });
    let (id, waker) = (mail.id, Waker::from(signal.clone()));
    let mut sending = target.send(port, mail);
    loop {
        if let Poll::Ready(sent) = sending.poll_unpin(&mut Context::from_waker(&waker)) {
            return Some(sent);
        }
        // One that is woken already may only have yielded, and an ask may wait for its reply.
        let waits = !signal.is_woken.load(SeqCst) && !port.is_request();
        if waits {
            world.log.push(Entry::Waits(id));
        }
        if let Some(time) = cancel_after {
            // It does not look again, so it may be dropped with a slot that it has been granted.
            thread::sleep(time);
            return None;
        }
        while !signal.is_woken.swap(false, SeqCst) {
            thread::park();
        }
        if waits {
            world.log.push(Entry::Retries(id));
        }
    }
}

fn record(world: &World, id: Id, port: Port, sent: Option<Sent>) {
    let outcome = match sent {
        Some(Ok(_) | Err(DeliveryErrorKind::Unhandled)) => Outcome::Accepted,
        Some(Err(DeliveryErrorKind::Full)) => Outcome::Full,
        Some(Err(DeliveryErrorKind::Closed)) => Outcome::Closed,
        None if !port.is_request() => Outcome::Cancelled,
        None | Some(Err(_)) => Outcome::Unknown,
    };
    world.log.push(Entry::Returned(id, outcome));
    if port.is_request() && outcome == Outcome::Accepted {
        world.log.push(Entry::Replied(id, sent.and_then(Result::ok).flatten()));
    }
}

/// Leaves at most `lag` outputs in the subscription.
fn read(world: &World, outputs: &mut Subscription<Out>, lag: usize) {
    while world.log.unread() > lag
        && let Some(out) = outputs.try_recv()
    {
        world.log.push(Entry::Read(out.1.id));
    }
}

fn is_idle(world: &World) -> bool {
    Arc::strong_count(&world.outstanding) == 1
}

fn wait_until(world: &World, mut condition: impl FnMut() -> bool) {
    while !condition() {
        world.log.halt_if_abandoned();
        thread::sleep(Duration::from_micros(300));
    }
}
