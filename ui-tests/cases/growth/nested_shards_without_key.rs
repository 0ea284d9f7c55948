use eventwire::prelude::*;

#[derive(Event)]
pub struct Start;

#[derive(Event, Clone)]
pub struct Step;

#[reactor(emits(Step))]
mod first {
    use super::*;

    #[state]
    pub struct First;

    #[on]
    fn start(_: &First, _: Start) {}
}

#[reactor]
mod second {
    use super::*;

    #[state]
    pub struct Second;

    #[on]
    fn step(_: &Second, _: Step) {}
}

#[wiring(inputs(Start))]
struct Inner {
    first: first::First,
    second: second::Second,
}

#[wiring(inputs(Start))]
struct Outer {
    inner: Vec<Inner>,
}

fn main() {}
