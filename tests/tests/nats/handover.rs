//! What a receiver of a stream that stops leaves to the next.

use std::time::Duration;

use eventwire::nats::{Link, Route};
use eventwire::wiring::Handle;
use serde_json::json;

use crate::admin::Admin;
use crate::parts::{
    Book, Order, Site, Worker, assert_once_and_in_order, durable, open_book, order, until,
    with_server,
};

with_server!(
    a_successor_goes_on_at_once_and_in_order_after_a_backlog,
    a_successor_goes_on_at_once_and_in_order_in_a_trickle,
    a_successor_goes_on_at_once_and_in_order_with_large_messages,
    the_order_holds_when_sizes_jump,
    the_order_holds_past_a_receiver_that_takes_only_part_of_what_was_given_back,
    stops_do_not_use_up_the_deliveries_of_a_consumer,
);

/// By turns, shuts the wiring down or stops only the link. Then nothing of the stream is with it.
async fn retire(turn: u32, (worker, link): (Handle<Worker>, Link)) {
    if turn % 3 == 2 {
        link.stop();
    } else {
        worker.shutdown().await.unwrap();
    }
    link.ended().await.unwrap();
}

/// Four receivers in a row each handle some of `count` orders. The fifth gets the rest.
async fn hand_over(site: &Site, route: &Route<Order>, count: u32) {
    let book = open_book();
    for turn in 0..4 {
        let (before, receiver) = (book.ids.entries().len(), site.worker(route, &book).await);
        until(|| book.ids.entries().len() > before).await;
        retire(turn, receiver).await;
    }
    assert!(book.ids.entries().len() < count as usize, "the load ended too soon to show anything");
    site.worker(route, &book).await;
    until(|| book.ids.entries().len() >= count as usize).await;
    assert_once_and_in_order(&book, count);
    site.assert_no_errors();
}

async fn a_successor_goes_on_at_once_and_in_order_after_a_backlog(site: &mut Site) {
    site.send(&durable(), (0..12_000).map(order)).await;
    hand_over(site, &durable(), 12_000).await;
}

async fn a_successor_goes_on_at_once_and_in_order_with_large_messages(site: &mut Site) {
    let route = durable().backlog(1 << 20);
    site.send(&route, (0..400).map(|id| Order { note: vec![0; 100_000], ..order(id) })).await;
    hand_over(site, &route, 400).await;
}

/// Here the receiver keeps up, so it has pulls open when it stops.
async fn a_successor_goes_on_at_once_and_in_order_in_a_trickle(site: &mut Site) {
    let (route, book) = (durable().partitions(3), open_book());
    let (front, _) = site.front(&route).await;
    let handing_over = async {
        for turn in 0..4 {
            let before = book.ids.entries().len();
            let receiver = site.worker(&route, &book).await;
            until(|| book.ids.entries().len() > before + 200).await;
            retire(turn, receiver).await;
        }
    };
    let mut count = 0;
    let trickle = async {
        loop {
            front.try_fire(order(count)).into_iter().for_each(|()| count += 1);
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    };
    tokio::select! { () = handing_over => {}, () = trickle => {} }
    site.worker(&route, &book).await;
    until(|| book.ids.entries().len() >= count as usize).await;
    assert_once_and_in_order(&book, count);
    site.assert_no_errors();
}

/// Shuts down a receiver that is stuck in its first message, once it has had `deliveries`.
async fn interrupt(site: &Site, route: &Route<Order>, book: &Book, deliveries: u64) {
    let (admin, book) = (Admin::of(site).await, Book { ids: book.ids.clone(), ..Book::default() });
    let delivered = async || admin.consumer("books").await["delivered"]["consumer_seq"].as_u64();
    let before = delivered().await.unwrap_or(0);
    let (worker, link) = site.worker(route, &book).await;
    while delivered().await.unwrap() < before + deliveries {}
    until(|| worker.monitor().stats()[1].handled > 0).await;
    let (shutdown, ()) = futures::join!(worker.shutdown(), async { book.latch.open() });
    shutdown.unwrap();
    link.ended().await.unwrap();
    assert!((1..=16).contains(&link.passed()), "the shutdown waited for {}", link.passed());
}

async fn finish(site: &Site, book: &Book, count: u32) {
    site.worker(&durable(), book).await;
    until(|| book.ids.entries().len() >= count as usize).await;
    assert!(book.ids.entries().into_iter().eq(0..count), "{:?}", book.ids.entries());
    site.assert_no_errors();
}

async fn the_order_holds_when_sizes_jump(site: &mut Site) {
    let sized = |id| Order { note: vec![0; if id < 60 { 10 } else { 500_000 }], ..order(id) };
    let book = open_book();
    site.send(&durable(), (0..120).map(sized)).await;
    interrupt(site, &durable().backlog(64 << 20), &book, 100).await;
    finish(site, &book, 120).await;
}

async fn the_order_holds_past_a_receiver_that_takes_only_part_of_what_was_given_back(
    site: &mut Site,
) {
    let book = open_book();
    site.send(&durable(), (0..600).map(order)).await;
    interrupt(site, &durable(), &book, 250).await;
    for _ in 0..2 {
        interrupt(site, &durable().window(40), &book, 20).await;
    }
    finish(site, &book, 600).await;
}

async fn stops_do_not_use_up_the_deliveries_of_a_consumer(site: &mut Site) {
    let book = open_book();
    site.send(&durable(), (0..600).map(order)).await;
    Admin::of(site).await.make_consumer("books", &json!({ "max_deliver": 2 })).await;
    for deliveries in [250, 1, 1, 1] {
        interrupt(site, &durable(), &book, deliveries).await;
    }
    finish(site, &book, 600).await;
}
