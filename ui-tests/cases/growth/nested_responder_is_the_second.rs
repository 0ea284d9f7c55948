use eventwire::prelude::*;

#[derive(Event)]
#[event(reply = u32)]
pub struct Get;

#[reactor]
mod store {
    use super::*;

    #[state]
    pub struct Store;

    #[on]
    fn get(_: &Store, _: Get) -> u32 {
        0
    }
}

#[wiring(inputs(Get))]
struct Inner {
    store: store::Store,
}

#[wiring(inputs(Get))]
struct Outer {
    store: store::Store,
    inner: Inner,
}

fn main() {}
