//! What a link does when its consumer, its stream or its connection has gone.

use std::time::Duration;

use eventwire::nats::{BridgeErrorKind as Kind, ConnectOptions, Route};
use eventwire_tests::NatsServer;
use serde_json::json;

use crate::admin::Admin;
use crate::parts::{
    Book, Site, assert_says, distinct, durable, failure_of, open_book, order, publisher, receiver,
    until, with_server,
};

with_server!(
    a_deleted_consumer_is_made_again_as_it_was,
    a_deleted_consumer_that_could_not_go_on_ends_the_link,
    a_consumer_that_is_replaced_by_an_unfit_one_ends_the_link,
    a_receiver_makes_a_deleted_stream_again_as_it_was,
    a_publisher_makes_a_deleted_stream_again_and_loses_nothing,
    what_was_held_of_a_deleted_stream_acknowledges_nothing_of_the_new,
    every_link_ends_when_reconnecting_is_given_up,
    a_link_ends_well_when_the_program_drains_the_connection,
    what_a_drained_connection_cannot_acknowledge_is_reported,
    what_is_held_over_a_restart_is_acknowledged,
    a_receiver_can_be_stopped_while_the_server_is_away,
    a_stream_needs_a_server_with_room_for_it = cramped,
);

async fn a_deleted_consumer_is_made_again_as_it_was(site: &mut Site) {
    let (admin, book) = (Admin::of(site).await, open_book());
    site.send(&durable(), [order(0)]).await;
    admin.make_consumer("books", &json!({ "max_batch": 9 })).await;
    let (_, link) = site.worker(&durable(), &book).await;
    until(|| link.passed() == 1).await;
    admin.delete_consumer("books").await;
    site.send(&durable(), [order(1)]).await;
    until(|| book.ids.entries() == [0, 0, 1]).await;
    assert_eq!(admin.consumer("books").await["config"]["max_batch"], 9);
    assert_eq!(site.errors.entries().len(), 1);
    assert!(site.has_reported(r#"the consumer "books" was gone, and is made again"#));
}

async fn a_deleted_consumer_that_could_not_go_on_ends_the_link(site: &mut Site) {
    let admin = Admin::of(site).await;
    admin.make_stream("ORDERS", &json!({})).await;
    admin.make_consumer("books", &json!({ "deliver_policy": "new" })).await;
    let (_, link) = site.worker(&durable(), &open_book()).await;
    admin.delete_consumer("books").await;
    let failure = failure_of(&link).await;
    assert_says(&failure, Kind::Route, r#"it is gone, and by its `deliver_policy` "new""#);
    assert_eq!(site.error_texts(), [failure.to_string()]);
}

async fn a_consumer_that_is_replaced_by_an_unfit_one_ends_the_link(site: &mut Site) {
    let (admin, book) = (Admin::of(site).await, Book::default());
    site.send(&durable(), [order(0)]).await;
    // Its window is full, so it does not notice the gap between the two.
    let (_, link) = site.worker(&durable().window(1), &book).await;
    while admin.unacknowledged("books").await == 0 {}
    admin.delete_consumer("books").await;
    admin.make_consumer("books", &json!({ "ack_policy": "all" })).await;
    book.latch.open();
    assert_says(&failure_of(&link).await, Kind::Route, "`ack_policy`");
}

async fn a_receiver_makes_a_deleted_stream_again_as_it_was(site: &mut Site) {
    let (admin, book, route) = (Admin::of(site).await, open_book(), durable().partitions(3));
    admin.make_stream("ORDERS", &json!({ "subjects": ["orders.*"], "max_msg_size": 999 })).await;
    site.worker(&route, &book).await;
    admin.delete_stream("ORDERS").await;
    until(|| site.has_reported(r#"the stream "ORDERS" was gone"#)).await;
    assert_eq!(admin.stream("ORDERS").await["config"]["max_msg_size"], 999);
    site.send(&route, (0..50).map(order)).await;
    until(|| distinct(&[&book]).len() == 50).await;
}

async fn a_publisher_makes_a_deleted_stream_again_and_loses_nothing(site: &mut Site) {
    let (admin, (front, link)) = (Admin::of(site).await, site.front(&durable()).await);
    admin.delete_stream("ORDERS").await;
    front.feed(futures::stream::iter((0..50).map(order))).await.unwrap();
    front.shutdown().await.unwrap();
    link.ended().await.unwrap();
    assert_eq!((link.passed(), admin.stored("ORDERS").await), (50, 50));
    assert!(site.has_reported(r#"the stream "ORDERS" was gone"#));
}

async fn what_was_held_of_a_deleted_stream_acknowledges_nothing_of_the_new(site: &mut Site) {
    let (admin, book) = (Admin::of(site).await, Book { poison: Some(1), ..Book::default() });
    site.send(&durable(), [order(0)]).await;
    let (_, link) = site.worker(&durable(), &book).await;
    while admin.unacknowledged("books").await == 0 {}
    admin.delete_stream("ORDERS").await;
    until(|| site.has_reported(r#"the consumer "books" was gone"#)).await;
    // It has the same number in the new stream as the one that is held had in the old.
    site.send(&durable(), [order(1)]).await;
    while admin.unacknowledged("books").await == 0 {}
    book.latch.open();
    until(|| site.reported(Kind::Unhandled) > 0).await;
    link.stop();
    link.ended().await.unwrap();
    assert_eq!(admin.unacknowledged("books").await, 1);
}

async fn every_link_ends_when_reconnecting_is_given_up(site: &mut Site) {
    let options = ConnectOptions::new().max_reconnects(2);
    let bridge = site.connect(&site.server.address(), options).await.unwrap();
    let (mut links, mut fronts) = (Vec::new(), Vec::new());
    for route in [Route::new("news"), durable()] {
        let (front, link) = publisher(&bridge, &route).await.unwrap();
        links.extend([link, receiver(&bridge, &route, &open_book()).await.unwrap().1]);
        fronts.push(front);
    }
    site.server.kill();
    for link in links {
        assert_says(&failure_of(&link).await, Kind::Server, "has given up reconnecting: IO error");
    }
    let late = receiver(&bridge, &durable(), &open_book()).await.unwrap_err();
    assert_says(&late, Kind::Server, "has given up reconnecting");
    for front in fronts {
        front.feed(futures::stream::iter((0..10).map(order))).await.unwrap();
        front.shutdown().await.unwrap();
    }
}

async fn a_link_ends_well_when_the_program_drains_the_connection(site: &mut Site) {
    let (bridge, mut links) = (site.bridge().await, Vec::new());
    for route in [Route::new("news"), durable()] {
        links.push(receiver(&bridge, &route, &open_book()).await.unwrap().1);
    }
    bridge.client().drain().await.unwrap();
    for link in links {
        link.ended().await.unwrap();
        assert!(link.failure().is_none());
    }
}

async fn a_receiver_can_be_stopped_while_the_server_is_away(site: &mut Site) {
    let (route, book) = (durable().timeout(Duration::from_secs(2)), Book::default());
    site.send(&route, (0..5).map(order)).await;
    let (worker, link) = site.worker(&route, &book).await;
    until(|| worker.monitor().stats()[0].handled == 5).await;
    site.server.kill();
    until(|| site.has_reported("disconnected")).await;
    book.latch.open();
    link.stop();
    link.ended().await.unwrap();
    assert!(site.has_reported("the last acknowledgements are not confirmed"));
}

fn cramped() -> NatsServer {
    NatsServer::start_with(|_| "jetstream { max_file_store: 1MB }".into())
}

async fn a_stream_needs_a_server_with_room_for_it(site: &mut Site) {
    let config = async_nats::jetstream::stream::Config { max_bytes: 1 << 30, ..Default::default() };
    let refusal = publisher(&site.bridge().await, &durable().stream_with("ORDERS", config)).await;
    assert_says(&refusal.unwrap_err(), Kind::Server, "insufficient storage resources");
}

async fn what_a_drained_connection_cannot_acknowledge_is_reported(site: &mut Site) {
    let (bridge, book) = (site.bridge().await, Book::default());
    site.send(&durable(), (0..100).map(order)).await;
    let (worker, link) = receiver(&bridge, &durable(), &book).await.unwrap();
    until(|| worker.monitor().stats()[1].handled > 0).await;
    bridge.client().drain().await.unwrap();
    while bridge.client().flush().await.is_ok() {}
    // No link opens once the bridge knows of the end.
    receiver(&bridge, &Route::new("late"), &book).await.unwrap_err();
    book.latch.open();
    link.ended().await.unwrap();
    let handled = book.ids.entries().len() as u64;
    assert!(handled <= 16 && link.passed() == 0, "{handled}");
    assert_eq!(site.reported(Kind::Unhandled), handled);
}

async fn what_is_held_over_a_restart_is_acknowledged(site: &mut Site) {
    let book = Book::default();
    site.send(&durable(), (0..60).map(order)).await;
    site.worker(&durable(), &book).await;
    let admin = Admin::of(site).await;
    while admin.unacknowledged("books").await < 60 {}
    // The server saves a consumer's state a moment later.
    tokio::time::sleep(Duration::from_millis(500)).await;
    site.server.restart();
    while admin.consumer("books").await["num_waiting"] == 0 {}
    book.latch.open();
    while admin.unacknowledged("books").await > 0 {}
    assert!(distinct(&[&book]).into_iter().eq(0..60));
}
