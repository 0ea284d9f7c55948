//! The bridge, against a real server.

mod core;
mod parts;
mod requests;
mod routes;
mod streams;
