use eventwire::prelude::*;

#[derive(Event, Clone)]
pub struct Call;

#[reactor(emits(Call))]
mod limiter {
    use super::*;

    #[state]
    pub struct Limiter;

    #[on]
    fn call(_: &Limiter, _: Call) {}
}

#[reactor]
mod backend {
    use super::*;

    #[state]
    pub struct Backend;

    #[on(observe)]
    fn call(_: &Backend, _: &Call) {}
}

#[wiring(inputs(Call))]
struct Gateway {
    #[receives_from(inputs)]
    outer: limiter::Limiter,
    #[receives_from(outer)]
    inner: limiter::Limiter,
    backend: backend::Backend,
}

fn main() {}
