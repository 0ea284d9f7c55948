//! Where reactors run and how inputs reach them: `together`, `sender`, `busy_poll` and pinning.

mod common;
mod order;
mod senders;
#[cfg(target_os = "linux")]
mod threads;
mod together;
