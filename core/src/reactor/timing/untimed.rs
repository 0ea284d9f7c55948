//! What stands in for `timing` without its feature: types of no size, whose methods do nothing.

#![expect(
    clippy::unused_self,
    clippy::extra_unused_type_parameters,
    reason = "they have nothing to do"
)]

use super::spec::ReactorSpec;
use super::{Job, Reactor};
use crate::event::Event;
use crate::event::message::Router;

#[derive(Clone, Copy)]
pub(crate) struct Stamp;

impl Stamp {
    pub(crate) const NONE: Self = Self;

    #[inline]
    pub(crate) const fn for_mail<R: Reactor, E: Event>() -> Self {
        Self
    }

    #[inline]
    pub(crate) const fn for_own<R: Reactor>(_: &R::Input) -> Self {
        Self
    }
}

#[derive(Default)]
pub(crate) struct Sample {}

impl Sample {
    #[inline]
    pub(crate) const fn begin<R: Reactor>(&mut self, _: Option<&Job<R::Input>>, _: Stamp) {}

    #[inline]
    pub(crate) const fn cancel(&mut self) -> Stamp {
        Stamp
    }
}

#[derive(Default)]
pub(crate) struct Probe {}

impl Probe {
    pub(crate) const fn new(_: &str, _: &ReactorSpec) -> Self {
        Self {}
    }

    pub(crate) const fn for_entities(_: &ReactorSpec) -> Self {
        Self {}
    }

    pub(crate) const fn share_with(&self, _: &Self) {}

    #[inline]
    pub(crate) const fn count_handled(&self, _: usize) {}

    #[inline]
    pub(crate) const fn count_own(&self, _: usize) {}

    #[inline]
    pub(crate) const fn end(&self, _: &mut Sample) {}

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn route<R: Reactor>(
        &self,
        output: &mut Option<R::Output>,
        router: &mut impl Router,
    ) {
        R::route_output(output, router);
    }
}
