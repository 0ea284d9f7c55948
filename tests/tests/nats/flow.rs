//! How much a receiver of a stream holds, and when a message comes again.

use std::time::Duration;

use eventwire::nats::{BridgeErrorKind as Kind, Route};
use futures::StreamExt;
use serde_json::Value;

use crate::admin::{Admin, await_progress};
use crate::parts::{
    Book, Order, Site, assert_once_and_in_order, distinct, durable, open_book, order, until,
    with_server,
};

with_server!(
    messages_that_are_held_for_long_run_once,
    no_more_than_the_window_is_held,
    no_more_than_the_backlog_is_held,
    large_messages_on_many_partitions_stay_within_the_backlog,
    any_window_and_backlog_let_every_message_through,
    the_members_of_a_group_share_the_messages,
    a_message_that_keeps_failing_waits_longer_each_time,
    a_failed_message_larger_than_a_pull_comes_again_and_no_other,
    a_flood_of_bad_messages_gives_few_reports_that_count_them_all,
);

/// Its receivers report progress about four times a second.
fn impatient() -> Route<Order> {
    durable().redeliver_after(Duration::from_secs(1))
}

fn large(id: u32) -> Order {
    Order { note: vec![0; 900_000], ..order(id) }
}

async fn messages_that_are_held_for_long_run_once(site: &mut Site) {
    let (admin, book) = (Admin::of(site).await, Book::default());
    let mut acks = admin.listen("$JS.ACK.>").await;
    site.send(&impatient(), (0..765).map(order)).await;
    let (_, link) = site.worker(&impatient(), &book).await;
    await_progress(&mut acks, 10).await;
    book.latch.open();
    until(|| link.passed() >= 765).await;
    assert!(book.ids.entries().into_iter().eq(0..765));
    assert_eq!(admin.consumer("books").await["delivered"]["consumer_seq"], 765);
}

/// How many of `orders` a stuck worker takes from the stream. Then it handles them all.
async fn held(site: &Site, route: &Route<Order>, orders: Vec<Order>) -> u64 {
    let (admin, book, count) = (Admin::of(site).await, Book::default(), orders.len());
    let mut acks = admin.listen("$JS.ACK.>").await;
    site.send(route, orders).await;
    let (_, link) = site.worker(route, &book).await;
    await_progress(&mut acks, 4).await;
    let consumers = &admin.call("CONSUMER.LIST.ORDERS", &Value::Null).await["consumers"];
    let pending = |consumer: &Value| consumer["num_ack_pending"].as_u64().unwrap();
    let held = consumers.as_array().unwrap().iter().map(pending).sum();
    book.latch.open();
    until(|| link.passed() >= count as u64).await;
    assert_eq!((distinct(&[&book]).len(), book.ids.entries().len()), (count, count));
    assert!(!site.server.log().contains("Slow Consumer"));
    site.assert_no_errors();
    held
}

async fn no_more_than_the_window_is_held(site: &mut Site) {
    let held = held(site, &impatient().window(40), (0..500).map(order).collect()).await;
    assert!((20..=40).contains(&held), "{held}");
}

async fn no_more_than_the_backlog_is_held(site: &mut Site) {
    let route = durable().redeliver_after(Duration::from_secs(2));
    let held = held(site, &route, (0..100).map(large).collect()).await;
    assert!(held * 900_000 <= 16 << 20, "{held}");
}

async fn large_messages_on_many_partitions_stay_within_the_backlog(site: &mut Site) {
    let route = durable().redeliver_after(Duration::from_secs(2)).partitions(64).backlog(4 << 20);
    let held = held(site, &route, (0..40).map(large).collect()).await;
    assert!(held * 900_000 <= 4 << 20, "{held}");
}

async fn any_window_and_backlog_let_every_message_through(site: &mut Site) {
    let mut random = fastrand::Rng::with_seed(15);
    let sizes: Vec<_> = (0..200).map(|_| random.usize(..1 << 16) >> random.u32(..16)).collect();
    let route = durable().partitions(5);
    let orders = (0..).zip(sizes).map(|(id, size)| Order { note: vec![0; size], ..order(id) });
    site.send(&route.clone().window(3).backlog(0), orders).await;
    for (window, backlog) in
        [(1, 0), (1, usize::MAX), (7, 10_000), (32_768, 1), (32_768, usize::MAX)]
    {
        let route =
            route.clone().group(format!("g{window}-{backlog}")).window(window).backlog(backlog);
        let book = open_book();
        let (_, link) = site.worker(&route, &book).await;
        until(|| link.passed() == 200).await;
        assert_once_and_in_order(&book, 200);
    }
    site.assert_no_errors();
}

async fn the_members_of_a_group_share_the_messages(site: &mut Site) {
    let (route, books) = (durable().window(8), [open_book(), open_book()]);
    let links = [site.worker(&route, &books[0]).await.1, site.worker(&route, &books[1]).await.1];
    site.send(&route, (0..1000).map(order)).await;
    until(|| links[0].passed() + links[1].passed() == 1000).await;
    assert!(links.iter().all(|link| link.passed() > 0));
    assert_eq!(distinct(&[&books[0], &books[1]]).len(), 1000);
}

async fn a_message_that_keeps_failing_waits_longer_each_time(site: &mut Site) {
    let (admin, route) =
        (Admin::of(site).await, durable().redeliver_after(Duration::from_millis(100)));
    let acks = admin.listen("$JS.ACK.>").await;
    site.send(&route, [order(7)]).await;
    site.worker(&route, &Book { poison: Some(7), ..open_book() }).await;
    // The subject has the number of the delivery after the names of the stream and the consumer.
    let waits = acks.filter_map(async |ack| {
        let word: Value = serde_json::from_slice(ack.payload.strip_prefix(b"-NAK ")?).unwrap();
        let delivery: u32 = ack.subject.rsplit('.').nth(4)?.parse().ok()?;
        Some((delivery, word["delay"].as_u64()? / 1_000_000))
    });
    let waits: Vec<_> = waits.take(3).collect().await;
    assert!(waits.iter().all(|(delivery, wait)| *wait == 50 << delivery), "{waits:?}");
    assert!(waits[0].0 >= 2 && waits[2].0 > waits[0].0, "{waits:?}");
}

async fn a_flood_of_bad_messages_gives_few_reports_that_count_them_all(site: &mut Site) {
    let (admin, book) = (Admin::of(site).await, open_book());
    site.send(&durable(), []).await;
    for _ in 0..5000 {
        admin.0.publish("orders", "no header".into()).await.unwrap();
    }
    while admin.stored("ORDERS").await < 5000 {}
    site.send(&durable(), [order(1)]).await;
    let start = std::time::Instant::now();
    site.worker(&durable(), &book).await;
    until(|| distinct(&[&book]) == [1] && site.reported(Kind::Layout) == 5000).await;
    let allowance = 9 * (start.elapsed().as_secs() + 1);
    assert!(site.errors.entries().len() as u64 <= allowance);
    assert!(site.has_reported("more errors of this kind"));
}

async fn a_failed_message_larger_than_a_pull_comes_again_and_no_other(site: &mut Site) {
    let (route, book) = (impatient().partitions(64), Book { poison: Some(0), ..open_book() });
    site.worker(&route, &book).await;
    site.send(&route, [Order { note: vec![0; 200_000], ..order(0) }]).await;
    until(|| site.reported(Kind::Unhandled) == 1).await;
    site.send(&route, [order(16), order(32)]).await;
    until(|| site.reported(Kind::Unhandled) >= 3).await;
    assert_eq!(book.ids.entries(), [16, 32]);
}
