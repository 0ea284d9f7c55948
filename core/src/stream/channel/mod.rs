//! A queue with many senders and many receivers.

mod lock;
mod queue;
mod receiver;
mod sender;
mod state;

use std::fmt;
use std::sync::{Arc, Mutex};

use self::queue::Queue;
pub use self::receiver::ChannelReceiver;
pub use self::sender::ChannelSender;
use super::Refused;
use crate::future::Listener;
use crate::support::lock::{guard, lock};
use crate::support::trampoline::pass_on;
use crate::sync::CancelToken;

/// More permits than there can be items.
const PLENTY: usize = usize::MAX / 4;

/// The options of a FIFO channel, in which each item goes to one receiver.
///
/// Both ends can be cloned. The channel closes when either calls `close`, when all of one kind have
/// been dropped, or by a token. Receivers then still get the items that are in it. Those
/// are dropped with the last receiver.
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
    rewrite_on_send: Option<Hook<T>>,
    rewrite_on_receive: Option<Hook<T>>,
    on_close: Option<Box<dyn FnOnce() + Send>>,
    token: Option<CancelToken>,
}

struct Hooks<T> {
    filter: Option<Box<dyn Fn(&T) -> bool + Send + Sync>>,
    on_send: Option<Hook<T>>,
    on_receive: Option<Hook<T>>,
}

type Hook<T> = Box<dyn Fn(&mut T) + Send + Sync>;

/// One hook that calls both, so that a channel has only one to look for at each end.
fn chain<T: 'static>(first: Option<Hook<T>>, second: Option<Hook<T>>) -> Option<Hook<T>> {
    match (first, second) {
        (Some(first), Some(second)) => Some(Box::new(move |item| {
            first(item);
            second(item);
        })),
        (first, second) => first.or(second),
    }
}

impl<T: Send + 'static> ChannelBuilder<T> {
    /// A channel whose senders wait while it holds `capacity` items, and at least one.
    pub fn bounded(capacity: usize) -> Self {
        let hooks = Hooks { filter: None, on_send: None, on_receive: None };
        Self {
            capacity: capacity.clamp(1, PLENTY),
            hooks,
            rewrite_on_send: None,
            rewrite_on_receive: None,
            on_close: None,
            token: None,
        }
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
        self.hooks.on_send = Some(Box::new(move |item| hook(item)));
        self
    }

    /// Calls `hook` with each item that a receiver takes.
    pub fn on_receive(mut self, hook: impl Fn(&T) + Send + Sync + 'static) -> Self {
        self.hooks.on_receive = Some(Box::new(move |item| hook(item)));
        self
    }

    /// Lets `hook` change each item that has passed the filter and has room, before
    /// [`on_send`](Self::on_send) sees it.
    ///
    /// An item that finds the channel full comes back unchanged, so sending it again rewrites it only
    /// once. One that is refused because the channel closed after it had found room comes back changed.
    ///
    /// ```
    /// let (sender, receiver) = eventwire::stream::ChannelBuilder::bounded(1)
    ///     .rewrite_on_send(|word: &mut String| word.make_ascii_uppercase())
    ///     .build();
    /// sender.try_send("hello".into())?;
    /// assert_eq!(receiver.try_recv().as_deref(), Some("HELLO"));
    /// # Ok::<(), eventwire::stream::Refused<String>>(())
    /// ```
    pub fn rewrite_on_send(mut self, hook: impl Fn(&mut T) + Send + Sync + 'static) -> Self {
        self.rewrite_on_send = Some(Box::new(hook));
        self
    }

    /// Lets `hook` change each item that a receiver takes, before [`on_receive`](Self::on_receive) sees
    /// it. A [`peek`](ChannelReceiver::peek) shows the item without that change.
    ///
    /// ```
    /// let (sender, receiver) =
    ///     eventwire::stream::ChannelBuilder::bounded(1).rewrite_on_receive(|hops| *hops += 1).build();
    /// sender.try_send(0)?;
    /// assert_eq!((receiver.peek(), receiver.try_recv()), (Some(0), Some(1)));
    /// # Ok::<(), eventwire::stream::Refused<u32>>(())
    /// ```
    pub fn rewrite_on_receive(mut self, hook: impl Fn(&mut T) + Send + Sync + 'static) -> Self {
        self.rewrite_on_receive = Some(Box::new(hook));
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
        let channel = Arc::new(Channel {
            queue: Queue::new(self.capacity),
            hooks: Hooks {
                filter: self.hooks.filter,
                on_send: chain(self.rewrite_on_send, self.hooks.on_send),
                on_receive: chain(self.rewrite_on_receive, self.hooks.on_receive),
            },
            closing: Mutex::new(Closing { hook: self.on_close, tie: None }),
        });
        if let Some(token) = self.token {
            let weak = Arc::downgrade(&channel);
            let tie =
                token.on_cancel(move || weak.upgrade().iter().for_each(|channel| channel.close()));
            lock(&channel.closing).tie = Some(tie);
        }
        (
            ChannelSender::new(Arc::new(Senders(channel.clone()))),
            ChannelReceiver::new(Arc::new(Receivers(channel))),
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
    queue: Queue<T>,
    hooks: Hooks<T>,
    closing: Mutex<Closing>,
}

/// What is used up when the channel closes.
#[derive(Default)]
struct Closing {
    hook: Option<Box<dyn FnOnce() + Send>>,
    tie: Option<Listener>,
}

/// Shared by all the senders.
struct Senders<T>(Arc<Channel<T>>);

impl<T> Drop for Senders<T> {
    fn drop(&mut self) {
        self.0.close();
    }
}

/// Shared by all the receivers.
struct Receivers<T>(Arc<Channel<T>>);

impl<T> Drop for Receivers<T> {
    fn drop(&mut self) {
        let closed = guard(|| self.0.close());
        // Someone may be waiting for an item to be dropped, as for a completer in it.
        self.0.queue.clear();
        pass_on(closed);
    }
}

impl<T> Channel<T> {
    fn wants(&self, item: &T) -> bool {
        self.hooks.filter.as_ref().is_none_or(|test| test(item))
    }

    /// The caller has taken a permit of `room`.
    fn push(&self, mut item: T) -> Result<(), Refused<T>> {
        if let Some(hook) = &self.hooks.on_send
            && let Err(panic) = guard(|| hook(&mut item))
        {
            self.queue.room.release(1);
            std::panic::resume_unwind(panic);
        }
        self.queue.push(item).map_err(Refused::Closed)
    }

    /// Gives the item back if the caller has to ask for a permit, as it must for `on_send` to run
    /// between finding room and filling it.
    #[inline]
    fn push_at_once(&self, item: T) -> Result<(), T> {
        if self.hooks.on_send.is_some() { Err(item) } else { self.queue.push_at_once(item) }
    }

    /// The caller has taken a permit of `filled`.
    fn pop(&self) -> Option<T> {
        self.queue.pop().map(|item| self.received(item))
    }

    /// `None` means only that the caller has to ask for a permit.
    #[inline]
    fn pop_at_once(&self) -> Option<T> {
        self.queue.pop_at_once().map(|item| self.received(item))
    }

    #[inline]
    fn received(&self, mut item: T) -> T {
        if let Some(hook) = &self.hooks.on_receive {
            hook(&mut item);
        }
        item
    }

    fn close(&self) {
        if !self.queue.close() {
            return;
        }
        let Closing { hook, tie: _tie } = std::mem::take(&mut *lock(&self.closing));
        self.queue.room.close();
        self.queue.filled.release(PLENTY);
        if let Some(hook) = hook {
            hook();
        }
    }
}
