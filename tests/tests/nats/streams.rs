//! At least once. The `orders` example's tests kill a worker's process.

use std::time::Duration;

use eventwire::nats::{BridgeErrorKind as Kind, Route};
use eventwire::prelude::*;
use futures::future::join_all;

use crate::parts::desk::Desk;
use crate::parts::idle::Idle;
use crate::parts::{Book, Front, Order, Site, distinct, open_book, order, until, with_server};

with_server!(
    a_stream_keeps_events_for_a_later_worker,
    nothing_is_acknowledged_before_the_last_handler_has_run,
    a_failing_event_comes_again_and_holds_up_no_other,
    bad_messages_hold_up_no_other,
    an_event_that_a_mailbox_refuses_is_reported_and_comes_again,
    nothing_is_lost_when_the_server_is_killed,
    a_stopped_publisher_reports_what_was_not_confirmed,
    a_stream_needs_a_group_of_its_own,
    bridges_that_make_one_stream_at_once_all_get_it,
);

fn route() -> Route<Order> {
    let route = Route::new("orders").stream("ORDERS").group("books");
    route.redeliver_after(Duration::from_millis(500)).timeout(Duration::from_secs(2))
}

/// How many messages the server has delivered and had no acknowledgement of.
async fn unacknowledged(site: &Site) -> usize {
    let jetstream = async_nats::jetstream::new(site.bridge().await.client().clone());
    let stream = jetstream.get_stream("ORDERS").await.unwrap();
    stream.consumer_info("books").await.unwrap().num_ack_pending
}

async fn a_stream_keeps_events_for_a_later_worker(site: &mut Site) {
    let (route, book) =
        (route().partitions(3).redeliver_after(Duration::from_mins(5)), open_book());
    site.send(&route, (0..1000).map(order)).await;
    let (_, link) = site.worker(&route, &book).await;
    until(|| link.passed() == 1000).await;
    assert!(distinct(&[&book]).into_iter().eq(0..1000));
    assert!(book.ids.entries().iter().filter(|id| *id % 16 == 0).is_sorted());
}

async fn nothing_is_acknowledged_before_the_last_handler_has_run(site: &mut Site) {
    let (route, book) = (route().redeliver_after(Duration::from_mins(5)), Book::default());
    site.send(&route, (0..3).map(order)).await;
    let (worker, link) = site.worker(&route, &book).await;
    until(|| worker.monitor().stats()[1].handled == 1).await;
    while unacknowledged(site).await < 3 {}
    assert_eq!(link.passed(), 0);
    book.latch.open();
    while unacknowledged(site).await > 0 {}
    assert_eq!(book.ids.entries(), [0, 1, 2]);
}

async fn a_failing_event_comes_again_and_holds_up_no_other(site: &mut Site) {
    let (sick, healthy) = (Book { poison: Some(7), ..open_book() }, open_book());
    site.send(&route(), (0..20).map(order)).await;
    let (worker, link) = site.worker(&route(), &sick).await;
    while distinct(&[&sick]).len() < 19 || unacknowledged(site).await > 1 {
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    assert!(site.reported(Kind::Unhandled) > 0);
    worker.shutdown().await.unwrap();
    link.ended().await.unwrap();
    site.worker(&route(), &healthy).await;
    until(|| distinct(&[&healthy]) == [7]).await;
}

async fn bad_messages_hold_up_no_other(site: &mut Site) {
    let book = open_book();
    site.worker(&route(), &book).await;
    site.send_raw("orders", Some(Order::FINGERPRINT), vec![0xff]).await;
    site.send_raw("orders", Some(1), vec![]).await;
    site.send(&route(), [Order { note: vec![0; 2 << 20], ..order(1) }, order(2)]).await;
    until(|| distinct(&[&book]) == [2] && site.reported(Kind::Layout) >= 3).await;
    assert_eq!([Kind::Codec, Kind::TooLarge].map(|kind| site.reported(kind)), [1, 1]);
}

async fn an_event_that_a_mailbox_refuses_is_reported_and_comes_again(site: &mut Site) {
    #[wiring(inputs(Order), capacity = 1)]
    struct Picky(#[mailbox(overflow = refuse)] Desk, Book);

    let book = Book::default();
    let worker = Picky(Desk, book.clone()).spawn(Tokio::new()).unwrap();
    site.send(&route(), (0..8).map(order)).await;
    site.bridge().await.subscribe(&worker, route()).await.unwrap();
    until(|| site.reported(Kind::Unhandled) > 0).await;
    book.latch.open();
    until(|| distinct(&[&book]).into_iter().eq(0..8)).await;
}

async fn nothing_is_lost_when_the_server_is_killed(site: &mut Site) {
    const ORDERS: u32 = 6000;

    let book = open_book();
    let (_, receiver) = site.worker(&route(), &book).await;
    let (front, sender) = site.front(&route()).await;
    let feeder = tokio::spawn(async move {
        front.feed(futures::stream::iter((0..ORDERS).map(order))).await.unwrap();
        front.shutdown().await.unwrap();
    });
    until(|| receiver.passed() > 300).await;
    site.server.kill();
    assert!(sender.passed() < ORDERS.into(), "the kill came too late to show anything");
    site.server.restart();
    feeder.await.unwrap();
    sender.ended().await.unwrap();
    until(|| distinct(&[&book]).into_iter().eq(0..ORDERS)).await;
}

async fn a_stopped_publisher_reports_what_was_not_confirmed(site: &mut Site) {
    let (front, link) = site.front(&route()).await;
    site.server.kill();
    front.feed(futures::stream::iter((0..500).map(order))).await.unwrap();
    front.shutdown().await.unwrap();
    link.stop();
    link.ended().await.unwrap();
    assert_eq!((link.passed(), site.reported(Kind::Dropped)), (0, 500));
}

async fn a_stream_needs_a_group_of_its_own(site: &mut Site) {
    let ((worker, _), bridge) = (site.worker(&route(), &open_book()).await, site.bridge().await);
    let other = Route::<Order>::new("returns").stream("ORDERS");
    for (route, advice) in
        [(other.clone(), "set a `group`"), (other.group("books"), "another group")]
    {
        let error = bridge.subscribe(&worker, route).await.unwrap_err();
        assert!(error.kind() == Kind::Route && error.to_string().ends_with(advice), "{error}");
    }
}

async fn bridges_that_make_one_stream_at_once_all_get_it(site: &mut Site) {
    let bridges = join_all((0..8).map(|_| site.bridge())).await;
    for round in 0..40 {
        let route = Route::<Order>::new(format!("orders{round}")).stream(format!("ORDERS{round}"));
        let fronts = [(); 8].map(|()| Front(Idle).spawn(Tokio::new()).unwrap());
        let ends = bridges.iter().zip(&fronts);
        let links =
            join_all(ends.map(|(bridge, front)| bridge.publish(front, route.clone()))).await;
        let refusals: Vec<_> = links.into_iter().filter_map(Result::err).collect();
        assert!(refusals.is_empty(), "{refusals:?}");
    }
}
