//! Broadcasts that follow from others. They run in line, so they need no executor.

use std::sync::Arc;

use super::Broadcast;
use super::hub::{Barrier, Hub, Upstream};
use crate::future::{Promise, Shareable};
use crate::support::lock::lock;

impl<T: Clone + Send + 'static> Broadcast<T> {
    /// A broadcast of whatever `step` passes to its second argument, any number of times for each item.
    ///
    /// A derived broadcast closes with its source, and its subscribers slow the source's publishers. It
    /// detaches when it has no handle, listener or subscriber left.
    pub fn derive<U: Clone + Send + 'static>(
        &self,
        mut step: impl FnMut(&T, &mut dyn FnMut(U)) + Send + 'static,
    ) -> Broadcast<U> {
        self.derive_hub(move |item, hub| {
            item.into_iter().for_each(|item| step(item, &mut |output| drop(hub.add(output))));
        })
    }

    /// `step` is called once without an item, when it has been attached.
    pub(super) fn derive_hub<U: Clone + Send + 'static>(
        &self,
        mut step: impl FnMut(Option<&T>, &Arc<Hub<U>>) + Send + 'static,
    ) -> Broadcast<U> {
        let derived = Hub::new(self.0.valve.clone());
        let (fed, closed) = (Arc::downgrade(&derived), Arc::downgrade(&derived));
        let feeding =
            self.0.listen(move |item| fed.upgrade().iter().for_each(|hub| step(item, hub)));
        let closing = self
            .0
            .closed
            .promise()
            .on_complete(move |_| closed.upgrade().iter().for_each(Hub::close));
        let links = Box::new((feeding, closing, self.clone()));
        *lock(&derived.upstream) =
            Some(Upstream { root: self.root(), _links: links, pinned: false });
        Broadcast(derived)
    }

    /// A [derived](Self::derive) broadcast of each item converted.
    pub fn map<U: Clone + Send + 'static>(
        &self,
        mut convert: impl FnMut(&T) -> U + Send + 'static,
    ) -> Broadcast<U> {
        self.derive(move |item, add| add(convert(item)))
    }

    /// A [derived](Self::derive) broadcast of the items that pass `test`.
    #[must_use]
    pub fn filter(&self, mut test: impl FnMut(&T) -> bool + Send + 'static) -> Self {
        self.filter_map(move |item| test(item).then(|| item.clone()))
    }

    /// A [derived](Self::derive) broadcast of the items that `convert` takes.
    pub fn filter_map<U: Clone + Send + 'static>(
        &self,
        mut convert: impl FnMut(&T) -> Option<U> + Send + 'static,
    ) -> Broadcast<U> {
        self.derive(move |item, add| convert(item).into_iter().for_each(add))
    }

    /// Two [derived](Self::derive) broadcasts: the items that pass `test`, and the others.
    pub fn split(&self, mut test: impl FnMut(&T) -> bool + Send + 'static) -> (Self, Self) {
        let judged = self.map(move |item| (test(item), item.clone()));
        let side = |side: bool| {
            judged.filter_map(move |(passed, item)| (*passed == side).then(|| item.clone()))
        };
        (side(true), side(false))
    }

    /// The first item from now on that passes `test`. It is `Abandoned` if the broadcast closes first.
    pub fn first(&self, mut test: impl FnMut(&T) -> bool + Send + 'static) -> Promise<T>
    where
        T: Shareable,
    {
        let (completer, first) = Promise::pending();
        let listener = self.listen(move |item| {
            if test(item) {
                completer.complete(item.clone());
            }
        });
        first.on_complete(move |_| listener.cancel()).detach();
        first
    }

    pub(super) fn root(&self) -> Arc<dyn Barrier> {
        let upstream = lock(&self.0.upstream);
        upstream.as_ref().map_or_else(|| self.0.clone() as _, |upstream| upstream.root.clone())
    }
}
