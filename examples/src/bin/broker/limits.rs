//! What clients may cost.

use std::num::NonZero;

/// The most subscriptions of one session, and the most filters in one SUBSCRIBE.
pub const MOST_SUBSCRIPTIONS: usize = 1000;
pub const LONGEST_FILTER: usize = 4096;
/// It bounds the recursion over the tree of subscriptions.
pub const DEEPEST_FILTER: usize = 64;

/// What the help says of the limits that have no option.
pub fn fixed() -> String {
    format!(
        "A session has at most {MOST_SUBSCRIPTIONS} subscriptions, \
         and a filter at most {LONGEST_FILTER} bytes and {DEEPEST_FILTER} levels."
    )
}

#[derive(clap::Args, Clone, Copy)]
#[command(next_help_heading = "Limits")]
pub struct Limits {
    /// A longer packet closes its connection
    #[arg(long, value_name = "BYTES", default_value = "16777216")]
    pub max_packet: NonZero<usize>,
    /// Messages for a client that has this much waiting are dropped
    #[arg(long, value_name = "BYTES", default_value = "16777216")]
    pub max_queued: NonZero<usize>,
    /// A message that would take the retained ones past this closes its connection
    #[arg(long, value_name = "BYTES", default_value = "268435456")]
    pub max_retained: usize,
    /// Further connections are closed at once
    #[arg(long, value_name = "N", default_value = "16384")]
    pub max_connections: NonZero<usize>,
    /// Further clients are refused. It counts those that are away
    #[arg(long, value_name = "N", default_value = "100000")]
    pub max_sessions: NonZero<usize>,
    /// How long a connection may take to send CONNECT
    #[arg(long, value_name = "SECONDS", default_value = "10")]
    pub connect_timeout: NonZero<u16>,
}
