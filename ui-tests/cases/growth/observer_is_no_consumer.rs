use eventwire::prelude::*;

#[derive(Event, Clone)]
pub struct Call;

#[reactor]
mod logger {
    use super::*;

    #[state]
    pub struct Logger;

    #[on(observe)]
    fn call(_: &Logger, _: &Call) {}
}

#[wiring(inputs(Call))]
struct Gateway {
    logger: logger::Logger,
}

fn main() {}
