//! Ropes, byte channels and framing.

mod channel;
mod frames;
mod lines;
mod mixed;

use criterion::Criterion;

pub(crate) fn all(criterion: &mut Criterion) {
    mixed::build_and_read(criterion);
    channel::across_threads(criterion);
    lines::read(criterion);
    frames::relay(criterion);
}
