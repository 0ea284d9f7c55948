//! What a reactor has to do besides its mail: timers, sources, background work and late replies.

use std::collections::{HashMap, VecDeque};
use std::panic::resume_unwind;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use futures::stream::BoxStream;
use futures::{FutureExt, StreamExt};

use super::Job;
use super::waits::Waits;
use crate::event::reply::LateReply;
use crate::support::lock::guard;
use crate::support::small_map::SmallMap;
use crate::support::wakeups::{Wakeup, Wakeups};
use crate::time::{Clock, Sleep, later};

/// The most streams that are polled in vain before the executor has a turn. When tokio's budget for a
/// task is spent, everything is pending until then, and polling it all would take quadratic time.
const MOST_MISSES: u8 = 32;
/// The number of the alarm among the wake-ups. No `Scheduled` has it.
const ALARM: u64 = 0;

/// Names a timer, a source or background work of one reactor, for [`Cx::cancel`](super::Cx::cancel).
///
/// Dropping it cancels nothing.
///
/// ```
/// use eventwire::reactor::{Cx, Scheduled, Sends};
///
/// fn disarm<O: Sends>(timer: &mut Option<Scheduled>, cx: &mut Cx<O>) -> bool {
///     timer.take().is_some_and(|timer| cx.cancel(timer))
/// }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scheduled(u64);

/// What may run. A driver narrows it to hold back what would otherwise never end.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Scope {
    Nothing,
    Work,
    Everything,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// A shutdown detaches it.
    Source,
    /// It has one item, and a shutdown waits for that.
    Work,
}

enum Timer<O> {
    Once(O),
    Every(Duration, Box<dyn FnMut() -> Job<O> + Send>),
}

enum Entry<O> {
    Timer(Instant),
    Stream(Box<Attached<O>>),
}

impl<O> Entry<O> {
    fn is_work(&self) -> bool {
        matches!(self, Self::Stream(stream) if stream.kind == Kind::Work)
    }
}

struct Attached<O> {
    kind: Kind,
    items: BoxStream<'static, O>,
    wakeup: Wakeup,
    waits: Waits,
}

pub(super) struct Agenda<O> {
    entries: HashMap<Scheduled, Entry<O>>,
    last_id: u64,
    wakeups: Wakeups,
    timers: SmallMap<(Instant, u64), Timer<O>>,
    /// Set for the first timer or earlier, so that putting a timer off does not touch the clock.
    alarm: Option<Sleep>,
    alarm_wakeup: Wakeup,
    /// A timer may be due, or lack an alarm.
    look_at_timers: bool,
    /// The time and the last name when the present run of timers began.
    run: Option<(Instant, u64)>,
    /// How many pieces of background work there are.
    work: usize,
    /// The streams of each `Kind` that may have an item.
    woken: [VecDeque<Scheduled>; 2],
    work_goes_first: bool,
    misses: u8,
    replies: Vec<LateReply>,
    pub(super) looping: bool,
}

impl<O: Send + 'static> Agenda<O> {
    pub(super) fn new() -> Self {
        let wakeups = Wakeups::new();
        Self {
            entries: HashMap::new(),
            last_id: ALARM,
            timers: SmallMap::new(),
            alarm: None,
            alarm_wakeup: wakeups.add(ALARM),
            wakeups,
            look_at_timers: false,
            run: None,
            work: 0,
            woken: Default::default(),
            work_goes_first: false,
            misses: 0,
            replies: Vec::new(),
            looping: false,
        }
    }

    pub(super) fn once(&mut self, at: Instant, event: O) -> Scheduled {
        self.add_timer(at, Timer::Once(event))
    }

    pub(super) fn every(
        &mut self,
        now: Instant,
        period: Duration,
        job: impl FnMut() -> Job<O> + Send + 'static,
    ) -> Scheduled {
        let period = period.max(Duration::from_micros(1));
        self.add_timer(later(now, period), Timer::Every(period, Box::new(job)))
    }

    pub(super) fn attach(&mut self, kind: Kind, items: BoxStream<'static, O>) -> Scheduled {
        let wakeup = self.wakeups.add(self.last_id + 1);
        wakeup.disarm();
        let id = self.add(Entry::Stream(Box::new(Attached {
            kind,
            items,
            wakeup,
            waits: Waits::new(),
        })));
        self.work += usize::from(kind == Kind::Work);
        self.woken[kind as usize].push_back(id);
        id
    }

    pub(super) fn keep(&mut self, reply: LateReply) {
        if self.replies.len() == self.replies.capacity() {
            self.replies.retain(LateReply::is_pending);
            self.replies.shrink_to(self.replies.len() * 2 + 16);
            self.replies.reserve(self.replies.len());
        }
        self.replies.push(reply);
    }

    pub(super) fn cancel(&mut self, id: Scheduled) -> bool {
        match self.remove(id) {
            Some(Entry::Timer(at)) => drop(self.timers.remove((at, id.0))),
            Some(Entry::Stream(_)) => {}
            None => return false,
        }
        true
    }

    pub(super) const fn has_work(&self) -> bool {
        self.work > 0
    }

    /// Whether each piece of background work waits for a reply from inside the wiring.
    pub(super) fn work_awaits_replies(&self) -> bool {
        self.entries.values().all(|entry| match entry {
            Entry::Stream(stream) => stream.waits.awaits_reply(),
            Entry::Timer(_) => true,
        })
    }

    /// Whether a reactor is still to get a late reply from this one.
    pub(super) fn owes_a_reactor(&self) -> bool {
        self.replies.iter().any(LateReply::is_owed_to_a_reactor)
    }

    pub(super) fn give_up_on_reactors(&mut self) {
        self.replies.retain(|reply| !reply.is_owed_to_a_reactor());
    }

    /// Drops the timers and the sources, and ends the loop hook.
    pub(super) fn wind_down(&mut self) {
        (self.alarm, self.look_at_timers, self.looping) = (None, false, false);
        if self.entries.len() > self.work {
            // Both are taken out first, as what they hold may panic when it is dropped.
            let others: Vec<_> = self.entries.extract_if(|_, entry| !entry.is_work()).collect();
            drop((others, self.timers.take_all()));
        }
    }

    /// Drops everything. Names stay unique.
    pub(super) fn clear(&mut self) {
        *self = Self { last_id: self.last_id, ..Self::new() };
    }

    /// Whether anything within `scope` may be ready. If not, `waker` is woken when something is.
    #[inline]
    pub(super) fn is_stirring(&mut self, scope: Scope, waker: &Waker) -> bool {
        self.wakeups.listen(waker);
        let is_woken = |kind: Kind| !self.woken[kind as usize].is_empty();
        (scope >= Scope::Work && (self.wakeups.any() || is_woken(Kind::Work)))
            || (scope == Scope::Everything && (self.look_at_timers || is_woken(Kind::Source)))
    }

    /// The executor has had its turn.
    pub(super) const fn renew_misses(&mut self) {
        self.misses = 0;
    }

    /// Whether `take_timer` could find anything.
    #[inline]
    pub(super) fn may_have_timer(&mut self) -> bool {
        self.collect_wakeups();
        self.look_at_timers
    }

    pub(super) fn take_timer(&mut self, same_run: bool, clock: &Clock) -> Option<Job<O>> {
        if same_run {
            let ((at, id), (began, last_id)) = (self.timers.first_key()?, self.run?);
            return if at <= began && id <= last_id { self.pop_timer(clock) } else { None };
        }
        while let Some((at, _)) = self.timers.first_key() {
            let now = clock.now();
            if at <= now {
                self.run = Some((now, self.last_id));
                return self.pop_timer(clock);
            }
            self.alarm.take_if(|alarm| alarm.deadline() > at);
            let alarm = self.alarm.get_or_insert_with(|| Sleep::new(at, clock.clone()));
            if alarm.poll_unpin(&mut Context::from_waker(self.alarm_wakeup.waker())).is_pending() {
                break;
            }
            self.alarm = None;
        }
        self.look_at_timers = false;
        None
    }

    fn pop_timer(&mut self, clock: &Clock) -> Option<Job<O>> {
        let ((at, id), timer) = self.timers.pop_first()?;
        self.remove(Scheduled(id));
        match timer {
            Timer::Once(event) => Some(Job::Event(event)),
            Timer::Every(period, mut job) => {
                let (due, next) = (job(), next_tick(at, period, clock.now()));
                self.entries.insert(Scheduled(id), Entry::Timer(next));
                self.timers.insert((next, id), Timer::Every(period, job));
                Some(due)
            }
        }
    }

    /// Whether `take_item` could find anything.
    #[inline]
    pub(super) fn may_have_item(&mut self) -> bool {
        self.collect_wakeups();
        self.woken.iter().any(|woken| !woken.is_empty())
    }

    /// Sets `item` to that of a source, or the result of background work. The panic of either is passed on.
    pub(super) fn take_item(&mut self, scope: Scope, clock: &Clock, item: &mut Option<O>) {
        while item.is_none()
            && self.misses < MOST_MISSES
            && let Some(id) = self.next_woken(scope)
        {
            let Some(Entry::Stream(stream)) = self.entries.get_mut(&id) else { continue };
            let Attached { kind, items, wakeup, waits } = &mut **stream;
            wakeup.rearm();
            let task = &mut Context::from_waker(wakeup.waker());
            let mut poll = |task: &mut Context<'_>| {
                guard(|| items.poll_next_unpin(task).map(|next| *item = next))
                    .map_or_else(|panic| Poll::Ready(Err(panic)), |poll| poll.map(Ok))
            };
            // A source may be idle for ever, so time does not wait for one.
            match if *kind == Kind::Work { waits.poll(clock, task, poll) } else { poll(task) } {
                Poll::Pending => self.misses += 1,
                Poll::Ready(Ok(())) if item.is_some() && *kind == Kind::Source => {
                    if wakeup.disarm() {
                        self.woken[Kind::Source as usize].push_back(id);
                    }
                }
                Poll::Ready(result) => {
                    self.remove(id);
                    result.unwrap_or_else(|panic| resume_unwind(panic));
                }
            }
        }
    }

    /// Sources and work take turns, so that a flood of one does not hold up the other.
    fn next_woken(&mut self, scope: Scope) -> Option<Scheduled> {
        let [sources, work] = &mut self.woken;
        self.work_goes_first ^= true;
        match scope {
            Scope::Nothing => None,
            Scope::Work => work.pop_front(),
            Scope::Everything if self.work_goes_first => {
                work.pop_front().or_else(|| sources.pop_front())
            }
            Scope::Everything => sources.pop_front().or_else(|| work.pop_front()),
        }
    }

    #[inline]
    fn collect_wakeups(&mut self) {
        while let Some(id) = self.wakeups.pop() {
            if id == ALARM {
                self.alarm_wakeup.rearm();
                (self.alarm, self.look_at_timers) = (None, true);
            } else if let Some(Entry::Stream(stream)) = self.entries.get(&Scheduled(id)) {
                self.woken[stream.kind as usize].push_back(Scheduled(id));
            }
        }
    }

    fn add_timer(&mut self, at: Instant, timer: Timer<O>) -> Scheduled {
        let id = self.add(Entry::Timer(at));
        self.timers.insert((at, id.0), timer);
        self.look_at_timers |= self.alarm.as_ref().is_none_or(|alarm| alarm.deadline() > at);
        id
    }

    fn add(&mut self, entry: Entry<O>) -> Scheduled {
        self.last_id += 1;
        self.entries.insert(Scheduled(self.last_id), entry);
        Scheduled(self.last_id)
    }

    fn remove(&mut self, id: Scheduled) -> Option<Entry<O>> {
        let entry = self.entries.remove(&id)?;
        self.work -= usize::from(entry.is_work());
        let needed = self.entries.len() * 2 + 32;
        if self.entries.capacity() > needed * 4 {
            self.entries.shrink_to(needed);
            self.woken.iter_mut().for_each(|woken| woken.shrink_to(needed));
        }
        Some(entry)
    }
}

/// The first time after `now` that is a whole number of periods after `tick`.
fn next_tick(tick: Instant, period: Duration, now: Instant) -> Instant {
    let into_period = (now - tick).as_nanos() % period.as_nanos();
    later(now, period.saturating_sub(Duration::from_nanos_u128(into_period)))
}
