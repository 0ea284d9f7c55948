//! Three servers, one of which is killed.

use std::time::Duration;

use async_nats::jetstream::stream::Config;
use eventwire::nats::{Bridge, BridgeError, BridgeErrorKind as Kind};
use eventwire_tests::{Log, NatsServer};
use serde_json::Value;

use crate::admin::Admin;
use crate::parts::{distinct, durable, open_book, order, publisher, receiver, until};

#[derive(Clone, Copy, PartialEq)]
enum Victim {
    /// Both ends are connected to it.
    StreamLeader,
    /// Both ends are connected to another, so they see no disconnection.
    ConsumerLeader,
}

async fn lose(victim: Victim, errors: &Log<BridgeError>) {
    let mut servers = NatsServer::cluster();
    let config = Config { num_replicas: 3, ..Config::default() };
    let route = durable().stream_with("ORDERS", config).redeliver_after(Duration::from_secs(2));
    let (book, addresses) = (open_book(), servers.each_ref().map(NatsServer::address));
    // The others are learned from the first.
    let connect = async |first: usize| {
        let errors = errors.clone();
        Bridge::connect(&addresses[first], move |error| errors.push(error)).await.unwrap()
    };

    // Opening waits for the cluster's first election.
    let (bridge, patient) = (connect(0).await, route.clone().timeout(Duration::from_mins(1)));
    let (worker, link) = receiver(&bridge, &patient, &book).await.unwrap();
    worker.shutdown().await.unwrap();
    link.ended().await.unwrap();
    let admin = Admin(bridge.client().clone());
    let leader_of =
        |info: Value| info["cluster"]["leader"].as_str().unwrap().parse::<usize>().unwrap();
    let (leader, first) = match victim {
        Victim::StreamLeader => [leader_of(admin.stream("ORDERS").await); 2].into(),
        Victim::ConsumerLeader => {
            let leader = leader_of(admin.consumer("books").await);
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

async fn run(victim: Victim) {
    let errors = Log::default();
    let outcome = tokio::time::timeout(Duration::from_mins(2), lose(victim, &errors)).await;
    assert!(outcome.is_ok(), "the test hangs; errors: {:?}", errors.entries());
    let errors = errors.entries();
    assert!(errors.iter().all(|error| error.kind() == Kind::Server), "{errors:?}");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs nats-server"]
async fn nothing_is_lost_with_the_leader_of_the_stream() {
    run(Victim::StreamLeader).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs nats-server"]
async fn nothing_is_lost_with_the_leader_of_the_consumer() {
    run(Victim::ConsumerLeader).await;
}
