//! The lifecycle that every pool shares.

use std::borrow::Cow;

use crate::reset::Footprint;
use crate::reset::Reset;

/// Growth up to this many bytes is never held against a value.
pub(super) const SMALL: usize = 64 << 10;
/// A value that has grown by more than this is let go at once.
const HUGE: usize = 64 << 20;
/// A grown value is let go after this many uses in a row that filled under a quarter of it.
const STRIKES: u8 = 64;

pub(super) type Hook<Arguments> = Option<Box<Arguments>>;

pub(super) struct Policy<T> {
    pub(super) name: Cow<'static, str>,
    pub(super) on_borrow: Hook<dyn Fn(&mut T) + Send + Sync>,
    pub(super) reuse_if: Hook<dyn Fn(&T) -> bool + Send + Sync>,
    /// Also returns what the value held before, so that a return makes one indirect call.
    pub(super) reset: Box<dyn Fn(&mut T) -> Footprint + Send + Sync>,
    pub(super) on_reject: Hook<dyn Fn(T) + Send + Sync>,
    pub(super) footprint: fn(&T) -> Footprint,
    pub(super) keep_large: bool,
    pub(super) track: bool,
}

impl<T: 'static> Policy<T> {
    /// A policy that leaves values as they are.
    pub(super) fn new() -> Self {
        Self {
            name: std::any::type_name::<T>().into(),
            on_borrow: None,
            reuse_if: None,
            reset: Box::new(|_| Footprint::NONE),
            on_reject: None,
            footprint: |_| Footprint::NONE,
            keep_large: false,
            track: false,
        }
    }

    pub(super) fn resetting() -> Self
    where
        T: Reset,
    {
        let reset = |value: &mut T| {
            let footprint = value.reset_footprint();
            value.reset();
            footprint
        };
        Self { reset: Box::new(reset), footprint: T::reset_footprint, ..Self::new() }
    }
}

impl<T> Policy<T> {
    pub(super) fn watch_growth(&self, fresh: &T) -> Growth {
        let allowed = || (self.footprint)(fresh).reserved.saturating_add(SMALL);
        Growth { allowed: if self.keep_large { usize::MAX } else { allowed() }, strikes: 0 }
    }
}

/// Notices a value that one large use has left far larger than its other uses need.
pub(super) struct Growth {
    allowed: usize,
    strikes: u8,
}

impl Growth {
    #[inline]
    pub(super) fn is_worth_keeping(&mut self, Footprint { used, reserved }: Footprint) -> bool {
        if reserved <= self.allowed {
            return true;
        }
        self.strikes = if used < reserved / 4 { self.strikes + 1 } else { 0 };
        self.strikes < STRIKES && reserved - self.allowed <= HUGE
    }
}
