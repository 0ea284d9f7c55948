use eventwire::prelude::*;

mod http {
    #[derive(eventwire::Event)]
    pub struct Closed;
}

mod mqtt {
    #[derive(eventwire::Event)]
    pub struct Closed;
}

#[reactor]
mod gateway {
    use super::*;

    #[state]
    pub struct Gateway;

    #[on]
    fn closed(_: &mut Gateway, _: http::Closed) {}
}

#[wiring(inputs(http::Closed, mqtt::Closed))]
struct Exchange {
    gateway: gateway::Gateway,
}

fn main() {}
