use eventwire::prelude::*;

#[derive(Event)]
struct Priced {
    #[event(key)]
    price: f64,
}

fn main() {}
