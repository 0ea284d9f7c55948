//! Three servers, of which one may be killed.

use std::time::Duration;

use async_nats::jetstream::stream::{Config, DiscardPolicy, RetentionPolicy};
use eventwire::nats::{Bridge, BridgeError, BridgeErrorKind as Kind, Route};
use eventwire_tests::{Log, NatsServer};
use serde_json::{Value, json};

use crate::admin::Admin;
use crate::parts::{Order, distinct, durable, open_book, order, publisher, receiver, send, until};

#[derive(Clone, Copy, PartialEq)]
enum Victim {
    /// Both ends are connected to it.
    StreamLeader,
    /// Both ends are connected to another, so they see no disconnection.
    ConsumerLeader,
}

/// One in which all three have joined. Under load, one of nats-server 2.10.27 sometimes never does.
async fn cluster() -> [NatsServer; 3] {
    loop {
        let servers = NatsServer::cluster();
        // Another test may have taken the port of the first.
        let Ok(admin) = async_nats::connect(servers[0].address()).await.map(Admin) else {
            continue;
        };
        let probe = json!({ "name": "PROBE", "num_replicas": 3 });
        let formed = async {
            while !admin.call("STREAM.CREATE.PROBE", &probe).await["error"].is_null() {
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        };
        if tokio::time::timeout(Duration::from_secs(15), formed).await.is_ok() {
            return servers;
        }
    }
}

async fn connect(address: &str, errors: &Log<BridgeError>) -> Bridge {
    let errors = errors.clone();
    Bridge::connect(address, move |error| errors.push(error)).await.unwrap()
}

/// Makes the stream and the consumer.
async fn prepare(bridge: &Bridge, route: &Route<Order>) -> Admin {
    let patient = route.clone().timeout(Duration::from_mins(1));
    let (worker, link) = receiver(bridge, &patient, &open_book()).await.unwrap();
    worker.shutdown().await.unwrap();
    link.ended().await.unwrap();
    Admin(bridge.client().clone())
}

fn leader_of(info: &Value) -> usize {
    info["cluster"]["leader"].as_str().unwrap().parse().unwrap()
}

async fn lose(victim: Victim, errors: &Log<BridgeError>) {
    let mut servers = cluster().await;
    let config = Config { num_replicas: 3, ..Config::default() };
    let route = durable().stream_with("ORDERS", config).redeliver_after(Duration::from_secs(2));
    let (book, addresses) = (open_book(), servers.each_ref().map(NatsServer::address));
    // The others are learned from the first.
    let connect = async |first: usize| connect(&addresses[first], errors).await;

    let admin = prepare(&connect(0).await, &route).await;
    let (leader, first) = match victim {
        Victim::StreamLeader => [leader_of(&admin.stream("ORDERS").await); 2].into(),
        Victim::ConsumerLeader => {
            let leader = leader_of(&admin.consumer("books").await);
            (leader, (leader + 1) % 3)
        }
    };

    let route = route.timeout(Duration::from_secs(3));
    let (_, receiving) = receiver(&connect(first).await, &route, &book).await.unwrap();
    let (front, sending) = publisher(&connect(first).await, &route).await.unwrap();
    let mut count = 0;
    let mut feed_until = async |is_enough: &dyn Fn() -> bool| {
        while !is_enough() {
            for _ in 0..10 {
                count += u32::from(front.try_fire(order(count)).is_ok());
            }
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    };
    feed_until(&|| receiving.passed() > 500).await;
    servers[leader].kill();
    let at_the_kill = sending.passed();
    feed_until(&|| receiving.passed() > at_the_kill + 2000).await;
    front.shutdown().await.unwrap();
    sending.ended().await.unwrap();

    until(|| distinct(&[&book]).into_iter().eq(0..count)).await;
    let admin = Admin(connect((leader + 1) % 3).await.client().clone());
    assert_eq!((sending.passed(), admin.stored("ORDERS").await), (count.into(), count.into()));
    assert!(receiving.failure().is_none());
}

async fn run(test: impl AsyncFnOnce(&Log<BridgeError>)) {
    let errors = Log::default();
    let outcome = tokio::time::timeout(Duration::from_mins(2), test(&errors)).await;
    assert!(outcome.is_ok(), "the test hangs; errors: {:?}", errors.entries());
    let errors = errors.entries();
    assert!(errors.iter().all(|error| error.kind() == Kind::Server), "{errors:?}");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs nats-server"]
async fn nothing_is_lost_with_the_leader_of_the_stream() {
    run(async |errors| lose(Victim::StreamLeader, errors).await).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs nats-server"]
async fn nothing_is_lost_with_the_leader_of_the_consumer() {
    run(async |errors| lose(Victim::ConsumerLeader, errors).await).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs nats-server"]
async fn a_receiver_waits_for_the_server_that_has_the_only_replica() {
    run(async |errors| {
        let (mut servers, book) = (cluster().await, open_book());
        let admin = prepare(&connect(&servers[0].address(), errors).await, &durable()).await;
        let home = leader_of(&admin.stream("ORDERS").await);
        let bridge = connect(&servers[(home + 1) % 3].address(), errors).await;
        let route = durable().timeout(Duration::from_secs(3));
        let (_, link) = receiver(&bridge, &route, &book).await.unwrap();
        servers[home].stop();
        until(|| errors.entries().iter().any(|error| error.to_string().contains("is offline")))
            .await;
        assert!(link.failure().is_none());
        servers[home].restart();
        send(&bridge, &route.timeout(Duration::from_secs(30)), [order(1)]).await;
        until(|| book.ids.entries() == [1]).await;
    })
    .await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs nats-server"]
async fn a_full_stream_with_replicas_loses_nothing() {
    run(async |errors| {
        let (servers, book) = (cluster().await, open_book());
        let (retention, discard) = (RetentionPolicy::WorkQueue, DiscardPolicy::New);
        let config =
            Config { num_replicas: 3, retention, discard, max_messages: 20, ..Config::default() };
        let route = durable().stream_with("ORDERS", config);
        let bridge = connect(&servers[0].address(), errors).await;
        prepare(&bridge, &route).await;
        let (front, link) = publisher(&bridge, &route).await.unwrap();
        front.feed(futures::stream::iter((0..100).map(order))).await.unwrap();
        until(|| {
            errors.entries().iter().filter(|error| error.to_string().contains("exceeded")).count()
                > 1
        })
        .await;
        assert_eq!(link.passed(), 20);
        receiver(&bridge, &route, &book).await.unwrap();
        until(|| book.ids.entries().len() >= 100).await;
        assert!(book.ids.entries().into_iter().eq(0..100), "{:?}", book.ids.entries());
    })
    .await;
}
