//! A disk in memory, which keeps what it would hold after a power cut before each of its steps, and can fail any.

use std::collections::BTreeMap;
use std::io::{self, Cursor, ErrorKind, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use super::disk::Disk;
use crate::support::lock::lock;
use crate::support::random::SplitMix;

/// Small, so that one frame has several.
const SECTOR: usize = 16;

#[derive(Clone, Default)]
struct Inode {
    seen: Vec<u8>,
    durable: Vec<u8>,
    /// What a failed sync has left in the cache, and no later one will write, as on Linux.
    forgotten: Range<usize>,
}

/// The files, as they are seen and as they are on the disk.
#[derive(Clone, Default)]
pub(super) struct Image {
    inodes: Vec<Inode>,
    names: BTreeMap<String, usize>,
    durable_names: BTreeMap<String, usize>,
    /// The changes to the names since those were synced. Each happens whole or not at all.
    renames: Vec<Vec<(String, Option<usize>)>>,
    /// How many inputs the test has seen acknowledged.
    pub(super) acknowledged: u32,
}

fn apply(names: &mut BTreeMap<String, usize>, change: &[(String, Option<usize>)]) {
    for (name, inode) in change {
        _ = match inode {
            Some(inode) => names.insert(name.clone(), *inode),
            None => names.remove(name),
        };
    }
}

impl Image {
    /// What is there after a power cut. With the seed 0 all that was not synced is lost; with any other, any part is.
    pub(super) fn after_cut(&self, seed: u64) -> Self {
        let random = SplitMix::new(seed);
        let below = |bound: usize| {
            usize::try_from(random.next() % bound as u64).unwrap() * usize::from(seed > 0)
        };
        let mut names = self.durable_names.clone();
        self.renames.iter().filter(|_| below(2) == 1).for_each(|change| apply(&mut names, change));
        let tear = |Inode { seen, durable, .. }: &Inode| {
            let mut bytes = durable.clone();
            let lens = [
                durable.len(),
                seen.len(),
                durable.len() + below(seen.len().saturating_sub(durable.len()) + 1),
            ];
            bytes.resize(lens[below(3)], 0);
            let odds = 1 + below(8);
            for (sector, written) in
                bytes.chunks_mut(SECTOR).zip(seen.chunks(SECTOR)).filter(|_| below(odds + 1) > 0)
            {
                sector.iter_mut().zip(written).for_each(|(byte, written)| *byte = *written);
            }
            Inode { seen: bytes.clone(), durable: bytes, forgotten: 0..0 }
        };
        let inodes = self.inodes.iter().map(tear).collect();
        Self {
            inodes,
            durable_names: names.clone(),
            names,
            renames: Vec::new(),
            acknowledged: self.acknowledged,
        }
    }

    fn rename(&mut self, change: Vec<(String, Option<usize>)>) {
        apply(&mut self.names, &change);
        self.renames.push(change);
    }

    fn find(&self, name: &str) -> io::Result<usize> {
        self.names.get(name).copied().ok_or_else(|| ErrorKind::NotFound.into())
    }
}

#[derive(Default)]
pub(super) struct State {
    pub(super) now: Image,
    /// One from before each step that changes anything.
    pub(super) history: Vec<Image>,
    pub(super) failing_steps: Range<usize>,
    pub(super) sync_time: Duration,
    pub(super) syncs: usize,
}

#[derive(Clone, Default)]
pub(super) struct Simulated(Arc<Mutex<State>>);

impl Simulated {
    pub(super) fn holding(now: Image) -> Self {
        Self(Arc::new(Mutex::new(State { now, ..State::default() })))
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.0)
    }

    /// `change` is told whether this step fails.
    fn step<T>(
        &self,
        change: impl FnOnce(&mut Image, io::Result<()>) -> io::Result<T>,
    ) -> io::Result<T> {
        let State { now, history, failing_steps, .. } = &mut *self.state();
        let outcome = if failing_steps.contains(&history.len()) {
            Err(ErrorKind::StorageFull.into())
        } else {
            Ok(())
        };
        history.push(now.clone());
        change(now, outcome)
    }
}

pub(super) struct Handle(Simulated, usize);

impl Write for Handle {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.step(|image, outcome| {
            let len = if outcome.is_ok() { bytes.len() } else { bytes.len() / 2 };
            image.inodes[self.1].seen.extend(&bytes[..len]);
            outcome.map(|()| len)
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Disk for Simulated {
    type Reading = Cursor<Vec<u8>>;
    type Writing = Handle;

    fn path(&self) -> &Path {
        Path::new("simulated")
    }

    fn lock(&mut self) -> io::Result<bool> {
        Ok(true)
    }

    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.state().now.names.keys().cloned().collect())
    }

    fn open(&self, name: &str) -> io::Result<(Self::Reading, u64)> {
        let image = &self.state().now;
        let bytes = &image.inodes[image.find(name)?].seen;
        Ok((Cursor::new(bytes.clone()), bytes.len() as u64))
    }

    /// Cutting a file needs no room, so that never fails.
    fn append_at(&self, name: &str, len: u64) -> io::Result<Handle> {
        self.step(|image, outcome| {
            if image.find(name).is_err() {
                outcome?;
                image.rename(vec![(name.into(), Some(image.inodes.len()))]);
                image.inodes.push(Inode::default());
            }
            let (index, len) = (image.find(name)?, usize::try_from(len).unwrap());
            let Inode { seen, forgotten, .. } = &mut image.inodes[index];
            seen.resize(len, 0);
            *forgotten = forgotten.start.min(len)..forgotten.end.min(len);
            Ok(Handle(self.clone(), index))
        })
    }

    fn sync(&self, file: &Handle) -> io::Result<()> {
        let time = self.state().sync_time;
        std::thread::sleep(time);
        self.state().syncs += 1;
        self.step(|image, outcome| {
            let Inode { seen, durable, forgotten } = &mut image.inodes[file.1];
            if outcome.is_ok() {
                durable.clone_from(seen);
                durable[forgotten.clone()].fill(0);
            } else {
                *forgotten = durable.len().min(seen.len())..seen.len();
            }
            outcome
        })
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.step(|image, outcome| {
            let inode = outcome.and(image.find(from))?;
            image.rename(vec![(from.into(), None), (to.into(), Some(inode))]);
            Ok(())
        })
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.step(|image, outcome| {
            outcome.and(image.find(name)).map(|_| image.rename(vec![(name.into(), None)]))
        })
    }

    fn sync_folder(&self) -> io::Result<()> {
        self.step(|image, outcome| {
            outcome
                .map(|()| (image.durable_names, image.renames) = (image.names.clone(), Vec::new()))
        })
    }
}
