//! The calls that a folder store makes of the file system, so that tests can put a crash between any two.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

/// One folder. Nothing is durable until its file has been synced, and no name until the folder has.
pub(in crate::journal) trait Disk: Send {
    type Reading: Read + Seek + Send;
    type Writing: Write + Send;

    fn path(&self) -> &Path;
    /// Makes the folder if need be. Returns whether nobody else has its lock, which is then kept.
    fn lock(&mut self) -> io::Result<bool>;
    fn list(&self) -> io::Result<Vec<String>>;
    /// Also gives its length.
    fn open(&self, name: &str) -> io::Result<(Self::Reading, u64)>;
    /// Makes the file if need be, and cuts it to `len`, where writing goes on.
    fn append_at(&self, name: &str, len: u64) -> io::Result<Self::Writing>;
    fn sync(&self, file: &Self::Writing) -> io::Result<()>;
    fn rename(&self, from: &str, to: &str) -> io::Result<()>;
    fn remove(&self, name: &str) -> io::Result<()>;
    fn sync_folder(&self) -> io::Result<()>;
}

pub(in crate::journal) struct Local {
    path: PathBuf,
    /// The system releases it when the process ends, however that does.
    lock: Option<File>,
}

impl Local {
    pub(in crate::journal) const fn new(path: PathBuf) -> Self {
        Self { path, lock: None }
    }
}

/// Only Unix lets a folder be opened as a file.
fn sync_folder(path: &Path) -> io::Result<()> {
    let path = if path.as_os_str().is_empty() { Path::new(".") } else { path };
    if cfg!(unix) { File::open(path)?.sync_all() } else { Ok(()) }
}

impl Disk for Local {
    type Reading = File;
    type Writing = File;

    fn path(&self) -> &Path {
        &self.path
    }

    fn lock(&mut self) -> io::Result<bool> {
        if self.lock.is_some() {
            return Ok(true);
        }
        let is_missing = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.exists();
        let missing: Vec<_> = self.path.ancestors().take_while(is_missing).collect();
        fs::create_dir_all(&self.path)?;
        missing.iter().filter_map(|made| made.parent()).try_for_each(sync_folder)?;
        let file = OpenOptions::new().create(true).append(true).open(self.path.join("lock"))?;
        match file.try_lock() {
            Ok(()) => self.lock = Some(file),
            Err(TryLockError::WouldBlock) => {}
            Err(TryLockError::Error(error)) => return Err(error),
        }
        Ok(self.lock.is_some())
    }

    fn list(&self) -> io::Result<Vec<String>> {
        let name = |entry: fs::DirEntry| entry.file_name().to_string_lossy().into();
        fs::read_dir(&self.path)?.map(|entry| entry.map(name)).collect()
    }

    fn open(&self, name: &str) -> io::Result<(File, u64)> {
        let file = File::open(self.path.join(name))?;
        let len = file.metadata()?.len();
        Ok((file, len))
    }

    fn append_at(&self, name: &str, len: u64) -> io::Result<File> {
        let mut file = OpenOptions::new()
            .create(true)
            .write(true)
            .truncate(false)
            .open(self.path.join(name))?;
        file.set_len(len)?;
        file.seek(SeekFrom::Start(len))?;
        Ok(file)
    }

    fn sync(&self, file: &File) -> io::Result<()> {
        file.sync_data()
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        fs::rename(self.path.join(from), self.path.join(to))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        fs::remove_file(self.path.join(name))
    }

    fn sync_folder(&self) -> io::Result<()> {
        sync_folder(&self.path)
    }
}
