//! Keeping the links of one wiring out of each other's way, when a message must be judged alone.

use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use futures::future::Either;
use tokio::sync::{OwnedRwLockReadGuard, OwnedRwLockWriteGuard, RwLock};

use crate::support::lock::lock;
use crate::wiring::Monitor;

const LONGEST_WAIT: Duration = Duration::from_mins(1);

/// Links of one wiring may be on different bridges.
static WIRINGS: Mutex<Vec<Weak<Shared>>> = Mutex::new(Vec::new());

struct Shared {
    wiring: Monitor,
    floor: Arc<RwLock<()>>,
    /// How many batches have begun without a turn, and how many of those have ended.
    intrusions: Mutex<(u64, u64)>,
}

pub(super) struct Turns(Arc<Shared>);

/// Lasts until it is dropped.
pub(super) struct Turn {
    shared: Arc<Shared>,
    hold: Option<Either<OwnedRwLockWriteGuard<()>, OwnedRwLockReadGuard<()>>>,
    earlier_intrusions: u64,
}

impl Turns {
    pub(super) fn of(wiring: Monitor) -> Self {
        let mut all = lock(&WIRINGS);
        all.retain(|each| each.strong_count() > 0);
        let known = all.iter().filter_map(Weak::upgrade).find(|each| each.wiring.is(&wiring));
        Self(known.unwrap_or_else(|| {
            let shared =
                Arc::new(Shared { wiring, floor: Arc::default(), intrusions: Mutex::default() });
            all.push(Arc::downgrade(&shared));
            shared
        }))
    }

    /// Goes ahead without one after a long wait, as a handler may be waiting for this link's next event.
    pub(super) async fn take(&self, is_alone: bool) -> Turn {
        let floor = self.0.floor.clone();
        let turn = async {
            if is_alone {
                Either::Left(floor.write_owned().await)
            } else {
                Either::Right(floor.read_owned().await)
            }
        };
        let hold = tokio::time::timeout(LONGEST_WAIT, turn).await.ok();
        let mut intrusions = lock(&self.0.intrusions);
        intrusions.0 += u64::from(hold.is_none());
        Turn { shared: self.0.clone(), hold, earlier_intrusions: intrusions.1 }
    }
}

impl Turn {
    /// Whether no other link has had anything in the wiring since it began.
    pub(super) fn is_undisturbed(&self) -> bool {
        matches!(self.hold, Some(Either::Left(_)))
            && lock(&self.shared.intrusions).0 == self.earlier_intrusions
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        lock(&self.shared.intrusions).1 += u64::from(self.hold.is_none());
    }
}
