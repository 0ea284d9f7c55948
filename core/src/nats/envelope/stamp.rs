//! The headers that a sender puts on its messages.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use async_nats::{HeaderMap, HeaderName, HeaderValue};

use super::catalog::{self, Offer};
use super::{LAYOUT, Portable, SCHEMA, fingerprint, headers_size};
use crate::nats::link::Context;
use crate::packet::Schema;

/// The longest schema that is in every message. It about doubles what a stream keeps of a small one.
const SHORT: usize = 256;
/// A stream takes 64 KiB of headers.
const LONGEST: usize = 32 << 10;
/// How many messages have a longer schema in them, as a sender of few may be gone before it is asked.
const INTRODUCTIONS: u32 = 16;

pub(in crate::nats) struct Stamp {
    with_text: Option<Form>,
    with_digest: Form,
    layout_only: Form,
    /// How many more messages get the text, unless all do.
    introductions: Option<AtomicU32>,
    _offer: Option<Offer>,
}

struct Form {
    headers: HeaderMap,
    size: usize,
}

impl Stamp {
    /// Lets receivers ask for a long schema while this lives. With `replicas`, it is also stored.
    pub(in crate::nats) async fn new<T: Portable>(
        context: &Context,
        replicas: Option<u64>,
    ) -> Self {
        let schema = Schema::of::<T>();
        let (identity, text) = (schema.identity(), schema.to_string());
        let lines: Vec<_> = text.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
        let line = lines.join("\t");
        // The server looks for its own headers anywhere in the block, even inside a value.
        let fits = line.len() <= LONGEST && !line.contains("Nats-");
        let is_short = fits && line.len() <= SHORT;
        let form = |schema: Option<String>| {
            let mut headers = HeaderMap::new();
            headers.insert(HeaderName::from_static(LAYOUT), format!("{:016x}", fingerprint::<T>()));
            if let Some(value) = schema {
                headers.insert(HeaderName::from_static(SCHEMA), HeaderValue::from_lossy(&value));
            }
            Form { size: headers_size(&headers), headers }
        };
        let offer =
            if is_short { None } else { catalog::offer(context, identity, text, replicas).await };
        Self {
            with_text: fits.then(|| form(Some(format!("{identity:016x}\t{line}")))),
            with_digest: form(Some(format!("{identity:016x} {:016x}", schema.name_digest().0))),
            layout_only: form(None),
            introductions: (!is_short).then(|| INTRODUCTIONS.into()),
            _offer: offer,
        }
    }

    /// The fewest bytes that the headers take.
    pub(in crate::nats) const fn least_size(&self) -> usize {
        self.layout_only.size
    }

    /// The most telling headers that take at most `room` bytes, or else the smallest.
    pub(in crate::nats) fn headers(&self, room: usize) -> HeaderMap {
        let takes_one = |left: &AtomicU32| {
            left.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_ok()
        };
        let form = match &self.with_text {
            Some(form)
                if form.size <= room && self.introductions.as_ref().is_none_or(takes_one) =>
            {
                form
            }
            _ if self.with_digest.size <= room => &self.with_digest,
            _ => &self.layout_only,
        };
        form.headers.clone()
    }
}
