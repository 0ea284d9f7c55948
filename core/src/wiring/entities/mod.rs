//! A reactor for each key.

mod active;
mod bounds;
mod idle;
mod mail;
pub(crate) mod node;
mod report;
#[cfg(feature = "journal")]
pub(crate) mod saved;
mod serve;
mod table;
mod turns;

use std::borrow::Borrow;
use std::fmt;
use std::hash::Hash;
use std::time::Duration;

use self::active::Active;
use self::bounds::{Inputs, KeyOf, MovableEntity};
use self::table::{Index, Table};
use crate::reactor::Reactor;
use crate::reactor::instance::{Mobility, Movable};
use crate::support::lock::guard;

const DEFAULT_LIMIT: usize = 1 << 20;
const DEFAULT_BACKLOG: usize = 1 << 14;

/// A field of a wiring with one reactor `R` for each key `K`.
///
/// An event whose handler is `#[on(create)]` makes the entity of its key, if there is none. Each entity has
/// its own hooks, timers and supervision, and one that waits does not hold up the others. It ends when it
/// calls [`cx.stop()`](crate::reactor::Cx::stop), when it fails and is not restarted, or after an
/// [idle time](Self::idle_timeout). Any other event for an absent key is counted as
/// [`LossKind::Absent`](super::LossKind::Absent), and its asker gets an error.
///
/// All of them run on one task. A `Vec<Entities<K, R>>` spreads them over several, by key.
///
/// ```
/// use eventwire::prelude::*;
/// use eventwire::wiring::Entities;
///
/// #[derive(Event)]
/// pub struct Visit(#[event(key)] String);
///
/// #[reactor]
/// mod page {
///     #[state]
///     pub struct Page(pub u64);
///
///     #[on(create)]
///     fn visit(page: &mut Page, _: super::Visit) {
///         page.0 += 1;
///     }
/// }
///
/// #[wiring(inputs(Visit))]
/// struct Site {
///     pages: Entities<String, page::Page>,
/// }
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let mut site = Site { pages: Entities::new(|_path| page::Page(0)).limit(1000) }.inline()?;
/// for path in ["/", "/about", "/"] {
///     site.fire(Visit(path.into()))?;
/// }
/// let pages = site.shutdown()?.pages;
/// assert_eq!((pages.len(), pages.get("/").map(|page| page.0)), (2, Some(2)));
/// # Ok(()) }
/// ```
pub struct Entities<K, R: Reactor> {
    table: Table<K, Entity<R>>,
    factory: Box<dyn FnMut(&K) -> R + Send>,
    inputs: Inputs<K, R::Input>,
    new_slot: fn() -> Box<Movable<R>>,
    limit: usize,
    idle_timeout: Option<Duration>,
    backlog: usize,
    backlog_each: usize,
}

/// Exactly one of `bare` and `active` is set.
struct Entity<R: Reactor> {
    bare: Option<R>,
    active: Option<Box<Active<R>>>,
    /// It is bare, and has handled an event since its batch hook last ran.
    owes_batch_hook: bool,
}

impl<R: Reactor> Entity<R> {
    const fn new(state: R) -> Self {
        Self { bare: Some(state), active: None, owes_batch_hook: false }
    }

    fn state(&self) -> Option<&R> {
        self.bare.as_ref().or_else(|| self.active.as_ref()?.instance.state())
    }
}

impl<K: Clone + Eq + Hash + 'static, R: Reactor> Entities<K, R> {
    /// None yet. `factory` makes the state of each, and its start hook runs after that.
    ///
    /// Every event that `R` handles must have a key of the type `K`, unless it is one of the reactor's own, or
    /// its handler is `#[on(every_shard)]`. The key of an event with several key fields is their tuple.
    pub fn new(factory: impl FnMut(&K) -> R + Send + 'static) -> Self
    where
        K: KeyOf<R>,
        R: MovableEntity,
    {
        Self {
            table: Table::new(),
            factory: Box::new(factory),
            inputs: K::INPUTS,
            new_slot: Movable::<R>::new_slot,
            limit: DEFAULT_LIMIT,
            idle_timeout: None,
            backlog: DEFAULT_BACKLOG,
            backlog_each: usize::MAX,
        }
    }

    /// Allows at most this many at once. The default is 1,048,576.
    ///
    /// An event that would make one more is counted as [`LossKind::Dropped`](super::LossKind::Dropped), and its
    /// asker gets [`Cause::EntityLimit`](crate::reactor::Cause::EntityLimit).
    #[must_use]
    pub fn limit(mut self, entities: usize) -> Self {
        self.limit = entities.min(Index::MAX as usize);
        self
    }

    /// Ends an entity when `time` has passed since it handled the last event with its key. The shortest time is
    /// a millisecond. By default none ends so.
    ///
    /// Its stop hook runs, and its timers are dropped. While it has background work or owes a late reply, it
    /// stays for another such time.
    #[must_use]
    pub fn idle_timeout(mut self, time: Duration) -> Self {
        self.idle_timeout = Some(time.max(Duration::from_millis(1)));
        self
    }

    /// Holds at most this many events for entities that are waiting, all together. The default is 16,384, and
    /// the least is 1.
    ///
    /// With that many, no further event is taken for any entity until one goes on. Nothing is dropped: the
    /// field's mailbox fills, and slows its senders.
    #[must_use]
    pub fn backlog(mut self, events: usize) -> Self {
        self.backlog = events.max(1);
        self
    }

    /// Drops an event if this many, at least 1, are already waiting for its entity. So one entity cannot fill
    /// the whole [backlog](Self::backlog). By default none is dropped.
    ///
    /// The event is counted as [`LossKind::Dropped`](super::LossKind::Dropped), and its asker gets
    /// [`Cause::BacklogLimit`](crate::reactor::Cause::BacklogLimit). An `#[on(urgent)]` event is dropped only if
    /// twice as many are waiting.
    #[must_use]
    pub fn backlog_each(mut self, events: usize) -> Self {
        self.backlog_each = events.max(1);
        self
    }

    /// How many are alive.
    #[must_use]
    pub fn len(&self) -> usize {
        self.table.len()
    }

    /// Whether none is.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The state of the entity with this key, unless there is none or an async handler has it just now.
    pub fn get<Q: Eq + Hash + ?Sized>(&self, key: &Q) -> Option<&R>
    where
        K: Borrow<Q>,
    {
        let index = self.table.find(self.table.hash(key), |other| other.borrow() == key)?;
        self.table.get(index)?.state()
    }

    /// The keys and states that [`get`](Self::get) would give. The same events give the same order.
    pub fn iter(&self) -> impl Iterator<Item = (&K, &R)> {
        self.table.iter().filter_map(|(key, entity)| Some((key, entity.state()?)))
    }

    /// As [`iter`](Self::iter), by value.
    pub fn into_states(self) -> impl Iterator<Item = (K, R)> {
        self.table.into_iter().filter_map(|(key, entity)| Some((key, entity.bare?)))
    }

    #[inline]
    fn active(&mut self, index: Index) -> Option<&mut Active<R>> {
        self.table.get_mut(index)?.active.as_deref_mut()
    }

    fn spell(&self, key: &K) -> Option<String> {
        guard(|| (self.inputs.spell)(key)).ok()?
    }
}

impl<K, R: Reactor> fmt::Debug for Entities<K, R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Entities({} of {})", self.table.len(), R::SPEC.name)
    }
}
