//! Fields that have no reactors. A running wiring keeps them, and hands back clones.

use std::marker::PhantomData;
use std::sync::Arc;

use super::Tap;
use super::fields::{Build, BuildSend, Gates, Remains, Stock};
use super::graph::Content;
use super::layout::{Census, Layout, Policy};
use super::parts::{Kind, Part, SendKind};
use super::tree::{Empty, Storage};

/// The value of a `#[config]` field. Only `new` has bounds, so a type that lacks them is one error.
pub struct Config<T>(Arc<dyn Fn() -> T + Send + Sync>);

impl<T> Config<T> {
    /// Keeps `value`.
    pub fn new(value: T) -> Self
    where
        T: Setting,
    {
        Self(Arc::new(move || value.clone()))
    }

    /// A clone of the value.
    #[must_use]
    pub fn get(&self) -> T {
        self.0()
    }
}

impl<T> Clone for Config<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

/// The type of a `#[config]` field.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the type of a `#[config]` field",
    note = "it must be `Clone`, `Send` and `Sync`, as the running wiring keeps it; an `Arc` of it may be"
)]
pub trait Setting: Clone + Send + Sync + 'static {}

#[diagnostic::do_not_recommend]
impl<T: Clone + Send + Sync + 'static> Setting for T {}

/// The kind of such a field.
#[derive(Debug)]
pub struct AsKept<T, const IS_TAP: bool>(PhantomData<T>);

#[diagnostic::do_not_recommend]
impl Part for Tap {
    type Kind = AsKept<Self, true>;
}

impl<T: 'static> Part for Config<T> {
    type Kind = AsKept<Self, false>;
}

impl<T: Setting, const IS_TAP: bool> Kind for AsKept<T, IS_TAP> {
    type Part = T;
    type Supervised = T;
    type Tree<S: Storage> = Empty;
    type Mailboxes = Empty;
    const CONTENT: Content = if IS_TAP { Content::Tap } else { Content::Config };

    fn enrol(value: T, _: Policy, field: usize, census: &mut Census) {
        census.0[field].kept.push(Box::new(value));
    }

    fn open_mailboxes(field: usize, layout: &Layout, _: &mut Gates) -> Empty {
        Empty(layout.nodes_of(field).start)
    }

    fn build<S: Storage>(field: usize, stock: &mut Stock, _: &mut impl Build<S>) -> Empty {
        Empty(stock.layout.nodes_of(field).start)
    }

    fn restore(field: usize, copy: usize, remains: &mut Remains<'_>) -> Option<T> {
        remains.layout.kept(field, copy).cloned()
    }
}

impl<T: Setting, const IS_TAP: bool> SendKind for AsKept<T, IS_TAP> {
    fn build_send<S: Storage>(field: usize, stock: &mut Stock, _: &mut impl BuildSend<S>) -> Empty {
        Empty(stock.layout.nodes_of(field).start)
    }
}
