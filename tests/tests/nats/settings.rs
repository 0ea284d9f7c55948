//! Streams and consumers that are there already, and those that a route makes.

use std::time::Duration;

use async_nats::jetstream::stream::{Config, DiscardPolicy, RetentionPolicy};
use eventwire::nats::{BridgeErrorKind as Kind, Route};
use serde_json::json;

use crate::admin::Admin;
use crate::parts::{
    Order, Site, assert_once_and_in_order, assert_says, distinct, durable, failure_of, open_book,
    order, publisher, receiver, until, with_server,
};

with_server!(
    a_consumer_that_would_lose_messages_is_refused_by_name,
    a_stream_that_would_lose_messages_is_refused_by_name,
    the_limits_of_a_consumer_are_respected,
    limits_that_change_under_a_link_are_respected,
    a_consumer_may_start_where_its_maker_chose,
    a_subject_or_partitions_that_a_stream_lacks_are_refused,
    a_subject_of_another_stream_is_refused_and_nothing_is_stored,
    a_stream_that_takes_over_the_subject_ends_the_publisher,
    routes_share_a_stream_that_has_all_their_subjects,
    a_new_stream_has_the_defaults_of_the_manual_or_the_routes_settings,
    a_stream_that_keeps_less_than_the_route_asks_is_refused,
    limits_that_the_route_does_not_state_are_pointed_out,
    a_full_stream_makes_the_publisher_wait,
    a_limit_for_each_subject_keeps_the_order_at_few_questions,
    a_stream_that_keeps_messages_for_consumers_gets_them_first,
    a_subject_that_no_consumer_keeps_is_refused,
    a_message_near_the_streams_limit_is_sent_with_fewer_headers,
    a_mirror_gets_every_message_and_can_be_read,
);

const SECOND: u64 = 1_000_000_000;

async fn a_consumer_that_would_lose_messages_is_refused_by_name(site: &mut Site) {
    let (admin, bridge) = (Admin::of(site).await, site.bridge().await);
    admin
        .make_stream(
            "ORDERS",
            &json!({ "subjects": ["orders", "returns"], "retention": "interest" }),
        )
        .await;
    for (settings, words) in [
        (json!({ "ack_policy": "all" }), r#"`ack_policy` is "all""#),
        (json!({ "ack_policy": "none" }), r#"`ack_policy` is "none""#),
        (json!({ "deliver_subject": "pushed" }), "`deliver_subject`"),
        (json!({ "headers_only": true }), "`headers_only`"),
        (json!({ "max_deliver": 1 }), "`max_deliver` is 1"),
        (json!({ "max_deliver": 3 }), "`max_deliver` of 3 must be above the 3 of `dead_letters`"),
        (json!({ "filter_subject": "" }), "`filter_subject`"),
        (json!({ "filter_subject": "returns" }), "`filter_subject`"),
        (json!({ "inactive_threshold": 60 * SECOND }), "`inactive_threshold`"),
        (json!({ "mem_storage": true }), "`mem_storage`"),
    ] {
        admin.make_consumer("books", &settings).await;
        let route = durable().dead_letters("dead", 3);
        assert_says(
            &receiver(&bridge, &route, &open_book()).await.unwrap_err(),
            Kind::Route,
            words,
        );
        assert_eq!(admin.consumer("books").await["delivered"]["consumer_seq"], 0);
        admin.delete_consumer("books").await;
    }
}

async fn a_stream_that_would_lose_messages_is_refused_by_name(site: &mut Site) {
    let (admin, bridge) = (Admin::of(site).await, site.bridge().await);
    let route = Route::new("orders").stream("ORDERS");
    for (settings, words) in [
        (json!({ "no_ack": true }), "`no_ack`"),
        (json!({ "retention": "interest" }), r#"`retention` "interest" it keeps nothing"#),
        (json!({ "retention": "workqueue", "max_msgs": 10 }), "`max_msgs` of 10"),
        (json!({ "retention": "interest", "max_bytes": 4096 }), "`max_bytes` of 4096"),
        (
            json!({ "retention": "workqueue", "discard": "new", "max_msgs_per_subject": 1 }),
            "`discard_new_per_subject`",
        ),
    ] {
        admin.make_stream("ORDERS", &settings).await;
        assert_says(&publisher(&bridge, &route).await.unwrap_err(), Kind::Route, words);
        admin.delete_stream("ORDERS").await;
    }
    site.send(&route, [order(0)]).await;
    let sealed = json!({ "name": "ORDERS", "subjects": ["orders"], "sealed": true });
    admin.change("STREAM.UPDATE.ORDERS", &sealed).await;
    assert_says(&publisher(&bridge, &route).await.unwrap_err(), Kind::Route, "`sealed`");
}

async fn the_limits_of_a_consumer_are_respected(site: &mut Site) {
    let admin = Admin::of(site).await;
    let note = |id| vec![0; if id % 100 == 50 { 5000 } else { 0 }];
    site.send(&durable(), (0..600).map(|id| Order { note: note(id), ..order(id) })).await;
    for (name, settings) in [
        ("batch", json!({ "max_batch": 100 })),
        ("single", json!({ "max_batch": 1 })),
        ("bytes", json!({ "max_bytes": 2000 })),
        ("expires", json!({ "max_expires": SECOND / 20 })),
        ("pending", json!({ "max_ack_pending": 7 })),
        ("waiting", json!({ "max_waiting": 1 })),
        ("unfiltered", json!({ "filter_subject": "" })),
    ] {
        admin.make_consumer(name, &settings).await;
        let book = open_book();
        let (_, link) = site.worker(&durable().group(name), &book).await;
        until(|| link.passed() == 600).await;
        assert!(book.ids.entries().into_iter().eq(0..600), "{name}");
    }
    site.assert_no_errors();
}

async fn limits_that_change_under_a_link_are_respected(site: &mut Site) {
    let (admin, book) = (Admin::of(site).await, open_book());
    admin.make_stream("ORDERS", &json!({})).await;
    admin.make_consumer("books", &json!({})).await;
    let (_, link) = site.worker(&durable(), &book).await;
    admin.make_consumer("books", &json!({ "max_batch": 3 })).await;
    site.send(&durable(), (0..100).map(order)).await;
    until(|| link.passed() == 100).await;
    assert!(book.ids.entries().into_iter().eq(0..100));
    site.assert_no_errors();
}

async fn a_consumer_may_start_where_its_maker_chose(site: &mut Site) {
    let (admin, book) = (Admin::of(site).await, open_book());
    site.send(&durable(), (0..5).map(order)).await;
    admin.make_consumer("books", &json!({ "deliver_policy": "new", "max_deliver": 5 })).await;
    site.send(&durable(), [order(5)]).await;
    site.worker(&durable(), &book).await;
    until(|| book.ids.entries() == [5]).await;
}

async fn a_subject_or_partitions_that_a_stream_lacks_are_refused(site: &mut Site) {
    site.send(&durable(), [order(0)]).await;
    let (admin, bridge) = (Admin::of(site).await, site.bridge().await);
    let returns = Route::new("returns").stream("ORDERS").group("refunds");
    for (route, subject) in [(returns, "returns"), (durable().partitions(4), "orders.0")] {
        let words = format!(r#"its `subjects` are ["orders"], which leaves out {subject:?}"#);
        assert_says(&publisher(&bridge, &route).await.unwrap_err(), Kind::Route, &words);
        assert_says(
            &receiver(&bridge, &route, &open_book()).await.unwrap_err(),
            Kind::Route,
            &words,
        );
    }
    assert_eq!(admin.stream("ORDERS").await["state"]["consumer_count"], 0);
}

async fn a_subject_of_another_stream_is_refused_and_nothing_is_stored(site: &mut Site) {
    let (admin, bridge) = (Admin::of(site).await, site.bridge().await);
    admin.make_stream("OTHER", &json!({ "subjects": ["orders.>"] })).await;
    let (route, words) = (durable().partitions(2), r#"the stream "OTHER" takes "orders.0""#);
    assert_says(&publisher(&bridge, &route).await.unwrap_err(), Kind::Server, words);
    admin.make_stream("ORDERS", &json!({ "subjects": ["returns"] })).await;
    assert_says(&publisher(&bridge, &route).await.unwrap_err(), Kind::Route, words);
    assert_eq!(admin.stored("OTHER").await, 0);
}

async fn a_stream_that_takes_over_the_subject_ends_the_publisher(site: &mut Site) {
    let (admin, (front, link)) = (Admin::of(site).await, site.front(&durable()).await);
    admin.delete_stream("ORDERS").await;
    admin.make_stream("OTHER", &json!({})).await;
    front.fire(order(0)).await.unwrap();
    let failure = failure_of(&link).await;
    assert!(failure.to_string().contains(r#"the stream "OTHER" "#), "{failure}");
    assert_eq!((link.passed(), site.reported(Kind::Dropped)), (0, 1));
    assert_eq!(admin.stored("OTHER").await, 0);
}

async fn routes_share_a_stream_that_has_all_their_subjects(site: &mut Site) {
    let config = Config { subjects: vec!["shop.>".into()], ..Config::default() };
    let (routes, book) = (["shop.orders", "shop.returns"].map(Route::new), open_book());
    for (id, route) in (0..).zip(routes) {
        let route =
            route.stream_with("SHOP", config.clone()).group(format!("group{id}")).partitions(2);
        site.send(&route, [order(id)]).await;
        site.worker(&route, &book).await;
    }
    until(|| distinct(&[&book]) == [0, 1]).await;
    site.assert_no_errors();
}

fn work_queue(max_messages: i64) -> Config {
    let (retention, discard) = (RetentionPolicy::WorkQueue, DiscardPolicy::New);
    Config { retention, discard, max_messages, ..Config::default() }
}

async fn a_new_stream_has_the_defaults_of_the_manual_or_the_routes_settings(site: &mut Site) {
    let admin = Admin::of(site).await;
    let settings = async || {
        let config = &admin.stream("ORDERS").await["config"];
        let names = ["storage", "num_replicas", "retention", "max_age", "max_msgs", "max_bytes"];
        json!(names.map(|name| &config[name]))
    };
    site.send(&durable(), [order(0)]).await;
    assert_eq!(settings().await, json!(["file", 1, "limits", 0, -1, -1]));
    admin.delete_stream("ORDERS").await;

    let config = Config { max_age: Duration::from_hours(1), max_bytes: 1 << 20, ..work_queue(99) };
    let route = durable().stream_with("ORDERS", config);
    site.send(&route, (0..50).map(order)).await;
    assert_eq!(settings().await, json!(["file", 1, "workqueue", 3600 * SECOND, 99, 1 << 20]));
    site.worker(&route, &open_book()).await;
    while admin.stored("ORDERS").await > 0 {}
    site.assert_no_errors();
}

async fn a_stream_that_keeps_less_than_the_route_asks_is_refused(site: &mut Site) {
    let (admin, bridge) = (Admin::of(site).await, site.bridge().await);
    let open = async |config| publisher(&bridge, &durable().stream_with("ORDERS", config)).await;
    let lossy = Config { discard: DiscardPolicy::Old, ..work_queue(10) };
    assert_says(&open(lossy).await.unwrap_err(), Kind::Route, r#"set `discard` to "new""#);

    admin.make_stream("ORDERS", &json!({ "max_age": 3600 * SECOND, "max_msgs": 1000 })).await;
    let modest = Config { max_age: Duration::from_mins(5), max_messages: 10, ..Config::default() };
    for (config, words) in [
        (Config { num_replicas: 3, ..modest.clone() }, "`num_replicas` is 1"),
        (work_queue(0), r#"`retention` is "limits""#),
        (Config { max_age: Duration::from_hours(2), ..modest.clone() }, "`max_age` of 3600s"),
        (Config { max_messages: 0, ..modest.clone() }, "`max_msgs` of 1000"),
    ] {
        assert_says(&open(config).await.unwrap_err(), Kind::Route, words);
    }
    open(Config { max_age: Duration::from_hours(1), max_messages: 1000, ..Config::default() })
        .await
        .unwrap();
    site.assert_no_errors();
    open(modest).await.unwrap();
    until(|| site.has_reported("differs from the route in its `max_age`, `max_msgs`, and is left"))
        .await;
}

async fn limits_that_the_route_does_not_state_are_pointed_out(site: &mut Site) {
    let (admin, book) = (Admin::of(site).await, open_book());
    admin.make_stream("ORDERS", &json!({ "max_msgs": 1000, "storage": "memory" })).await;
    site.send(&durable(), [order(0)]).await;
    site.worker(&durable(), &book).await;
    until(|| distinct(&[&book]) == [0]).await;
    assert_eq!(site.errors.entries().len(), 2);
    for warning in site.errors.entries() {
        assert_says(&warning, Kind::Route, "by its `max_msgs` of 1000, `storage` in memory");
    }
}

async fn a_full_stream_makes_the_publisher_wait(site: &mut Site) {
    let (route, book) = (durable().stream_with("ORDERS", work_queue(50)), open_book());
    let (front, link) = site.front(&route).await;
    front.feed(futures::stream::iter((0..300).map(order))).await.unwrap();
    until(|| site.has_reported("trying again: maximum messages exceeded")).await;
    assert_eq!(link.passed(), 50);
    site.worker(&route, &book).await;
    until(|| distinct(&[&book]).len() == 300).await;
    assert!(book.ids.entries().into_iter().eq(0..300), "{:?}", book.ids.entries());
}

async fn a_limit_for_each_subject_keeps_the_order_at_few_questions(site: &mut Site) {
    let config =
        Config { max_messages_per_subject: 400, discard_new_per_subject: true, ..work_queue(0) };
    let (route, book) = (durable().partitions(16).stream_with("ORDERS", config), open_book());
    let admin = Admin::of(site).await;
    site.send(&route, (0..1600).map(order)).await;
    let calls = admin.call("INFO", &json!(null)).await["api"]["total"].as_u64().unwrap();
    assert!(calls < 200, "{calls}");

    let (front, _) = site.front(&route).await;
    tokio::spawn(async move { front.feed(futures::stream::iter((1600..8000).map(order))).await });
    until(|| site.has_reported("trying again: maximum messages per subject exceeded")).await;
    site.worker(&route, &book).await;
    until(|| book.ids.entries().len() >= 8000).await;
    assert_once_and_in_order(&book, 8000);
}

async fn a_stream_that_keeps_messages_for_consumers_gets_them_first(site: &mut Site) {
    let config = Config { retention: RetentionPolicy::Interest, ..Config::default() };
    let (route, book) = (durable().partitions(4).stream_with("ORDERS", config), open_book());
    site.send(&route, (0..100).map(order)).await;
    site.worker(&route, &book).await;
    until(|| distinct(&[&book]).into_iter().eq(0..100)).await;
}

async fn a_subject_that_no_consumer_keeps_is_refused(site: &mut Site) {
    let config = Config { retention: RetentionPolicy::Interest, ..Config::default() };
    let (route, book) =
        (Route::new("orders").partitions(4).stream_with("ORDERS", config), open_book());
    site.worker(&route.clone().group("books").only(0..2), &book).await;
    let refusal = publisher(&site.bridge().await, &route).await.unwrap_err();
    assert_says(&refusal, Kind::Route, r#"has no consumer of "orders.2""#);
    site.worker(&route.clone().group("books").only(2..4), &book).await;
    site.send(&route, (0..100).map(order)).await;
    until(|| distinct(&[&book]).into_iter().eq(0..100)).await;
}

/// The first release sent 92 or 93 bytes of headers here, and its programs must go on.
async fn a_message_near_the_streams_limit_is_sent_with_fewer_headers(site: &mut Site) {
    let (admin, book) = (Admin::of(site).await, open_book());
    admin.make_stream("ORDERS", &json!({ "max_msg_size": 400 })).await;
    let sized = |id: u32| Order { symbol: String::new(), id, note: vec![0; id as usize] };
    site.send(&durable(), (0..=32).map(|step| sized(step * 9 + 5)).chain([sized(310)])).await;
    site.worker(&durable(), &book).await;
    until(|| book.ids.entries().into_iter().eq((5..=293).step_by(9))).await;
    assert_eq!(site.reported(Kind::TooLarge), 1);
}

async fn a_mirror_gets_every_message_and_can_be_read(site: &mut Site) {
    let (admin, book) = (Admin::of(site).await, open_book());
    site.send(&durable(), (0..10).map(order)).await;
    admin.make_stream("COPY", &json!({ "subjects": [], "mirror": { "name": "ORDERS" } })).await;
    site.send(&durable(), (10..20).map(order)).await;
    site.worker(&durable().stream("COPY"), &book).await;
    until(|| book.ids.entries().into_iter().eq(0..20)).await;
}
