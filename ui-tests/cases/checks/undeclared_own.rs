use eventwire::prelude::*;

#[derive(Event)]
pub struct Tick;

#[reactor]
mod clock {
    #[state]
    pub struct Clock;

    #[on]
    fn tick(_: &Clock, tick: super::Tick, cx: &mut Cx) {
        cx.after(std::time::Duration::from_secs(1), tick);
    }
}

fn main() {}
