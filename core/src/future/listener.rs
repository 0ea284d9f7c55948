use std::fmt;

/// The handle of a callback. Dropping it cancels the callback.
///
/// A call that has begun on another thread still runs to its end.
///
/// ```
/// use eventwire::sync::CancelToken;
///
/// let token = CancelToken::new();
/// token.on_cancel(|| unreachable!("cancelled below")).cancel();
/// token.on_cancel(|| println!("stays without its handle")).detach();
/// token.cancel();
/// ```
#[must_use = "dropping it cancels the callback; call `detach` to keep that"]
pub struct Listener(Option<Box<dyn FnOnce() + Send + Sync>>);

impl Listener {
    pub(crate) fn new(cancel: impl FnOnce() + Send + Sync + 'static) -> Self {
        Self(Some(Box::new(cancel)))
    }

    /// The handle of a callback that has run already, or never will.
    pub(crate) const fn spent() -> Self {
        Self(None)
    }

    /// Also runs `more` on cancelling, but not on detaching.
    pub(crate) fn and(mut self, more: impl FnOnce() + Send + Sync + 'static) -> Self {
        let first = self.0.take();
        Self::new(move || {
            first.into_iter().for_each(|cancel| cancel());
            more();
        })
    }

    /// Cancels the callback, as dropping the handle does.
    pub fn cancel(self) {}

    /// Leaves the callback in place for as long as its source lasts.
    pub fn detach(mut self) {
        self.0 = None;
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        if let Some(cancel) = self.0.take() {
            cancel();
        }
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Listener")
    }
}
