//! The fields of a nested wiring. A seed chooses their number, presence and capacity.

use std::sync::Arc;

use eventwire::reactor::Overflow;
use eventwire::wiring::{Entities, Tap};
use fastrand::Rng;

use crate::interpret::{Interpreter, World};
use crate::log::Entry;
use crate::plan::SLOW;
use crate::reactors::{self, Scripted, id_of};
use crate::shape::{KEYS, Node, Shape};

const ENTITIES_CAPACITY: usize = 2;

/// Where a part stands, and what its field declares.
#[derive(Clone)]
pub struct Site {
    pub name: String,
    pub field: &'static str,
    pub task: Option<String>,
    pub capacity: usize,
    pub overflow: Overflow,
}

impl Site {
    pub fn new(field: &'static str, capacity: usize, overflow: &str) -> Self {
        let overflow = match overflow {
            "refuse" => Overflow::Refuse,
            "drop_newest" => Overflow::DropNewest,
            "drop_oldest" => Overflow::DropOldest,
            _ => Overflow::Wait,
        };
        Self { name: field.into(), field, task: None, capacity, overflow }
    }

    /// That of a field of the wiring that stands here.
    pub fn inner(&self, field: &'static str, overflow: &str, options: &str, rng: &mut Rng) -> Self {
        let is_task = options.contains("together") && !self.name.is_empty();
        let task = self.task.clone().or_else(|| is_task.then(|| self.name.clone()));
        Self { name: path(&self.name, field), task, ..Self::new(field, capacity(rng), overflow) }
    }

    pub fn shard(&self, index: usize) -> Self {
        Self { name: format!("{}[{index}]", self.name), ..self.clone() }
    }
}

pub fn path(wiring: &str, field: &str) -> String {
    if wiring.is_empty() { field.into() } else { format!("{wiring}.{field}") }
}

pub fn capacity(rng: &mut Rng) -> usize {
    rng.choice([1, 1, 1, 2, 2, 3, 8, 64]).unwrap()
}

/// What a field of a wiring can be.
pub trait Part: Sized {
    /// Adds its nodes and taps to `shape`.
    fn sketch(site: Site, shape: &mut Shape, rng: &mut Rng);
    /// Makes what was sketched under `name`.
    fn build(name: &str, world: &Arc<World>) -> Self;
    /// That of its reactors' mailboxes.
    fn capacity(&self) -> usize {
        1
    }
}

impl<R: Scripted> Part for R {
    fn sketch(site: Site, shape: &mut Shape, _: &mut Rng) {
        let Site { name, field, task, capacity, overflow } = site;
        shape.nodes.push(Node { name, field, task, key: None, role: R::ROLE, capacity, overflow });
    }

    fn build(name: &str, world: &Arc<World>) -> Self {
        R::new(Interpreter::new(world, world.shape.node(name).unwrap()))
    }

    fn capacity(&self) -> usize {
        self.interpreter().capacity()
    }
}

impl<P: Part> Part for Vec<P> {
    fn sketch(site: Site, shape: &mut Shape, rng: &mut Rng) {
        for index in 0..rng.choice([1, 2, 2, 3, 3]).unwrap() {
            P::sketch(site.shard(index), shape, rng);
        }
    }

    fn build(name: &str, world: &Arc<World>) -> Self {
        let names = (0..usize::MAX).map(|index| format!("{name}[{index}]"));
        names.take_while(|name| world.shape.has(name)).map(|name| P::build(&name, world)).collect()
    }

    fn capacity(&self) -> usize {
        self[0].capacity()
    }
}

impl<P: Part> Part for Option<P> {
    fn sketch(site: Site, shape: &mut Shape, rng: &mut Rng) {
        if rng.bool() {
            P::sketch(site, shape, rng);
        }
    }

    fn build(name: &str, world: &Arc<World>) -> Self {
        world.shape.has(name).then(|| P::build(name, world))
    }

    fn capacity(&self) -> usize {
        self.as_ref().map_or(1, P::capacity)
    }
}

macro_rules! entities {
    ($($name:ident),+) => {$(
        impl Part for Entities<u8, reactors::$name::State> {
            fn sketch(site: Site, shape: &mut Shape, rng: &mut Rng) {
                for key in 0..KEYS {
                    let site = Site { capacity: ENTITIES_CAPACITY, ..site.clone() };
                    reactors::$name::State::sketch(site, shape, rng);
                    shape.nodes.last_mut().unwrap().key = Some(key);
                }
                shape.entities_expire = rng.u8(..3) == 0;
                shape.backlog = rng.choice([1, 4, 1000]).unwrap();
            }

            fn build(name: &str, world: &Arc<World>) -> Self {
                let (first, shared) = (world.shape.node(name).unwrap(), world.clone());
                let entities = Self::new(move |key| {
                    Scripted::new(Interpreter::new(&shared, first + usize::from(*key)))
                });
                let entities = entities.backlog(world.shape.backlog);
                if world.shape.entities_expire { entities.idle_timeout(SLOW) } else { entities }
            }

            fn capacity(&self) -> usize {
                ENTITIES_CAPACITY
            }
        }
    )+};
}

entities!(room, seat);

impl Part for Tap {
    fn sketch(site: Site, shape: &mut Shape, _: &mut Rng) {
        shape.taps.push(site.name);
    }

    fn build(name: &str, world: &Arc<World>) -> Self {
        let tap = world.shape.taps.iter().position(|tap| tap == name).unwrap();
        let world = world.clone();
        Self::new(move |passage| {
            let node = |name| world.shape.node(name).expect("a tap is given paths");
            let to = passage.receiver().map_or(world.shape.nodes.len(), node);
            let (id, from) = (id_of(passage), passage.sender().map(node));
            world.log.push(Entry::Tapped { tap, id, from, to });
        })
    }
}

/// Declares a wiring that is a [`Part`]. Each field is `name: [type]`, or for reactors `name(overflow): [type]`.
macro_rules! part {
    ($name:ident $(<$parameter:ident>)? ($($option:tt)+) {
        $($(#[$($attribute:tt)+])? $field:ident $(($overflow:ident))?: [$($type:tt)+],)+
    }) => {
        #[wiring($($option)+)]
        struct $name $(<$parameter: Scripted + Reactor>)? {$(
            $(#[$($attribute)+])?
            $(
                #[mailbox(capacity = |wiring| Part::capacity(&wiring.$field), overflow = $overflow)]
                #[supervise(supervision(stringify!($field)))]
            )?
            $field: $($type)+,
        )+}

        impl $(<$parameter: Scripted + Reactor>)? Part for $name $(<$parameter>)? {
            fn sketch(site: Site, shape: &mut Shape, rng: &mut Rng) {
                let options = stringify!($($option)+);
                $(
                    let inner = site.inner(stringify!($field), stringify!($($overflow)?), options, rng);
                    <$($type)+>::sketch(inner, shape, rng);
                )+
            }

            fn build(name: &str, world: &Arc<World>) -> Self {
                Self { $($field: Part::build(&path(name, stringify!($field)), world)),+ }
            }
        }
    };
}
pub(crate) use part;
