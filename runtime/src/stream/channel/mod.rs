//! A queue with many senders and many receivers.

mod receiver;
mod sender;

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::{fmt, mem};

pub use self::receiver::ChannelReceiver;
pub use self::sender::ChannelSender;
use super::Refused;
use crate::future::Listener;
use crate::support::lock::lock;
use crate::sync::CancelToken;
use crate::sync::permits::Permits;

/// More permits than there can be items.
const PLENTY: usize = usize::MAX / 4;

/// The options of a FIFO channel, in which each item goes to one receiver.
///
/// Both ends can be cloned. The channel closes when either calls `close`, when all of one kind have
/// been dropped, or by a token. Receivers then still get the items that are in it.
///
/// ```
/// use eventwire::stream::ChannelBuilder;
///
/// let (sender, receiver) = ChannelBuilder::bounded(16).filter(|line: &&str| !line.is_empty()).build();
/// std::thread::spawn(move || ["", "hello"].map(|line| sender.send_blocking(line)));
/// assert_eq!((receiver.recv_blocking(), receiver.recv_blocking()), (Some("hello"), None));
/// ```
#[must_use = "a builder does nothing until it is built"]
pub struct ChannelBuilder<T> {
    capacity: usize,
    hooks: Hooks<T>,
    on_close: Option<Box<dyn FnOnce() + Send>>,
    token: Option<CancelToken>,
}

struct Hooks<T> {
    filter: Option<Box<dyn Fn(&T) -> bool + Send + Sync>>,
    on_send: Option<Box<dyn Fn(&T) + Send + Sync>>,
    on_receive: Option<Box<dyn Fn(&T) + Send + Sync>>,
}

impl<T: Send + 'static> ChannelBuilder<T> {
    /// A channel whose senders wait while it holds `capacity` items, and at least one.
    pub fn bounded(capacity: usize) -> Self {
        let hooks = Hooks { filter: None, on_send: None, on_receive: None };
        Self { capacity: capacity.clamp(1, PLENTY), hooks, on_close: None, token: None }
    }

    /// A queue whose senders never wait.
    pub fn unbounded() -> Self {
        Self::bounded(PLENTY)
    }

    /// Drops the items that fail `test`. Sending one still succeeds.
    pub fn filter(mut self, test: impl Fn(&T) -> bool + Send + Sync + 'static) -> Self {
        self.hooks.filter = Some(Box::new(test));
        self
    }

    /// Calls `hook` with each item that has passed the filter and has room, just before it goes in.
    pub fn on_send(mut self, hook: impl Fn(&T) + Send + Sync + 'static) -> Self {
        self.hooks.on_send = Some(Box::new(hook));
        self
    }

    /// Calls `hook` with each item that a receiver takes.
    pub fn on_receive(mut self, hook: impl Fn(&T) + Send + Sync + 'static) -> Self {
        self.hooks.on_receive = Some(Box::new(hook));
        self
    }

    /// Calls `hook` once, when the channel closes.
    pub fn on_close(mut self, hook: impl FnOnce() + Send + 'static) -> Self {
        self.on_close = Some(Box::new(hook));
        self
    }

    /// Closes the channel when `token` is cancelled.
    pub fn until(mut self, token: &CancelToken) -> Self {
        self.token = Some(token.clone());
        self
    }

    /// Makes the two ends.
    #[must_use]
    pub fn build(self) -> (ChannelSender<T>, ChannelReceiver<T>) {
        let state =
            State { items: VecDeque::new(), closed: false, on_close: self.on_close, tie: None };
        let channel = Arc::new(Channel {
            state: Mutex::new(state),
            room: Arc::new(Permits::new(self.capacity)),
            filled: Arc::new(Permits::new(0)),
            hooks: self.hooks,
        });
        if let Some(token) = self.token {
            let weak = Arc::downgrade(&channel);
            let tie =
                token.on_cancel(move || weak.upgrade().iter().for_each(|channel| channel.close()));
            lock(&channel.state).tie = Some(tie);
        }
        (
            ChannelSender::new(Arc::new(Side(channel.clone()))),
            ChannelReceiver::new(Arc::new(Side(channel))),
        )
    }
}

impl<T> fmt::Debug for ChannelBuilder<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("ChannelBuilder")
            .field("capacity", &self.capacity)
            .finish_non_exhaustive()
    }
}

struct Channel<T> {
    state: Mutex<State<T>>,
    room: Arc<Permits>,
    /// A permit for each item, and plenty more once it has closed, so that receivers find the end.
    filled: Arc<Permits>,
    hooks: Hooks<T>,
}

struct State<T> {
    items: VecDeque<T>,
    closed: bool,
    on_close: Option<Box<dyn FnOnce() + Send>>,
    tie: Option<Listener>,
}

/// Shared by all the senders, or by all the receivers.
struct Side<T>(Arc<Channel<T>>);

impl<T> Drop for Side<T> {
    fn drop(&mut self) {
        self.0.close();
    }
}

impl<T> Channel<T> {
    fn wants(&self, item: &T) -> bool {
        self.hooks.filter.as_ref().is_none_or(|test| test(item))
    }

    /// The caller has taken a permit of `room`.
    fn push(&self, item: T) -> Result<(), Refused<T>> {
        if let Some(hook) = &self.hooks.on_send
            && let Err(panic) = crate::support::lock::guard(|| hook(&item))
        {
            self.room.give_back(1);
            std::panic::resume_unwind(panic);
        }
        let mut state = lock(&self.state);
        if state.closed {
            return Err(Refused::Closed(item));
        }
        state.items.push_back(item);
        drop(state);
        self.filled.give_back(1);
        Ok(())
    }

    /// The caller has taken a permit of `filled`.
    fn pop(&self) -> Option<T> {
        let item = lock(&self.state).items.pop_front()?;
        self.room.give_back(1);
        self.hooks.on_receive.iter().for_each(|hook| hook(&item));
        Some(item)
    }

    fn close(&self) {
        let mut state = lock(&self.state);
        if mem::replace(&mut state.closed, true) {
            return;
        }
        let (hook, _tie) = (state.on_close.take(), state.tie.take());
        drop(state);
        self.room.close();
        self.filled.give_back(PLENTY);
        hook.into_iter().for_each(|hook| hook());
    }
}
