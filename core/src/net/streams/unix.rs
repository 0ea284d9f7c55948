//! The file of a Unix socket.

use std::fs;
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};

use socket2::{Domain, SockAddr, Type};

/// Dropping it removes the file, unless another has taken its place.
pub(in crate::net) struct SocketFile {
    path: PathBuf,
    inode: u64,
}

pub(in crate::net) fn bind_unix(path: &Path) -> io::Result<(UnixListener, SocketFile)> {
    let listener = match UnixListener::bind(path) {
        Err(error) if error.kind() == ErrorKind::AddrInUse && is_stale(path).unwrap_or(false) => {
            fs::remove_file(path)?;
            UnixListener::bind(path)?
        }
        bound => bound?,
    };
    let file = SocketFile { path: std::path::absolute(path)?, inode: fs::metadata(path)?.ino() };
    listener.set_nonblocking(true)?;
    Ok((listener, file))
}

/// Whether it is a socket on which nothing listens.
fn is_stale(path: &Path) -> io::Result<bool> {
    // One that blocks would wait for a listener whose queue is full.
    let probe = socket2::Socket::new(Domain::UNIX, Type::STREAM, None)?;
    probe.set_nonblocking(true)?;
    let address = SockAddr::unix(path)?;
    Ok(fs::symlink_metadata(path)?.file_type().is_socket()
        && probe.connect(&address).is_err_and(|error| error.kind() == ErrorKind::ConnectionRefused))
}

impl Drop for SocketFile {
    fn drop(&mut self) {
        if fs::metadata(&self.path).is_ok_and(|file| file.ino() == self.inode) {
            // One that stays is replaced by the next listener.
            _ = fs::remove_file(&self.path);
        }
    }
}
