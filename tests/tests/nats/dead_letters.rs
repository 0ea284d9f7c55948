//! Giving up on a message.

use std::time::Duration;

use eventwire::nats::{BridgeErrorKind as Kind, Route};
use eventwire::prelude::*;
use futures::StreamExt;
use serde_json::json;

use crate::admin::{Admin, header};
use crate::parts::{Book, Order, Site, distinct, durable, open_book, order, until, with_server};

with_server!(
    a_message_that_keeps_failing_becomes_a_dead_letter_that_can_be_read_again,
    bad_bytes_become_a_dead_letter_at_once_and_a_bad_layout_in_the_end,
    a_message_that_stops_each_wiring_becomes_a_dead_letter,
    a_message_stays_until_its_dead_letter_is_stored,
    a_message_of_the_largest_size_becomes_a_dead_letter,
    the_last_delivery_of_a_consumer_is_reported,
    no_message_is_given_up_for_the_failure_of_another_route,
);

fn route(deliveries: u32) -> Route<Order> {
    durable().redeliver_after(Duration::from_millis(300)).dead_letters("dead.orders", deliveries)
}

fn poisoned(id: u32) -> Book {
    Book { poison: Some(id), ..open_book() }
}

async fn a_message_that_keeps_failing_becomes_a_dead_letter_that_can_be_read_again(
    site: &mut Site,
) {
    let (admin, book) = (Admin::of(site).await, poisoned(7));
    let mut letters = admin.listen("dead.orders").await;
    site.send(&route(3), (0..20).map(order)).await;
    site.worker(&route(3), &book).await;
    let letter = letters.next().await.unwrap();
    assert_eq!(Order::decode(&letter.payload).unwrap(), order(7));
    assert_eq!(
        ["Eventwire-Cause", "Eventwire-Subject", "Eventwire-Deliveries"]
            .map(|name| header(&letter, name)),
        ["reactor `1` failed on `Taken`: poisoned", "orders", "3"].map(Some)
    );
    until(|| site.reported(Kind::GivenUp) == 1).await;
    while admin.unacknowledged("books").await > 0 {}
    assert_eq!((distinct(&[&book]).len(), admin.stored("dead_orders").await), (19, 1));

    let (again, cured) =
        (Route::new("dead.orders").stream("dead_orders").group("cure"), open_book());
    site.worker(&again, &cured).await;
    until(|| cured.ids.entries() == [7]).await;
}

async fn bad_bytes_become_a_dead_letter_at_once_and_a_bad_layout_in_the_end(site: &mut Site) {
    let letters = Admin::of(site).await.listen("dead.orders").await;
    site.worker(&route(2), &open_book()).await;
    site.send_raw("orders", Some(Order::FINGERPRINT), vec![1, 0xff]).await;
    site.send_raw("orders", None, vec![2]).await;
    let facts = |letter: async_nats::Message| {
        ["Eventwire-Deliveries", "Eventwire-Cause"]
            .map(|name| header(&letter, name).unwrap().to_owned())
    };
    assert_eq!(
        letters.take(2).map(facts).collect::<Vec<_>>().await,
        [
            ["1", "Order.symbol at byte 1: invalid UTF-8"],
            ["2", "no valid `Eventwire-Layout` header"]
        ]
    );
}

async fn a_message_that_stops_each_wiring_becomes_a_dead_letter(site: &mut Site) {
    #[reactor]
    mod brittle {
        use eventwire_tests::Log;

        #[state]
        pub struct Brittle(pub Log<u32>);

        #[on]
        fn order(brittle: &Brittle, order: crate::parts::Order) -> Result<(), &'static str> {
            if order.id == 3 {
                return Err("bad\r\nInjected: yes\r\nNats-Expected-Stream: OTHER\r\n\r\n");
            }
            brittle.0.push(order.id);
            Ok(())
        }
    }

    #[wiring(inputs(Order))]
    struct Shop(brittle::Brittle);

    let (admin, handled) = (Admin::of(site).await, eventwire_tests::Log::default());
    let mut letters = admin.listen("dead.orders").await;
    site.send(&route(3), (0..10).map(order)).await;
    let start = async || {
        let shop = Shop(brittle::Brittle(handled.clone())).spawn(Tokio::new()).unwrap();
        site.bridge().await.subscribe(&shop, route(3)).await.unwrap()
    };
    while site.reported(Kind::GivenUp) == 0 {
        start().await.ended().await.unwrap();
    }
    let letter = letters.next().await.unwrap();
    assert_eq!(Order::decode(&letter.payload).unwrap(), order(3));
    assert!(header(&letter, "Eventwire-Cause").unwrap().contains("bad  Injected: yes"));
    assert_eq!(header(&letter, "Injected"), None);
    start().await;
    until(|| (0..10).all(|id| handled.entries().contains(&id) == (id != 3))).await;
    assert_eq!(admin.stored("dead_orders").await, 1);
}

async fn a_message_stays_until_its_dead_letter_is_stored(site: &mut Site) {
    let admin = Admin::of(site).await;
    admin
        .make_stream("DEAD", &json!({ "subjects": ["dead.>"], "max_msgs": 1, "discard": "new" }))
        .await;
    admin.0.request("dead.other", "fills it".into()).await.unwrap();
    site.send(&route(1), [order(7)]).await;
    site.worker(&route(1), &poisoned(7)).await;
    until(|| site.has_reported("cannot keep a dead letter: maximum messages exceeded")).await;
    assert_eq!((site.reported(Kind::GivenUp), admin.unacknowledged("books").await), (0, 1));

    admin.delete_stream("DEAD").await;
    until(|| site.reported(Kind::GivenUp) == 1).await;
    assert_eq!(admin.stored("DEAD").await, 1);
}

async fn a_message_of_the_largest_size_becomes_a_dead_letter(site: &mut Site) {
    let letters = Admin::of(site).await.listen("dead.orders").await;
    site.worker(&route(1), &open_book()).await;
    // The layout's header takes 48 bytes.
    let sizes = [48, 100, 200].map(|spare| (1 << 20) - spare);
    for size in sizes {
        site.send_raw("orders", Some(Order::FINGERPRINT), vec![0xff; size]).await;
    }
    let letters: Vec<_> = letters.take(3).collect().await;
    assert!(letters.iter().map(|letter| letter.payload.len()).eq(sizes));
    assert!(letters.iter().all(|letter| header(letter, "Eventwire-Layout").is_some()));
    assert!(
        letters[1..]
            .iter()
            .all(|letter| header(letter, "Eventwire-Cause").unwrap().starts_with("Order"))
    );
    until(|| site.reported(Kind::GivenUp) == 3).await;
}

async fn the_last_delivery_of_a_consumer_is_reported(site: &mut Site) {
    let admin = Admin::of(site).await;
    site.send(&durable(), [order(7)]).await;
    admin.make_consumer("books", &json!({ "max_deliver": 2, "ack_wait": 300_000_000 })).await;
    site.worker(&durable(), &poisoned(7)).await;
    until(|| site.has_reported("it will not come again, by the `max_deliver` of 2")).await;
    assert_eq!(site.reported(Kind::GivenUp), 1);
}

async fn no_message_is_given_up_for_the_failure_of_another_route(site: &mut Site) {
    #[reactor]
    mod slow {
        #[state]
        pub struct Slow;

        #[on]
        async fn order(_: &Slow, order: crate::parts::Order) -> Result<(), &'static str> {
            tokio::time::sleep(std::time::Duration::from_millis(10)).await;
            if order.id >= 100 { Err("poisoned") } else { Ok(()) }
        }
    }

    #[wiring(inputs(Order))]
    struct Shop(#[supervise(Supervision::resume())] slow::Slow);

    let other = Route::new("other").stream("OTHER").group("books").dead_letters("dead.other", 2);
    let other = other.redeliver_after(Duration::from_secs(1));
    let own = route(2).redeliver_after(Duration::from_secs(1));
    site.send(&own, (0..16).map(order)).await;
    site.send(&other, (100..116).map(order)).await;
    let (admin, shop) = (Admin::of(site).await, Shop(slow::Slow).spawn(Tokio::new()).unwrap());
    site.bridge().await.subscribe(&shop, other).await.unwrap();
    let link = site.bridge().await.subscribe(&shop, own).await.unwrap();
    until(|| link.passed() + site.reported(Kind::GivenUp) == 32).await;
    assert_eq!((admin.stored("dead_orders").await, admin.stored("dead_other").await), (0, 16));
}
