//! What every scripted reactor does: follow a script, and write the log.

use std::collections::VecDeque;
use std::future::{pending, poll_fn};
use std::panic::resume_unwind;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::task::Poll;
use std::time::{Duration, Instant};
use std::{mem, thread};

use eventwire::event::{Answer, Responder};
use eventwire::prelude::*;
use eventwire::reactor::Scheduled;
use eventwire::time::{sleep, timeout};
use futures::channel::oneshot;
use futures::future::BoxFuture;
use futures::stream::{self, BoxStream};
use futures::{FutureExt, StreamExt};
use tokio::sync::{Notify, Semaphore};
use tokio::task::coop::consume_budget;

use crate::log::{Entry, Id, Job, Log, Origin, Sender};
use crate::plan::{Act, ENDLESS, Failure, PERIOD, Pace, Plan, Reply, SLOW, Script};
use crate::runners::Host;
use crate::shape::{Link, Port, Role, Shape};
use eventwire::reactor::Overflow;

/// What the reactors and the driver of one run share.
pub struct World {
    pub shape: Shape,
    pub plan: Plan,
    pub is_inline: bool,
    pub is_together: bool,
    pub log: Log,
    /// Each single timer, piece of work and event between reactors holds a clone until it is
    /// handled or dropped, except for what may recur for ever.
    pub outstanding: Arc<()>,
    /// Wakes another task of the executor whenever a handler blocks.
    pub other_task: Notify,
    /// The most polls that one piece of work has had.
    pub most_polls: AtomicUsize,
}

impl World {
    pub fn new(shape: Shape, plan: Plan, host: &Host) -> Arc<Self> {
        let (is_inline, is_together) =
            (matches!(host, Host::Inline(_)), matches!(host, Host::Together(_)));
        let (log, outstanding, other_task, most_polls) = Default::default();
        Arc::new(Self {
            shape,
            plan,
            is_inline,
            is_together,
            log,
            outstanding,
            other_task,
            most_polls,
        })
    }

    /// Whether this outside sender fires through a `Sender`. The plan's length stands in for chance.
    pub fn has_lanes(&self, sender: usize) -> bool {
        !self.is_inline
            && self.shape.subscription.is_some()
            && self.plan.senders[sender].len() % 2 == 1
    }

    /// Whether the two are reactors of one `together` wiring that has been spawned.
    fn are_neighbours(&self, one: usize, other: usize) -> bool {
        let task = |node: usize| self.shape.nodes[node].task.as_ref();
        self.is_together || (!self.is_inline && task(one).is_some() && task(one) == task(other))
    }

    /// How many queues of ordinary mail lead to `node`, each with its capacity.
    pub fn queues(&self, node: usize) -> usize {
        let overflow = self.shape.nodes[node].overflow;
        let mut links = self.shape.links_to(node).filter(|link| !link.is_urgent);
        let is_near = |link: &Link| link.from.is_some_and(|from| self.are_neighbours(from, node));
        let has_two = overflow == Overflow::Wait
            && links.clone().any(|link| is_near(link) && !link.is_feedback)
            && links.clone().any(|link| !is_near(link));
        let has_lanes = overflow != Overflow::DropOldest && links.any(|link| link.from.is_none());
        let lanes =
            (0..self.plan.senders.len()).filter(|&sender| has_lanes && self.has_lanes(sender));
        1 + usize::from(has_two) + lanes.count()
    }

    pub fn mail(&self, from: Sender, port: Port, key: u8, script: &Arc<Script>) -> Mail {
        let is_output = self.shape.is_output(from.node(), port);
        let id = self.log.push(Entry::Sent { from, port, key, is_output });
        Mail { id, reply: id, key, script: script.clone(), outstanding: None }
    }

    /// An inline call returns only when its sources and loop hooks have no more to do.
    const fn finite(&self, count: usize) -> usize {
        if self.is_inline && count == ENDLESS { 100 } else { count }
    }

    async fn spend(&self, pace: Pace) {
        match pace {
            Pace::Quick => {}
            Pace::Block(time) => thread::sleep(time),
            Pace::Sleep => sleep(SLOW).await,
            Pace::Forever => pending().await,
            Pace::Yield => {
                let mut has_yielded = false;
                let once = poll_fn(|task| {
                    if mem::replace(&mut has_yielded, true) {
                        return Poll::Ready(());
                    }
                    task.waker().wake_by_ref();
                    Poll::Pending
                });
                once.await;
            }
            Pace::Offload => {
                let (done, finished) = oneshot::channel();
                thread::spawn(move || {
                    thread::sleep(SLOW);
                    done.send(())
                });
                if timeout(Duration::from_secs(5), finished).await.is_err() {
                    self.log.push(Entry::Expired);
                }
            }
        }
    }
}

/// What every event between reactors carries.
#[derive(Clone)]
pub struct Mail {
    pub id: Id,
    /// The reply to give, which for a request that was passed on is the id of the first.
    pub reply: Id,
    pub key: u8,
    pub script: Arc<Script>,
    outstanding: Option<Arc<()>>,
}

/// One number for the replies to a survey, and their order. Each shard adds its own number to its reply.
pub fn digest(replies: impl IntoIterator<Item = Id>) -> Id {
    replies.into_iter().fold(1, |digest: Id, reply| digest.wrapping_mul(31).wrapping_add(reply))
}

/// What a timer, a source or work gives its reactor.
#[derive(Event, Clone)]
pub struct Own {
    pub job: Job,
    pub script: Arc<Script>,
    _outstanding: Option<Arc<()>>,
}

/// The `Cx` of any scripted reactor.
pub trait Context: Send {
    fn emit(&mut self, port: Port, mail: Mail);
    fn ask(&mut self, _: Mail) -> Answer<Id> {
        unreachable!("its role lists no request")
    }
    fn ask_all(&mut self, _: Mail) -> Answer<Vec<Id>> {
        unreachable!("its role lists no survey")
    }
    fn flush(&mut self) -> BoxFuture<'_, ()>;
    fn now(&self) -> Instant;
    fn at(&mut self, time: Instant, event: Own) -> Scheduled;
    fn every(&mut self, event: Own) -> Scheduled;
    fn attach(&mut self, source: BoxStream<'static, Own>) -> Scheduled;
    fn spawn(&mut self, work: BoxFuture<'static, Own>) -> Scheduled;
    fn cancel(&mut self, scheduled: Scheduled);
    fn stop(&mut self);
}

pub type Handled<T> = Result<T, &'static str>;

/// The state of a scripted reactor.
pub struct Interpreter {
    world: Arc<World>,
    node: usize,
    role: Role,
    starts: usize,
    rounds: usize,
    hook_calls: usize,
    has_stopped: bool,
    job_recurs: bool,
    cancellable: Vec<(Id, Scheduled)>,
    put_off: VecDeque<(Id, Responder<Id>)>,
    withheld: Vec<Responder<Id>>,
}

impl Interpreter {
    pub fn new(world: &Arc<World>, node: usize) -> Self {
        Self {
            world: world.clone(),
            node,
            role: world.shape.nodes[node].role,
            starts: 0,
            rounds: world.finite(world.plan.conducts[node].rounds),
            hook_calls: 0,
            has_stopped: false,
            job_recurs: false,
            cancellable: Vec::new(),
            put_off: VecDeque::new(),
            withheld: Vec::new(),
        }
    }

    pub fn restarted(&self) -> Self {
        let Self { starts, rounds, hook_calls, .. } = *self;
        Self { starts, rounds, hook_calls, ..Self::new(&self.world, self.node) }
    }

    pub fn capacity(&self) -> usize {
        self.world.shape.nodes[self.node].capacity
    }

    /// Returns whether a loop hook has more rounds to go.
    pub async fn hook(&mut self, job: Job, cx: &mut dyn Context) -> Handled<bool> {
        let world = self.world.clone();
        let conduct = &world.plan.conducts[self.node];
        let (idle, failing) =
            (Script::default(), Script { failure: Some(Failure::Error), ..Script::default() });
        match job {
            Job::Start => self.starts += 1,
            Job::Stop => self.has_stopped = true,
            _ => self.hook_calls += 1,
        }
        let script = match job {
            Job::Start if self.starts == 1 => &conduct.start,
            Job::Start if self.starts - 1 <= conduct.failing_restarts => &failing,
            Job::Stop => &conduct.stop,
            Job::Start => &idle,
            _ if !self.has_stopped && conduct.failing_hook == Some(self.hook_calls) => &failing,
            Job::Batch => &conduct.batch,
            Job::Tick => &conduct.tick,
            _ if self.rounds == 0 => &idle,
            _ => {
                self.rounds -= 1;
                &conduct.round
            }
        };
        self.handle(job, script, cx).await?;
        Ok(self.rounds > 0)
    }

    pub async fn handle(&mut self, job: Job, script: &Script, cx: &mut dyn Context) -> Handled<()> {
        self.begin(job, script, cx).await?;
        self.end(false);
        Ok(())
    }

    pub async fn survey(&mut self, mail: Mail, cx: &mut dyn Context) -> Handled<Answer<Id>> {
        self.defer(&Mail { reply: mail.reply + self.node, ..mail }, cx).await
    }

    pub async fn defer(&mut self, mail: &Mail, cx: &mut dyn Context) -> Handled<Answer<Id>> {
        self.begin(Job::Mail(mail.id), &mail.script, cx).await?;
        let (responder, mut answer) = Responder::channel();
        match (&mail.script.reply, self.port(Port::is_request)) {
            (Reply::PassOn(script), Some(port)) => {
                answer = cx.ask(Mail { reply: mail.reply, ..self.mail(port, 0, script) });
            }
            (Reply::Now | Reply::PassOn(_), _) => responder.send(mail.reply),
            // No feedback would come to make it answer.
            (Reply::Later(Act::Emit(..)), _) if !self.role.takes(Port::Back) => {
                responder.send(mail.reply);
            }
            (Reply::Later(act), _) => {
                self.put_off.push_back((mail.reply, responder));
                self.act(act, cx).await;
                // Cancelling the work that is to answer would leave the asker waiting.
                self.cancellable.clear();
            }
            (Reply::Never, _) => {
                self.world.log.push(Entry::Withheld(mail.id));
                self.withheld.push(responder);
            }
        }
        self.end(false);
        Ok(answer)
    }

    /// Does all but reply and end. A failure is the end.
    async fn begin(&mut self, job: Job, script: &Script, cx: &mut dyn Context) -> Handled<()> {
        self.job_recurs = matches!(job, Job::Batch | Job::Loop | Job::Tick | Job::Item(..));
        let pace = match script.pace {
            Pace::Yield if !self.role.is_async => Pace::Quick,
            Pace::Sleep | Pace::Offload | Pace::Forever if !self.role.is_async => Pace::Block(SLOW),
            pace => pace,
        };
        let (blocks, sleeps) =
            (matches!(pace, Pace::Block(time) if time >= SLOW), pace == Pace::Sleep);
        self.world.log.push(Entry::Began { node: self.node, job, now: cx.now(), blocks, sleeps });
        if blocks {
            self.world.other_task.notify_one();
        }
        self.world.spend(pace).await;
        for act in &script.acts {
            self.act(act, cx).await;
        }
        let Some(failure) = script.failure else { return Ok(()) };
        self.end(true);
        match failure {
            Failure::Error => Err("scripted"),
            // Unlike `panic!`, this prints nothing.
            Failure::Panic => resume_unwind(Box::new("scripted")),
        }
    }

    fn end(&self, failed: bool) {
        self.world.log.push(Entry::Ended { node: self.node, failed });
    }

    async fn act(&mut self, act: &Act, cx: &mut dyn Context) {
        match act {
            Act::Emit(key, script) => {
                if let Some(port) = self.port(|port| port != Port::Back && !port.is_request()) {
                    cx.emit(port, self.mail(port, *key, script));
                }
            }
            Act::Feedback(script) => {
                if let Some(port) = self.port(|port| port == Port::Back) {
                    cx.emit(port, self.mail(port, 0, script));
                }
            }
            Act::Ask(script) => self.ask(script, cx).await,
            Act::Flush if self.role.is_async => cx.flush().await,
            Act::Wake => poll_fn(|task| Poll::Ready(task.waker().clone())).await.wake(),
            Act::After(delay, script) => {
                let due = cx.now() + *delay;
                let id = self.schedule(Origin::Timer { due, repeats: false });
                self.cancellable.push((id, cx.at(due, self.single(Job::Timer(id), script))));
            }
            Act::Every(script) => {
                let due = cx.now() + PERIOD;
                let id = self.schedule(Origin::Timer { due, repeats: true });
                self.cancellable.push((id, cx.every(recurring(Job::Timer(id), script))));
            }
            Act::Attach(items, script) => {
                let (items, script) = (self.world.finite(*items), script.clone());
                let id = self.schedule(Origin::Source { items });
                let source = (0..items).map(move |item| recurring(Job::Item(id, item), &script));
                self.cancellable.push((id, cx.attach(stream::iter(source).boxed())));
            }
            Act::Spawn(pace, script) => {
                let (world, pace) = (self.world.clone(), *pace);
                let work = self.spawn(async move { world.spend(pace).await }, script, cx);
                self.cancellable.push(work);
            }
            Act::Swarm(pieces) => self.swarm(*pieces, cx),
            Act::Cancel => {
                if let Some((id, scheduled)) = self.cancellable.pop() {
                    cx.cancel(scheduled);
                    self.world.log.push(Entry::Cancelled(id));
                }
            }
            Act::Answer => {
                if let Some((reply, responder)) = self.put_off.pop_front() {
                    responder.send(reply);
                }
            }
            Act::Stop | Act::Leave if self.world.shape.is_entity(self.node) => {
                self.world.log.push(Entry::Leaves(self.node));
                cx.stop();
            }
            Act::Flush | Act::Leave => {}
            Act::Stop => {
                self.world.log.push(Entry::StopAsked);
                cx.stop();
            }
        }
    }

    async fn ask(&self, script: &Arc<Script>, cx: &mut dyn Context) {
        let Some(port) = self.port(Port::is_request) else { return };
        let (mail, world) = (self.mail(port, 0, script), self.world.clone());
        let id = mail.id;
        let reply = match port {
            Port::Survey => cx.ask_all(mail).map(|replies| replies.map(digest)).left_future(),
            _ => cx.ask(mail).right_future(),
        };
        let replied = reply.map(move |reply| _ = world.log.push(Entry::Replied(id, reply.ok())));
        if self.role.is_async {
            replied.await;
        } else {
            self.spawn(replied, &Arc::default(), cx);
        }
    }

    /// Each piece draws on tokio's budget for the task, which puts off work that is ready.
    fn swarm(&self, pieces: usize, cx: &mut dyn Context) {
        let (gate, script) = (Arc::new(Semaphore::new(0)), Arc::default());
        let arrived = Arc::new(AtomicUsize::new(0));
        for _ in 0..pieces {
            let (gate, arrived) = (gate.clone(), arrived.clone());
            let piece = async move {
                if arrived.fetch_add(1, SeqCst) + 1 == pieces {
                    gate.add_permits(pieces);
                }
                gate.acquire().await.unwrap().forget();
                for _ in 0..4 {
                    consume_budget().await;
                }
            };
            self.spawn(piece, &script, cx);
        }
    }

    fn spawn(
        &self,
        work: impl Future<Output = ()> + Send + 'static,
        script: &Arc<Script>,
        cx: &mut dyn Context,
    ) -> (Id, Scheduled) {
        let id = self.schedule(Origin::Work);
        let (result, world) = (self.single(Job::Work(id), script), self.world.clone());
        let counted = async move {
            let (mut work, mut polls) = (pin!(work), 0);
            let poll = poll_fn(|task| {
                polls += 1;
                world.most_polls.fetch_max(polls, SeqCst);
                work.as_mut().poll(task)
            });
            poll.await;
            result
        };
        (id, cx.spawn(counted.boxed()))
    }

    fn port(&self, fits: impl Fn(Port) -> bool) -> Option<Port> {
        self.role.sends.iter().copied().find(|port| fits(*port))
    }

    fn mail(&self, port: Port, key: u8, script: &Arc<Script>) -> Mail {
        let mut mail = self.world.mail(Sender::Node(self.node), port, key, script);
        if !self.world.shape.is_output(Some(self.node), port) && !self.job_recurs {
            mail.outstanding = Some(self.world.outstanding.clone());
        }
        mail
    }

    fn schedule(&self, origin: Origin) -> Id {
        self.world.log.push(Entry::Scheduled { node: self.node, origin })
    }

    fn single(&self, job: Job, script: &Arc<Script>) -> Own {
        Own { job, script: script.clone(), _outstanding: Some(self.world.outstanding.clone()) }
    }
}

fn recurring(job: Job, script: &Arc<Script>) -> Own {
    Own { job, script: script.clone(), _outstanding: None }
}
