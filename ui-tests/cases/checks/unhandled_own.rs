use eventwire::prelude::*;

#[derive(Event)]
pub struct Tick;

#[reactor(own(Tick))]
mod clock {
    use super::Tick;

    #[state]
    pub struct Clock;

    #[on(start)]
    fn start(_: &Clock, cx: &mut Cx) {
        cx.after(std::time::Duration::from_secs(1), Tick);
    }
}

fn main() {}
