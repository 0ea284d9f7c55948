use eventwire::prelude::*;

#[derive(Event, Clone)]
pub struct Call;

#[derive(Event)]
pub struct Close;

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

    #[on]
    fn call(_: &Backend, _: Call) {}

    #[on]
    fn close(_: &Backend, _: Close) {}
}

#[wiring(inputs(Call, Close))]
struct Gateway {
    #[receives_from(inputs)]
    limiter: limiter::Limiter,
    #[receives_from(limiter)]
    backend: backend::Backend,
}

fn main() {}
