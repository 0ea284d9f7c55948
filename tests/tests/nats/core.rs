//! At most once.

use eventwire::nats::{Bridge, BridgeErrorKind as Kind, Route};
use eventwire::prelude::*;

use crate::parts::{Book, Order, Site, distinct, open_book, order, until, with_server};

with_server!(
    every_subscriber_gets_every_event_in_order,
    a_group_shares_the_events,
    partitions_keep_each_key_with_one_worker,
    bad_messages_are_reported_and_stop_nothing,
    a_message_grows_across_a_rolling_upgrade,
    a_slow_wiring_has_a_bounded_backlog_and_every_drop_is_counted,
    both_ends_go_on_after_the_server_restarts,
    a_stopped_link_passes_on_what_has_arrived,
    a_server_that_is_gone_is_an_error,
    a_client_that_watches_every_subject_disturbs_nothing,
    a_connection_without_echo_can_subscribe,
);

async fn every_subscriber_gets_every_event_in_order(site: &mut Site) {
    let (route, books) = (Route::new("orders"), [open_book(), open_book()]);
    let workers = [site.worker(&route, &books[0]).await, site.worker(&route, &books[1]).await];
    site.send(&route, (0..2000).map(order)).await;
    for ((worker, link), book) in workers.iter().zip(books) {
        until(|| link.passed() == 2000).await;
        worker.shutdown().await.unwrap();
        link.ended().await.unwrap();
        assert!(book.ids.entries().into_iter().eq(0..2000));
    }
    assert!(site.errors.entries().is_empty());
}

/// The orders that a worker on each of `routes` gets, of 400.
async fn share(site: &Site, routes: [Route<Order>; 2]) -> [Vec<u32>; 2] {
    let books = [open_book(), open_book()];
    site.worker(&routes[0], &books[0]).await;
    site.worker(&routes[1], &books[1]).await;
    site.send(&routes[0], (0..400).map(order)).await;
    until(|| distinct(&[&books[0], &books[1]]).len() == 400).await;
    let [first, second] = books.map(|book| book.ids.entries());
    assert!(first.len() + second.len() == 400 && !first.is_empty() && !second.is_empty());
    [first, second]
}

async fn a_group_shares_the_events(site: &mut Site) {
    let route = Route::new("orders").group("workers");
    assert!(share(site, [route.clone(), route]).await.iter().all(|ids| ids.is_sorted()));
}

async fn partitions_keep_each_key_with_one_worker(site: &mut Site) {
    let route = Route::new("orders").partitions(4);
    let [first, second] = share(site, [route.clone().only([0, 1]), route.only([2, 3])]).await;
    assert!(first.iter().all(|id| second.iter().all(|other| id % 16 != other % 16)));
    assert!((0..16).all(|key| first.iter().filter(|id| *id % 16 == key).is_sorted()));
}

async fn bad_messages_are_reported_and_stop_nothing(site: &mut Site) {
    let (route, book) = (Route::new("orders"), open_book());
    site.worker(&route, &book).await;
    let valid = order(1).encode_to_vec().unwrap();
    site.send_raw("orders", None, valid.clone()).await;
    site.send_raw("orders", Some(Order::FINGERPRINT ^ 1), valid).await;
    site.send_raw("orders", Some(Order::FINGERPRINT), vec![1, 0xff]).await;
    // The second fits the server's limit only without its header.
    let sized = |bytes| Order { note: vec![0; bytes], ..order(2) };
    site.send(&route, [sized(1 << 24), sized((1 << 20) - 16), order(3)]).await;
    until(|| !book.ids.entries().is_empty()).await;

    assert_eq!(book.ids.entries(), [3]);
    assert_eq!(
        [Kind::Layout, Kind::Codec, Kind::TooLarge].map(|kind| site.reported(kind)),
        [2, 2, 1]
    );
    let texts = site.error_texts();
    let expected = r#"NATS subject "orders": Order.symbol at byte 1: invalid UTF-8"#;
    assert!(texts.iter().any(|text| text == expected), "{texts:?}");
}

async fn a_message_grows_across_a_rolling_upgrade(site: &mut Site) {
    #[derive(Packet)]
    struct Earlier(String, u32);

    impl From<Earlier> for Order {
        fn from(Earlier(symbol, id): Earlier) -> Self {
            Self { symbol, id, note: Vec::new() }
        }
    }

    let (route, book) = (Route::new("orders").accept::<Earlier>(), open_book());
    site.worker(&route, &book).await;
    let earlier = Earlier("A".into(), 1).encode_to_vec().unwrap();
    site.send_raw("orders", Some(Earlier::FINGERPRINT), earlier).await;
    site.send(&route, [order(2)]).await;
    until(|| book.ids.entries() == [1, 2]).await;
}

async fn a_slow_wiring_has_a_bounded_backlog_and_every_drop_is_counted(site: &mut Site) {
    let (route, book) = (Route::new("orders").backlog(100_000), Book::default());
    let (worker, link) = site.worker(&route, &book).await;
    site.send(&route, (0..3000).map(|id| Order { note: vec![0; 1000], ..order(id) })).await;
    // The backlog has room for under 100, and the wiring for under 20.
    until(|| site.reported(Kind::Dropped) > 2880).await;
    book.latch.open();
    until(|| link.passed() + site.reported(Kind::Dropped) == 3000).await;
    worker.shutdown().await.unwrap();
    assert_eq!(book.ids.entries().len() as u64, link.passed());
}

async fn both_ends_go_on_after_the_server_restarts(site: &mut Site) {
    let (route, book) = (Route::new("orders"), open_book());
    site.worker(&route, &book).await;
    let (front, _) = site.front(&route).await;
    site.server.restart();
    until(|| front.try_fire(order(1)).is_ok() && !book.ids.entries().is_empty()).await;
    assert!(site.errors.entries().iter().any(|error| error.to_string().contains("disconnected")));
}

async fn a_stopped_link_passes_on_what_has_arrived(site: &mut Site) {
    let (route, book, bridge) = (Route::new("orders"), Book::default(), site.bridge().await);
    let (worker, _) = site.worker(&Route::new("unused"), &book).await;
    let link = bridge.subscribe(&worker, route.clone()).await.unwrap();
    site.send(&route, (0..200).map(order)).await;
    bridge.client().request("nobody", "".into()).await.unwrap_err();
    link.stop();
    book.latch.open();
    link.ended().await.unwrap();
    site.send(&route, [order(200)]).await;
    worker.shutdown().await.unwrap();
    assert!(book.ids.entries().into_iter().eq(0..200));
}

async fn a_server_that_is_gone_is_an_error(site: &mut Site) {
    site.server.kill();
    let error = Bridge::connect(&site.server.address(), drop).await.unwrap_err();
    assert!(error.to_string().starts_with("NATS: cannot connect"), "{error}");
}

async fn a_connection_without_echo_can_subscribe(site: &mut Site) {
    let options = async_nats::ConnectOptions::new().no_echo();
    let bridge = Bridge::connect_with(&site.server.address(), options, drop).await.unwrap();
    let (worker, _) = site.worker(&Route::new("returns"), &open_book()).await;
    let link = bridge.subscribe(&worker, Route::<Order>::new("orders")).await.unwrap();
    site.send(&Route::new("orders"), [order(1)]).await;
    until(|| link.passed() == 1).await;
    assert!(site.errors.entries().is_empty());
}

async fn a_client_that_watches_every_subject_disturbs_nothing(site: &mut Site) {
    let (route, book, watcher) = (Route::new("orders"), open_book(), site.bridge().await);
    let mut everything = watcher.client().subscribe(">").await.unwrap();
    watcher.client().publish("hello", "".into()).await.unwrap();
    futures::StreamExt::next(&mut everything).await.unwrap();
    site.worker(&route, &book).await;
    site.send(&route, [order(1)]).await;
    until(|| distinct(&[&book]) == [1]).await;
    assert!(site.errors.entries().is_empty());
}
