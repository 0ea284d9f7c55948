//! The wiring of the golden files, with one of each thing that a journal holds.

use std::time::Duration;

use eventwire::net::{Closed, Opened};
use eventwire::packet::Line;
use eventwire::prelude::*;
use eventwire::reactor::Scheduled;
use eventwire::wiring::Entities;

pub const MINUTE: Duration = Duration::from_mins(1);

#[derive(Event, Packet)]
pub struct Put {
    #[event(key)]
    pub cart: String,
    pub item: u16,
}

#[derive(Event, Packet, Clone)]
#[event(reply = u16)]
pub struct Count;

#[derive(Event, Packet, Clone)]
pub struct Remind(u16);

#[derive(Event, Packet, Clone, Debug, PartialEq)]
pub struct Reminded(pub u16, u64);

#[derive(Event, Packet)]
pub struct Priced(u16);

#[reactor(own(Remind, Priced), emits(Reminded))]
pub mod cart {
    use super::*;

    #[state]
    #[derive(Packet, Default)]
    pub struct Cart {
        pub items: Vec<u16>,
        pub sum: u16,
        pub reminder: Option<Scheduled>,
    }

    #[on(create)]
    fn put(cart: &mut Cart, Put { item, .. }: Put, cx: &mut Cx) {
        cart.items.push(item);
        let reminder = if item == 1 {
            cx.every(MINUTE * 7, Remind(item))
        } else {
            cx.after(MINUTE * 9, Remind(item))
        };
        cart.reminder.replace(reminder).inspect(|earlier| _ = cx.cancel(*earlier));
        cx.spawn(async move { Priced(item * 10) });
    }

    #[on]
    fn priced(cart: &mut Cart, Priced(price): Priced) {
        cart.sum += price;
    }

    #[on]
    fn remind(_: &Cart, Remind(item): Remind, cx: &mut Cx) {
        let token = cx.random();
        cx.emit(Reminded(item, token));
    }

    #[on(every_shard)]
    fn count(cart: &Cart, _: Count) -> u16 {
        cart.sum
    }
}

#[reactor(own(Priced))]
pub mod door {
    use super::*;

    #[state]
    #[derive(Packet, Default)]
    pub struct Door(pub Vec<String>);

    #[on(start)]
    fn start(_: &Door, cx: &mut Cx) {
        cx.attach(futures::stream::pending::<Priced>());
    }

    #[on]
    fn priced(_: &Door, _: Priced) {}

    #[on]
    fn opened(door: &mut Door, opened: Opened<Line>) {
        assert_ne!(u64::from(opened.connection), 13);
        door.0.push(format!("{:?}", opened.peer));
    }

    #[on]
    fn closed(door: &mut Door, closed: Closed<Line>) {
        door.0.push(format!("{:?}", closed.reason));
    }

    #[on(every = MINUTE * 10)]
    fn round(door: &mut Door) {
        door.0.push("round".into());
    }

    #[on(stop)]
    fn stop(door: &mut Door) {
        door.0.push("stop".into());
    }
}

#[wiring(together, inputs(Put, Count, Opened<Line>, Closed<Line>), outputs(Reminded))]
pub struct Shop {
    pub carts: Entities<String, cart::Cart>,
    pub door: door::Door,
}

pub fn shop() -> Shop {
    Shop {
        carts: Entities::new(|_| cart::Cart::default()).idle_timeout(MINUTE * 50_000_000),
        door: door::Door::default(),
    }
}
