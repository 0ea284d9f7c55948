//! A line on standard error that shows how far a long read has come, if that is a terminal.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

pub struct Progress {
    size: Option<u64>,
    /// When to draw next; `None` for never.
    due: Option<Instant>,
    /// The length of the line on the screen.
    drawn: usize,
}

impl Progress {
    pub fn new(size: Option<u64>) -> Self {
        let due = io::stderr().is_terminal().then(|| Instant::now() + Duration::from_millis(500));
        Self { size, due, drawn: 0 }
    }

    pub fn show(&mut self, read: u64) {
        if self.due.is_none_or(|due| Instant::now() < due) {
            return;
        }
        self.due = Some(Instant::now() + Duration::from_millis(100));
        let percent =
            self.size.map(|size| format!(" ({}%)", read.min(size).saturating_mul(100) / size));
        let line = format!("read {} MiB{}", read >> 20, percent.unwrap_or_default());
        self.drawn = line.len();
        // Progress that cannot be shown is no reason to stop reading.
        let _ = write!(io::stderr(), "\r{line}");
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.drawn > 0 {
            let _ = write!(io::stderr(), "\r{:1$}\r", "", self.drawn);
        }
    }
}
