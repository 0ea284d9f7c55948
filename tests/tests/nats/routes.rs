//! What needs no server.

use eventwire::nats::{BridgeErrorKind, Route};
use eventwire::prelude::*;

use crate::parts::{Order, order};

/// The numbers are zlib's CRC-32 of the key's bytes, modulo 1,000. They must never change.
#[test]
fn partitions_are_fixed_for_good_and_show_nothing_of_the_key() {
    #[derive(Event, Packet)]
    struct Pair(#[event(key)] u16, bool, #[event(key)] String);

    let route = Route::new("eu.orders").partitions(1000);
    for (symbol, partition) in [("ACME", 843), ("", 757), ("a.b *>\n", 513)] {
        let subject = route.subject_of(&Order { symbol: symbol.into(), ..order(0) }).unwrap();
        assert_eq!(subject, format!("eu.orders.{partition}"));
    }
    let pairs = Route::new("pairs").partitions(1000);
    assert_eq!(pairs.subject_of(&Pair(0x0102, true, "x".into())).unwrap(), "pairs.968");
}

#[test]
fn a_route_that_could_be_misread_is_refused() {
    let subjects = ["", "a..b", ".a", "a.*", "a.>", "a b", "a\r\nPUB b 0", "a\0", &"a".repeat(201)];
    let valid = || Route::<Order>::new("orders");
    let others = [
        valid().group("a b"),
        valid().stream("A.B"),
        valid().stream("a/b"),
        valid().partitions(0),
        valid().partitions(1025),
        valid().only([0]),
        valid().partitions(4).only([]),
        valid().partitions(4).only(0..),
        valid().window(0),
        valid().window(32_769),
        valid().dead_letters("dead", 3),
        valid().stream("A").dead_letters("dead", 0),
        valid().stream("A").dead_letters("dead.>", 3),
        valid().stream("A").dead_letters("orders", 3),
        valid().stream("A").partitions(4).dead_letters("orders.dead", 3),
    ];
    for route in subjects.map(Route::new).into_iter().chain(others) {
        let error = route.subject_of(&order(0)).unwrap_err();
        assert_eq!(error.kind(), BridgeErrorKind::Route, "{route:?}");
    }
    assert_eq!(Route::new("заказы.eu-1").subject_of(&order(0)).unwrap(), "заказы.eu-1");
}
