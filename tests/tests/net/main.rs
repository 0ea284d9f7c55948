//! Sockets in wirings: in memory on the virtual clock, and on loopback.

mod backlog;
mod client;
mod datagrams;
mod ends;
mod limits;
mod loopback;
mod model;
mod routing;
mod server;
#[cfg(unix)]
mod unix;
