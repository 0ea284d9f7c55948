//! The events, the reactors and their wiring.
//!
//! ```text
//! Batch -> dissector -- Segment, by flow --> tallies -- Tallied --> report
//!              `------------------------ Other -------------------->
//! ```

use std::collections::{BTreeSet, HashMap};
use std::num::NonZero;
use std::ops::AddAssign;
use std::thread;

use eventwire::prelude::*;

use crate::capture::Batch;
use crate::dissect::{Flow, dissect};
use crate::headers::Link;

#[wiring(inputs(Pooled<Batch>))]
pub struct Pipeline {
    #[mailbox(capacity = 4)] // Batches are large, and so the reader may run only a little ahead.
    pub dissector: dissector::Dissector,
    #[mailbox(capacity = 16_384)] // Several batches, so that a tally is seldom woken.
    pub tallies: Vec<tally::Tally>,
    pub report: report::Report,
}

impl Pipeline {
    pub fn new() -> Self {
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        Self {
            dissector: dissector::Dissector,
            tallies: vec![tally::Tally::default(); (cores / 2).clamp(2, 4)],
            report: report::Report::default(),
        }
    }
}

/// A frame that belongs to a flow. Its key sends all of one flow to the same tally.
#[derive(Event)]
pub struct Segment {
    #[event(key)]
    flow: Flow,
    bytes: u32,
}

/// Any other frame.
#[derive(Event)]
pub struct Other {
    link: Link,
    bytes: u32,
}

/// All that one tally has counted.
#[derive(Event)]
pub struct Tallied(HashMap<Flow, Totals>);

#[reactor(emits(Segment, Other))]
pub mod dissector {
    use super::{Batch, Other, Pooled, Segment, dissect};

    #[state]
    pub struct Dissector;

    /// The batch goes back to its pool when this returns.
    #[on]
    fn batch(_: &Dissector, batch: Pooled<Batch>, cx: &mut Cx) {
        for (frame, captured) in batch.frames() {
            match dissect(frame.link, captured) {
                Some(flow) => cx.emit(Segment { flow, bytes: frame.original_len }),
                None => cx.emit(Other { link: frame.link, bytes: frame.original_len }),
            }
        }
    }
}

#[reactor(emits(Tallied))]
pub mod tally {
    use super::{Flow, HashMap, Segment, Tallied, Totals};

    #[state]
    #[derive(Clone, Default)]
    pub struct Tally(HashMap<Flow, Totals>);

    #[on]
    fn segment(tally: &mut Tally, segment: Segment) {
        *tally.0.entry(segment.flow).or_default() += Totals::frame(segment.bytes);
    }

    /// Runs after the last segment, and before the report stops.
    #[on(stop)]
    fn hand_over(tally: &mut Tally, cx: &mut Cx) {
        cx.emit(Tallied(std::mem::take(&mut tally.0)));
    }
}

#[reactor]
pub mod report {
    use std::cmp::Reverse;

    use super::{BTreeSet, Flow, Link, Other, Tallied, Totals};

    #[state]
    #[derive(Default)]
    pub struct Report {
        /// The busiest first, once the reactor has stopped.
        pub flows: Vec<(Flow, Totals)>,
        pub other: Totals,
        pub unknown_links: BTreeSet<u16>,
    }

    #[on]
    fn tallied(report: &mut Report, tallied: Tallied) {
        report.flows.extend(tallied.0);
    }

    #[on]
    fn other(report: &mut Report, other: Other) {
        report.other += Totals::frame(other.bytes);
        if let Link::Unknown(number) = other.link {
            report.unknown_links.insert(number);
        }
    }

    #[on(stop)]
    fn rank(report: &mut Report) {
        report.flows.sort_unstable_by_key(|&(flow, totals)| (Reverse(totals), flow));
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Totals {
    pub bytes: u64,
    pub packets: u64,
}

impl Totals {
    fn frame(bytes: u32) -> Self {
        Self { bytes: bytes.into(), packets: 1 }
    }
}

impl AddAssign for Totals {
    fn add_assign(&mut self, more: Self) {
        self.bytes = self.bytes.saturating_add(more.bytes);
        self.packets += more.packets;
    }
}
