//! Keeping the links of one wiring out of each other's way, when a message must be judged alone.

use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use futures::future::Either;
use tokio::sync::{OwnedRwLockReadGuard, OwnedRwLockWriteGuard, RwLock};

use crate::support::lock::lock;
use crate::wiring::Monitor;

/// Links of one wiring may be on different bridges.
static WIRINGS: Mutex<Vec<Weak<Shared>>> = Mutex::new(Vec::new());

struct Shared {
    wiring: Monitor,
    floor: Arc<RwLock<()>>,
}

pub(super) struct Turns(Arc<Shared>);

/// Lasts until it is dropped.
pub(super) type Turn = Option<Either<OwnedRwLockWriteGuard<()>, OwnedRwLockReadGuard<()>>>;

impl Turns {
    pub(super) fn of(wiring: Monitor) -> Self {
        let mut all = lock(&WIRINGS);
        all.retain(|each| each.strong_count() > 0);
        let known = all.iter().filter_map(Weak::upgrade).find(|each| each.wiring.is(&wiring));
        Self(known.unwrap_or_else(|| {
            let shared = Arc::new(Shared { wiring, floor: Arc::default() });
            all.push(Arc::downgrade(&shared));
            shared
        }))
    }

    /// Goes ahead without one after `limit`, as a handler may be waiting for this link's next event.
    pub(super) async fn take(&self, is_alone: bool, limit: Duration) -> Turn {
        let floor = self.0.floor.clone();
        let turn = async {
            if is_alone {
                Either::Left(floor.write_owned().await)
            } else {
                Either::Right(floor.read_owned().await)
            }
        };
        tokio::time::timeout(limit, turn).await.ok()
    }
}
