//! What lets a wiring grow: nesting, roles, shards, entities, urgent events and large reactors.

mod configured;
mod entities;
mod gathered;
mod generic;
mod keys;
mod large;
mod nested;
mod observed;
mod optional;
mod recipient;
mod roles;
mod shards;
mod sized;
mod tasks;
mod urgent;
