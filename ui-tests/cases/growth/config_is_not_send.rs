use eventwire::prelude::*;

#[derive(Event)]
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
    #[config]
    capacity: std::rc::Rc<usize>,
}

fn main() {}
