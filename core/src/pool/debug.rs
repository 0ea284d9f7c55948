//! Finding values that never come back, and bugs that reuse hides.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::{self, Write};
use std::panic::Location;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, LazyLock, Mutex};

use crate::support::lock::lock;

const TRACKING: usize = 1;
const NO_REUSE: usize = 2;
/// The bits above count the calls of `assert_no_leaks` that are running.
const ONE_CHECK: usize = 4;

static MODE: AtomicUsize = AtomicUsize::new(0);
static PROCESS: LazyLock<Arc<Ledger>> = LazyLock::new(Arc::default);

thread_local! {
    static CHECKS: RefCell<Vec<Arc<Ledger>>> = const { RefCell::new(Vec::new()) };
}

type Site = (&'static Location<'static>, &'static str);

/// How many values are out, by where they were borrowed and by their type.
#[derive(Default)]
pub(super) struct Ledger(Mutex<BTreeMap<Site, usize>>);

impl Ledger {
    pub(super) fn unreturned(&self) -> Vec<Unreturned> {
        let sites = lock(&self.0);
        let out = sites.iter().filter(|(_, count)| **count > 0);
        out.map(|(&(location, type_name), &count)| Unreturned { location, type_name, count })
            .collect()
    }
}

/// Values that one line of source has borrowed, and that have not come back.
///
/// ```
/// let pool = eventwire::pool::Pool::<String>::builder().track().build();
/// let (_kept, line) = (pool.get(), line!());
/// let unreturned = pool.unreturned();
/// assert_eq!((unreturned[0].location.line(), unreturned[0].count), (line, 1));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unreturned {
    /// Where they were borrowed.
    pub location: &'static Location<'static>,
    /// Their type.
    pub type_name: &'static str,
    /// How many there are.
    pub count: usize,
}

impl fmt::Display for Unreturned {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} of `{}`, borrowed at {}", self.count, self.type_name, self.location)
    }
}

/// The record of one borrowed value. Dropping it strikes the value off.
pub(super) struct Loan {
    site: Site,
    ledgers: Vec<Arc<Ledger>>,
    pub(super) reusable: bool,
}

impl Loan {
    /// A record, if anything here is switched on. `own` is the ledger of a tracking pool.
    #[inline]
    pub(super) fn open<T>(
        own: Option<&Arc<Ledger>>,
        location: &'static Location<'static>,
    ) -> Option<Box<Self>> {
        (own.is_some() || is_active())
            .then(|| Self::record(own, (location, std::any::type_name::<T>())))
    }

    #[cold]
    #[expect(clippy::unnecessary_box_returns, reason = "keeps every pooled value small")]
    fn record(own: Option<&Arc<Ledger>>, site: Site) -> Box<Self> {
        let mut ledgers = CHECKS.try_with(|checks| checks.borrow().clone()).unwrap_or_default();
        ledgers.extend(own.cloned());
        if own.is_some() || MODE.load(Relaxed) & TRACKING != 0 {
            ledgers.push(PROCESS.clone());
        }
        for ledger in &ledgers {
            *lock(&ledger.0).entry(site).or_default() += 1;
        }
        Box::new(Self { site, ledgers, reusable: reuses() })
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        for ledger in &self.ledgers {
            lock(&ledger.0).entry(self.site).and_modify(|count| *count -= 1);
        }
    }
}

/// Whether every `get` has to take the slow path.
#[inline]
pub(super) fn is_active() -> bool {
    MODE.load(Relaxed) != 0
}

#[inline]
pub(super) fn reuses() -> bool {
    MODE.load(Relaxed) & NO_REUSE == 0
}

fn switch(flag: usize, on: bool) {
    if on {
        MODE.fetch_or(flag, Relaxed)
    } else {
        MODE.fetch_and(!flag, Relaxed)
    };
}

/// Switches reuse on or off for every pool of the process.
///
/// While it is off, each `get` creates its value, and that is dropped when it comes back. A bug that
/// then goes away is a bug in a reset.
///
/// ```
/// let pool = eventwire::pool::Pool::<String>::new();
/// eventwire::pool::set_reuse(false);
/// pool.get().push_str("used once");
/// assert_eq!(pool.get().capacity(), 0);
/// ```
pub fn set_reuse(on: bool) {
    switch(NO_REUSE, !on);
}

/// Makes every pool note where its values are borrowed from now on, for [`unreturned`].
pub fn set_tracking(on: bool) {
    switch(TRACKING, on);
}

/// The tracked values of all pools that have not come back, by source line.
///
/// ```
/// use eventwire::pool::{Pool, set_tracking, unreturned};
///
/// set_tracking(true);
/// let pool = Pool::<String>::new();
/// let (_kept, line) = (pool.get(), line!());
/// assert_eq!(unreturned()[0].location.line(), line);
/// ```
#[must_use]
pub fn unreturned() -> Vec<Unreturned> {
    PROCESS.unreturned()
}

/// Runs `test`, and checks that all that it borrowed on this thread, from any pool, has come back.
///
/// Tests that run beside it do not disturb it. For what other threads borrow, use
/// [`Pool::assert_all_returned`](super::Pool::assert_all_returned).
///
/// ```should_panic
/// let pool = eventwire::pool::Pool::<String>::new();
/// eventwire::pool::assert_no_leaks(|| std::mem::forget(pool.get()));
/// ```
///
/// # Panics
///
/// If something has not, with the lines that borrowed it.
#[track_caller]
pub fn assert_no_leaks<T>(test: impl FnOnce() -> T) -> T {
    struct Check;

    impl Drop for Check {
        fn drop(&mut self) {
            CHECKS.with_borrow_mut(Vec::pop);
            MODE.fetch_sub(ONE_CHECK, Relaxed);
        }
    }

    let ledger = Arc::<Ledger>::default();
    CHECKS.with_borrow_mut(|checks| checks.push(ledger.clone()));
    MODE.fetch_add(ONE_CHECK, Relaxed);
    let check = Check;
    let result = test();
    drop(check);
    let unreturned = ledger.unreturned();
    assert_none_out(unreturned.iter().map(|site| site.count as u64).sum(), &unreturned);
    result
}

#[track_caller]
pub(super) fn assert_none_out(count: u64, known: &[Unreturned]) {
    let sites = known.iter().fold(String::new(), |mut sites, site| {
        let _infallible = write!(sites, "\n  {site}");
        sites
    });
    assert!(count == 0, "pooled values have not come back: {count}{sites}");
}
