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

fn main() {
    let _ = Gateway { backend: backend::Backend }.inline();
}
