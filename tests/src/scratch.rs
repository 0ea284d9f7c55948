//! A folder for one test.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering};

/// A path that nothing else uses. Whatever is there is removed when this is dropped.
#[derive(Debug)]
pub struct Scratch(PathBuf);

impl Default for Scratch {
    fn default() -> Self {
        static SERIAL: AtomicU32 = AtomicU32::new(0);
        let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
        let path =
            std::env::temp_dir().join(format!("eventwire-scratch-{}-{serial}", std::process::id()));
        // A killed process may have had the same id.
        drop(std::fs::remove_dir_all(&path));
        Self(path)
    }
}

impl Scratch {
    /// A copy of the files in `folder`. Of a journal that is idle, that is what a kill would leave.
    pub fn copy_of(folder: impl AsRef<Path>) -> Self {
        let copy = Self::default();
        fs::create_dir(&copy).unwrap();
        for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
            fs::copy(entry.path(), copy.0.join(entry.file_name())).unwrap();
        }
        copy
    }

    /// The files whose names end in `ending`, in order.
    pub fn files(&self, ending: &str) -> Vec<PathBuf> {
        let all = fs::read_dir(self).unwrap().map(|entry| entry.unwrap().path());
        let mut files: Vec<_> =
            all.filter(|path| path.to_string_lossy().ends_with(ending)).collect();
        files.sort();
        files
    }
}

impl AsRef<Path> for Scratch {
    fn as_ref(&self) -> &Path {
        &self.0
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let _may_never_have_been_made = fs::remove_dir_all(&self.0);
    }
}
