//! Entities under a journal: their part of a snapshot.
//!
//! It holds the index of each, since that decides the order in which they get an event that is for all. They are
//! restored in two steps, between which the wiring runs: `recreate` has their start hooks run, and `restore` gives
//! them their states.

use std::mem;

use super::Entity;
use super::active::Marks;
use super::idle::IdleList;
use super::node::{Identity, Node};
use super::serve::ALARM;
use super::table::{Index, Table};
use crate::Packet;
use crate::reactor::agenda::SavedEvent;
use crate::reactor::instance::{Instance, Movable, SavedLife, SpareAgenda, Unfinished};
use crate::reactor::tape::Tape;
use crate::reactor::{Cx, Reactor};
use crate::wiring::Entities;

#[derive(Packet)]
pub(crate) struct SavedEntities {
    last_id: u64,
    /// In the order of their indices, which are those that are not `vacant`.
    pub(crate) alive: Vec<SavedEntity>,
    vacant: Vec<Index>,
    /// The index of each and the time of its last event, oldest first, if they have an idle time.
    idle: Vec<(Index, i64)>,
}

#[derive(Packet)]
pub(crate) struct SavedEntity {
    pub(crate) key: SavedEvent,
    pub(crate) state: SavedEvent,
    /// Unless it is a bare state.
    pub(crate) life: Option<SavedLife>,
}

type Read<'a, T> = &'a dyn Fn(&mut T, &SavedEvent) -> Result<(), String>;
type Write<'a, T> = &'a dyn Fn(&T) -> Result<SavedEvent, String>;

impl<K: Identity, R: Reactor> Node<K, R> {
    pub(crate) const fn entities(&self) -> &Entities<K, R> {
        &self.entities
    }

    /// Does `work` for the instance of each active entity, in the order of their indices, and gives those a turn.
    pub(crate) fn each_active(&mut self, work: impl Fn(&mut Instance<R, Movable<R>>)) {
        let mut indices = self.active.clone();
        indices.sort_unstable();
        for index in indices {
            if let Some(active) = self.entities.active(index) {
                work(&mut active.instance);
            }
            self.make_ready(index);
        }
    }

    /// As an instance's.
    pub(crate) fn unfinished(&mut self) -> Option<Unfinished> {
        self.active.iter().find_map(|index| {
            let active = self.entities.active(*index)?;
            let is_leaving = active.mail.len() > 0 || active.marks.is_ending.get();
            active.instance.unfinished().or(is_leaving.then_some(Unfinished::Handler))
        })
    }

    pub(crate) fn rearm(&mut self) {
        // Each is about to have a turn anyway.
        while self.wakeups.pop().is_some() {}
        self.idle.iter_mut().for_each(IdleList::wake);
        let last_id = self.spare_agenda.last_id;
        self.spare_agenda = SpareAgenda::new();
        self.spare_agenda.last_id = last_id;
        (self.ready, self.held_back, self.looping) = Default::default();
        for index in &self.active {
            if let Some(active) = self.entities.active(*index) {
                let Marks { is_ready, is_held_back, is_looping, may_loop, .. } = &mut active.marks;
                (*is_ready, *is_held_back, *is_looping, *may_loop) = Default::default();
            }
        }
        self.each_active(Instance::rearm);
    }

    /// Has the next turn of each run its stop hook.
    pub(crate) fn suspend(&mut self, cx: &mut Cx<R::Output>) {
        if R::SPEC.has_stop {
            (0..self.entities.table.end()).for_each(|index| self.activate(index, true, cx));
            self.each_active(Instance::suspend);
        }
    }

    pub(crate) fn save(
        &mut self,
        tape: &Tape,
        write_key: Write<'_, K>,
        write_state: Write<'_, R>,
    ) -> Result<SavedEntities, String> {
        let mut alive = Vec::with_capacity(self.entities.len());
        for index in 0..self.entities.table.end() {
            let life = self.entities.active(index).map(|active| {
                active.instance.under(&mut self.policy, &mut active.restarts, Instance::save)
            });
            let (table, life) = (&self.entities.table, life.transpose()?);
            if let Some((key, state)) =
                table.key(index).zip(table.get(index).and_then(Entity::state))
            {
                alive.push(SavedEntity { key: write_key(key)?, state: write_state(state)?, life });
            }
        }
        let idle = self.idle.iter().flat_map(IdleList::iter);
        Ok(SavedEntities {
            last_id: self.spare_agenda.last_id,
            alive,
            vacant: self.entities.table.vacant().into(),
            idle: idle.map(|(index, since)| (index, tape.time(since))).collect(),
        })
    }

    /// Takes out all entities, and forgets what was to be done for them.
    fn replace_table(
        &mut self,
        table: Table<K, Entity<R>>,
        cx: &Cx<R::Output>,
    ) -> Table<K, Entity<R>> {
        (self.active, self.ready, self.held_back, self.looping, self.unflushed) =
            Default::default();
        (self.held, self.behind) = (0, 0);
        let idle = |timeout| IdleList::new(timeout, cx.clock().clone(), self.wakeups.add(ALARM));
        self.idle = self.entities.idle_timeout.map(idle);
        mem::replace(&mut self.entities.table, table)
    }

    /// Replaces all with those of `saved`, whose start hooks are then to run. `keys` are theirs.
    pub(crate) fn recreate(
        &mut self,
        (saved, keys): (&SavedEntities, Vec<K>),
        read_state: Read<'_, R>,
        cx: &mut Cx<R::Output>,
    ) -> Result<(), String> {
        drop(self.replace_table(Table::new(), cx));
        self.idle = None;
        for (key, entity) in
            keys.into_iter().zip(&saved.alive).filter(|_| R::SPEC.has_start || R::SPEC.has_agenda)
        {
            let mut state = cx.clock().enter(|| (self.entities.factory)(&key));
            read_state(&mut state, &entity.state)?;
            let hash = self.entities.table.hash(&key);
            let index = self.entities.table.insert(hash, key, Entity::new(state));
            self.activate(index, false, cx);
            self.make_ready(index);
        }
        Ok(())
    }

    /// `keys` are those of `saved`. It must then be rearmed.
    pub(crate) fn restore(
        &mut self,
        (saved, keys): (SavedEntities, Vec<K>),
        read_state: Read<'_, R>,
        cx: &mut Cx<R::Output>,
    ) -> Result<(), String> {
        const MUDDLED: &str = "its list of entities contradicts itself";
        let end = saved.alive.len() + saved.vacant.len();
        let mut started =
            self.replace_table(Table::laid_out(end, &saved.vacant).ok_or(MUDDLED)?, cx);
        for (SavedEntity { state, life, .. }, key) in saved.alive.into_iter().zip(keys) {
            let hash = self.entities.table.hash(&key);
            if self.entities.table.find(hash, |other| *other == key).is_some() {
                return Err("two of its entities have the same key".into());
            }
            let found = started.find(started.hash(&key), |other| *other == key);
            let entity = found.and_then(|index| started.remove(index)).map(|(_, entity)| entity);
            let new = || Entity::new(cx.clock().enter(|| (self.entities.factory)(&key)));
            // One that was bare must be so again, or the turns of the next record would come in another order.
            let entity = match entity.filter(|entity| entity.state().is_some()) {
                Some(Entity { active: Some(mut active), .. }) if life.is_none() => {
                    active.instance.take_state().map(Entity::new)
                }
                other => other,
            };
            let entity = entity.unwrap_or_else(new);
            let index = self.entities.table.insert(hash, key, entity);
            self.adopt(index, life.is_some(), cx);
            let Some(entity) = self.entities.table.get_mut(index) else { continue };
            if let Some((active, mut life)) = entity.active.as_mut().zip(life) {
                life.agenda.mark_as_entity();
                active.instance.under(&mut self.policy, &mut active.restarts, |instance| {
                    instance.restore(life)
                })?;
            }
            if let Some(own) =
                entity.bare.as_mut().or_else(|| entity.active.as_mut()?.instance.state_mut())
            {
                read_state(own, &state)?;
            }
        }
        self.spare_agenda.last_id = saved.last_id;
        self.census.alive.store(self.entities.len() as u64, std::sync::atomic::Ordering::Relaxed);

        let (Some(idle), Some(tape)) = (&mut self.idle, Tape::of(cx.clock())) else {
            return Ok(());
        };
        let mut is_unlisted: Vec<_> = (0..self.entities.table.end())
            .map(|index| self.entities.table.get(index).is_some())
            .collect();
        for (index, since) in saved.idle {
            is_unlisted
                .get_mut(index as usize)
                .is_some_and(mem::take)
                .then_some(())
                .ok_or(MUDDLED)?;
            idle.add_since(index, tape.instant(since));
        }
        // The idle time is new in this build.
        (0..)
            .zip(is_unlisted)
            .filter(|(_, is_unlisted)| *is_unlisted)
            .for_each(|(index, _)| idle.add(index));
        Ok(())
    }

    /// For an entity that has come from another table.
    fn adopt(&mut self, index: Index, must_be_active: bool, cx: &mut Cx<R::Output>) {
        if let Some(active) = self.entities.active(index) {
            (active.wakeup, active.marks) = (self.wakeups.add(index.into()), Marks::default());
            active.place = self.active.len();
            self.active.push(index);
        } else if must_be_active {
            self.activate(index, true, cx);
        }
    }
}
