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

#[reactor]
mod logger {
    use super::*;

    #[state]
    pub struct Logger;

    #[on(observe)]
    fn get(_: &Logger, _: &Get) {}
}

#[wiring(inputs(Get))]
struct App {
    store: store::Store,
    logger: logger::Logger,
}

fn main() {}
