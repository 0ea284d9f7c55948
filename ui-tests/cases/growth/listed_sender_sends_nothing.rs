use eventwire::prelude::*;

#[derive(Event, Clone)]
pub struct Call;

#[reactor]
mod backend {
    use super::*;

    #[state]
    pub struct Backend;

    #[on]
    fn call(_: &Backend, _: Call) {}
}

#[wiring(inputs(Call))]
struct Gateway {
    backend: backend::Backend,
    #[receives_from(backend)]
    mirror: backend::Backend,
}

fn main() {}
