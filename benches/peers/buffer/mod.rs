//! Ropes, byte channels and framing.

mod channel;
mod frames;
mod lines;
mod mixed;

use crate::suite::Suite;

pub(crate) fn all(suite: &mut Suite) {
    mixed::build_and_read(suite);
    channel::across_threads(suite);
    lines::read(suite);
    frames::relay(suite);
}
