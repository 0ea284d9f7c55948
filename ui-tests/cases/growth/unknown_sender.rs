use eventwire::prelude::*;

#[derive(Event)]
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

    #[on]
    fn call(_: &Backend, _: Call) {}
}

#[wiring(inputs(Call))]
struct Gateway {
    #[receives_from(inputs)]
    limiter: limiter::Limiter,
    #[receives_from(limitter)]
    backend: backend::Backend,
}

fn main() {}
