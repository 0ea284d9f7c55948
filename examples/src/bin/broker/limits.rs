//! What clients may cost.

use std::num::NonZero;
use std::time::Duration;

use eventwire::buffer::Framing;
use eventwire::net::Listener;

/// The most subscriptions of one session, and the most filters in one SUBSCRIBE.
pub const MOST_SUBSCRIPTIONS: usize = 1000;
pub const LONGEST_FILTER: usize = 4096;
/// It bounds the recursion over the tree of subscriptions.
pub const DEEPEST_FILTER: usize = 64;
/// How long a connection that is closing waits for its client to read the rest and close too.
pub const LINGER: Duration = Duration::from_secs(2);

/// What the help says of the limits that have no option.
pub fn fixed() -> String {
    format!(
        "A session has at most {MOST_SUBSCRIPTIONS} subscriptions, \
         and a filter at most {LONGEST_FILTER} bytes and {DEEPEST_FILTER} levels."
    )
}

#[derive(clap::Args, eventwire::Event, eventwire::Packet, Clone, Copy)]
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

impl Limits {
    /// How many bytes of answers are queued for a client that is behind. They cannot be dropped.
    pub fn max_answers(self) -> usize {
        self.max_queued.get().max(1 << 20)
    }

    pub fn apply<P>(self, listener: Listener<P>) -> Listener<P> {
        // Messages of `QoS` 0, other messages and answers each have a share, which one packet may pass.
        let share = self.max_answers().saturating_add(self.max_packet.get());
        listener
            .framing(Framing::new().max_len(self.max_packet.get()))
            .behind_after(self.max_queued.get())
            .max_queued(share.saturating_mul(3))
            .max_connections(self.max_connections.get())
            .max_silence(Duration::from_secs(self.connect_timeout.get().into()))
            .linger(LINGER)
    }
}
