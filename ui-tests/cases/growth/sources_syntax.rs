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

#[wiring(inputs(Call), outputs(#[from(inputs)] Call))]
struct Gateway {
    #[receives_from]
    backend: backend::Backend,
}

fn main() {}
