use eventwire::prelude::*;

#[derive(Event)]
pub struct Call;

#[derive(Event)]
pub struct Other;

#[reactor]
mod backend {
    use super::*;

    #[state]
    pub struct Backend;

    #[on]
    fn call(_: &Backend, _: Call) {}
}

#[wiring(inputs(Call, Other))]
struct Gateway<B> {
    backend: B,
}

#[wiring(inputs(Call))]
struct App {
    gateway: Gateway<backend::Backend>,
}

fn main() {}
