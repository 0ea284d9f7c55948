//! With a case that passes among them, trybuild builds the others instead of checking them.

fn main() {}
