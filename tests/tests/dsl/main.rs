//! What the macros accept, and what it means.

mod conditional;
mod events;
mod generics;
mod hygiene;
mod reactors;
