//! The bridge, against a real server.

mod access;
mod admin;
mod cluster;
mod core;
mod dead_letters;
mod flow;
mod handover;
mod journal;
mod parts;
mod recovery;
mod requests;
mod routes;
mod settings;
mod streams;
mod versions;
