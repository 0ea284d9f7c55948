//! What a reactor has to do besides its mail: timers, sources, background work and late replies.

#[cfg(feature = "journal")]
mod saved;

use std::collections::{HashMap, VecDeque};
use std::panic::resume_unwind;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};
use std::{mem, thread};

use futures::future::BoxFuture;
use futures::stream::BoxStream;
use futures::{FutureExt, StreamExt};

#[cfg(feature = "journal")]
pub(crate) use self::saved::{Pending, SavedAgenda, SavedEvent};
use super::replies::Replies;
#[cfg(feature = "journal")]
use super::tape::{Feed, Taped};
use super::waits::Waits;
use crate::executor::is_budget_spent;
use crate::support::lock::guard;
use crate::support::small_map::SmallMap;
use crate::support::wakeups::{Wakeup, Wakeups};
use crate::time::{Clock, Sleep, later};

/// The most streams that are polled in vain before the executor has a turn. When tokio's budget for a
/// task is spent, everything is pending until then, and polling it all would take quadratic time.
pub(crate) const MOST_MISSES: u8 = 32;
/// The number of the alarm among the wake-ups. No `Scheduled` has it.
const ALARM: u64 = 0;

/// Names a timer, a source or background work of one reactor, for [`Cx::cancel`](super::Cx::cancel).
///
/// Dropping it cancels nothing. In a journaled state it stays valid from one run to the next.
///
/// ```
/// use eventwire::reactor::{Cx, Scheduled, Sends};
///
/// fn disarm<O: Sends>(timer: &mut Option<Scheduled>, cx: &mut Cx<O>) -> bool {
///     timer.take().is_some_and(|timer| cx.cancel(timer))
/// }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "journal", derive(crate::Packet))]
pub struct Scheduled(u64);

/// What may run. A driver narrows it to hold back what would otherwise never end.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Scope {
    Nothing,
    Work,
    Everything,
}

/// Something that gives events when it is polled.
pub(super) enum Items<O> {
    /// A shutdown detaches it.
    Source(BoxStream<'static, O>),
    /// A shutdown waits for it.
    Work(BoxFuture<'static, O>),
    /// Work that passes a reply on, and gives no event.
    Reply(BoxFuture<'static, ()>),
    /// One of those, which a journal polls.
    #[cfg(feature = "journal")]
    Fed(Feed<O>),
}

impl<O> Items<O> {
    pub(super) const fn is_source(&self) -> bool {
        match self {
            Self::Source(_) => true,
            Self::Work(_) | Self::Reply(_) => false,
            #[cfg(feature = "journal")]
            Self::Fed(feed) => feed.is_source,
        }
    }
}

pub(super) enum Timer<O> {
    /// Boxed, since the tree would hold many copies of a large event on the stack.
    Once(Box<Option<O>>),
    Every(Duration, Box<dyn FnMut() -> O + Send>),
    /// The periodic hook with this index.
    Hook(Duration, usize),
}

enum Entry<O> {
    Timer(Instant),
    Stream(Box<Attached<O>>),
}

impl<O> Entry<O> {
    fn is_work(&self) -> bool {
        matches!(self, Self::Stream(stream) if !stream.items.is_source())
    }
}

struct Attached<O> {
    items: Items<O>,
    wakeup: Wakeup,
    waits: Waits,
}

impl<O> Attached<O> {
    fn awaits_reply(&self) -> bool {
        // The journal knows what the real work waits for.
        #[cfg(feature = "journal")]
        if let Items::Fed(_) = self.items {
            return true;
        }
        self.waits.awaits_reply()
    }
}

pub(super) struct Agenda<O> {
    entries: HashMap<Scheduled, Entry<O>>,
    pub(super) last_id: u64,
    wakeups: Wakeups,
    timers: SmallMap<(Instant, u64), Timer<O>>,
    /// The box of the last timer, so that setting one after another allocates nothing.
    spare: Option<Box<Option<O>>>,
    /// Set for the first timer or earlier, so that putting a timer off does not touch the clock.
    alarm: Option<Sleep>,
    alarm_wakeup: Wakeup,
    /// A timer may be due, or lack an alarm.
    look_at_timers: bool,
    /// The time and the last name when the present run of timers began.
    run: Option<(Instant, u64)>,
    /// How many pieces of background work there are.
    work: usize,
    /// The sources, and the work, that may have an item.
    woken: [VecDeque<Scheduled>; 2],
    work_goes_first: bool,
    misses: u8,
    pub(super) replies: Replies,
    pub(super) looping: bool,
    /// The failure that its stop hook is told of.
    pub(super) stopped_by: Option<super::Failure>,
    #[cfg(feature = "journal")]
    taped: Option<Taped<O>>,
}

impl<O: Send + 'static> Agenda<O> {
    #[cfg_attr(not(feature = "journal"), expect(unused_variables, reason = "it has the tape"))]
    pub(super) fn new(clock: &Clock) -> Self {
        let wakeups = Wakeups::new();
        Self {
            entries: HashMap::new(),
            last_id: ALARM,
            timers: SmallMap::new(),
            spare: None,
            alarm: None,
            alarm_wakeup: wakeups.add(ALARM),
            wakeups,
            look_at_timers: false,
            run: None,
            work: 0,
            woken: Default::default(),
            work_goes_first: false,
            misses: 0,
            replies: Replies::default(),
            looping: false,
            stopped_by: None,
            #[cfg(feature = "journal")]
            taped: Taped::of(clock),
        }
    }

    pub(super) fn once(&mut self, at: Instant, event: O) -> Scheduled {
        let mut room = self.spare.take().unwrap_or_default();
        *room = Some(event);
        self.add_timer(at, Timer::Once(room))
    }

    pub(super) fn repeat(
        &mut self,
        now: Instant,
        period: Duration,
        timer: impl FnOnce(Duration) -> Timer<O>,
    ) -> Scheduled {
        let period = period.max(Duration::from_micros(1));
        self.add_timer(later(now, period), timer(period))
    }

    pub(super) fn attach(&mut self, items: Items<O>) -> Scheduled {
        #[cfg(feature = "journal")]
        let items = match &self.taped {
            Some(taped) => Items::Fed(taped.divert(items)),
            None => items,
        };
        let id = self.next_id();
        self.attach_as(id, items);
        id
    }

    fn attach_as(&mut self, id: Scheduled, items: Items<O>) {
        let (wakeup, is_work) = (self.wakeups.add(id.0), !items.is_source());
        wakeup.disarm();
        let entry = Entry::Stream(Box::new(Attached { items, wakeup, waits: Waits::new() }));
        self.entries.insert(id, entry);
        self.work += usize::from(is_work);
        self.woken[usize::from(is_work)].push_back(id);
    }

    pub(super) fn cancel(&mut self, id: Scheduled) -> bool {
        match self.remove(id) {
            Some(Entry::Timer(at)) => {
                if let Some(timer) = self.timers.remove((at, id.0)) {
                    self.recycle(timer);
                }
            }
            Some(Entry::Stream(_)) => {}
            None => return false,
        }
        true
    }

    pub(super) const fn has_work(&self) -> bool {
        self.work > 0
    }

    /// Whether dropping it would lose nothing.
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.entries.is_empty() && !self.looping && !self.replies.owes_any()
    }

    /// Whether each piece of background work waits for a reply from inside the wiring.
    pub(super) fn work_awaits_replies(&self) -> bool {
        let mut work = self.entries.values().filter(|entry| entry.is_work());
        work.all(|entry| matches!(entry, Entry::Stream(stream) if stream.awaits_reply()))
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
    pub(super) fn clear(&mut self, clock: &Clock) {
        *self = Self { last_id: self.last_id, ..Self::new(clock) };
    }

    /// Has `waker` woken when it begins to stir.
    #[inline]
    pub(super) fn listen(&mut self, waker: &Waker) -> &Self {
        self.wakeups.listen(waker);
        self
    }

    /// Whether anything within `scope` may be ready.
    #[inline]
    pub(super) fn is_stirring(&self, scope: Scope) -> bool {
        let [sources, work] = &self.woken;
        (scope >= Scope::Work && (self.wakeups.any() || !work.is_empty()))
            || (scope == Scope::Everything && (self.look_at_timers || !sources.is_empty()))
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

    /// Takes a timer that is due. It sets `event`, or else gives the index of a periodic hook.
    pub(super) fn take_timer(
        &mut self,
        same_run: bool,
        clock: &Clock,
        event: &mut Option<O>,
    ) -> Option<usize> {
        if !self.has_due_timer(same_run, clock) {
            return None;
        }
        #[cfg(feature = "journal")]
        if self.taped.is_some() {
            return self.take_recorded_timer(clock, event);
        }
        self.take_first_timer(clock, event)
    }

    fn take_first_timer(&mut self, clock: &Clock, event: &mut Option<O>) -> Option<usize> {
        let ((at, id), mut timer) = self.timers.pop_first()?;
        self.remove(Scheduled(id));
        let (period, hook) = match &mut timer {
            Timer::Once(room) => {
                mem::swap(event, room);
                self.recycle(timer);
                return None;
            }
            Timer::Every(period, make) => {
                *event = Some(make());
                (*period, None)
            }
            Timer::Hook(period, hook) => (*period, Some(*hook)),
        };
        let next = next_tick(at, period, clock.now());
        self.entries.insert(Scheduled(id), Entry::Timer(next));
        self.timers.insert((next, id), timer);
        hook
    }

    /// If there is none, this sets the alarm, unless it only asks for one of the same run.
    fn has_due_timer(&mut self, same_run: bool, clock: &Clock) -> bool {
        while let Some((at, id)) = self.timers.first_key() {
            if same_run {
                return self.run.is_some_and(|(began, last_id)| at <= began && id <= last_id);
            }
            let now = clock.now();
            if at <= now {
                self.run = Some((now, self.last_id));
                return true;
            }
            self.alarm.take_if(|alarm| alarm.deadline() > at);
            let alarm = self.alarm.get_or_insert_with(|| Sleep::new(at, clock.clone()));
            if alarm.poll_unpin(&mut Context::from_waker(self.alarm_wakeup.waker())).is_pending() {
                break;
            }
            self.alarm = None;
        }
        self.look_at_timers = false;
        false
    }

    fn recycle(&mut self, timer: Timer<O>) {
        if let Timer::Once(mut room) = timer {
            *room = None;
            self.spare = Some(room);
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
            let Attached { items, wakeup, waits } = &mut **stream;
            wakeup.rearm();
            let task = &mut Context::from_waker(wakeup.waker());
            let poll = match items {
                // A source may be idle for ever, so time does not wait for one.
                Items::Source(source) => {
                    caught(|| source.poll_next_unpin(task).map(|next| *item = next))
                }
                Items::Work(work) => waits.poll(clock, task, |task| {
                    caught(|| work.poll_unpin(task).map(|result| *item = Some(result)))
                }),
                Items::Reply(reply) => {
                    waits.poll(clock, task, |task| caught(|| reply.poll_unpin(task)))
                }
                #[cfg(feature = "journal")]
                Items::Fed(feed) => caught(|| feed.poll(task, item)),
            };
            match poll {
                Poll::Pending if is_budget_spent() => self.misses = MOST_MISSES,
                Poll::Pending => self.misses += 1,
                Poll::Ready(Ok(())) if item.is_some() && items.is_source() => {
                    if wakeup.disarm() {
                        self.woken[0].push_back(id);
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
            } else if let Some(entry) = self.entries.get(&Scheduled(id)) {
                self.woken[usize::from(entry.is_work())].push_back(Scheduled(id));
            }
        }
    }

    fn add_timer(&mut self, at: Instant, timer: Timer<O>) -> Scheduled {
        let id = self.next_id();
        self.add_timer_as(id, at, timer);
        id
    }

    fn add_timer_as(&mut self, id: Scheduled, at: Instant, timer: Timer<O>) {
        self.entries.insert(id, Entry::Timer(at));
        self.timers.insert((at, id.0), timer);
        self.look_at_timers |= self.alarm.as_ref().is_none_or(|alarm| alarm.deadline() > at);
    }

    const fn next_id(&mut self) -> Scheduled {
        self.last_id += 1;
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

fn caught(poll: impl FnOnce() -> Poll<()>) -> Poll<thread::Result<()>> {
    guard(poll).map_or_else(|panic| Poll::Ready(Err(panic)), |poll| poll.map(Ok))
}

/// The first time after `now` that is a whole number of periods after `tick`.
fn next_tick(tick: Instant, period: Duration, now: Instant) -> Instant {
    let into_period = (now - tick).as_nanos() % period.as_nanos();
    later(now, period.saturating_sub(Duration::from_nanos_u128(into_period)))
}
