use eventwire::nats::{Bridge, Route};
use eventwire::prelude::*;
use eventwire::wiring::Handle;

#[derive(Event, Packet)]
pub struct Placed(u32);

#[derive(Event, Packet)]
pub struct Filled(u32);

#[reactor]
mod book {
    #[state]
    pub struct Book;

    #[on]
    fn placed(_: &Book, _: super::Placed) {}
}

#[wiring(inputs(Placed))]
struct App(book::Book);

fn join(bridge: Bridge, app: Handle<App>) {
    let _ = bridge.publish(&app, Route::<Filled>::new("fills"));
}

fn main() {}
