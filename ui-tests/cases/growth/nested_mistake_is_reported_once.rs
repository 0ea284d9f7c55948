use eventwire::prelude::*;

#[derive(Event)]
pub struct Start;

#[derive(Event)]
pub struct Step;

#[reactor(emits(Step))]
mod first {
    use super::*;

    #[state]
    pub struct First;

    #[on]
    fn start(_: &First, _: Start) {}
}

#[wiring(inputs(Start))]
struct Inner {
    first: first::First,
}

#[wiring(inputs(Start))]
struct Outer {
    inner: Inner,
}

fn main() {}
