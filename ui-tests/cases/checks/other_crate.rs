use eventwire::prelude::*;
use eventwire_renamed::{Cooked, Ordered, kitchen};

#[wiring(inputs(Ordered), outputs(Cooked))]
struct Diner {
    kitchen: kitchen::Kitchen,
}

fn main() {}
