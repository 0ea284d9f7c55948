//! Events from one connection to another through a NATS server, which must be on the `PATH`.

use async_nats::{Client, HeaderMap, HeaderName};
use eventwire::nats::{Bridge, Route};
use eventwire::prelude::*;
use eventwire_tests::NatsServer;
use futures::StreamExt;

use crate::suite::Suite;

const EVENTS: u64 = 20_000;

#[derive(Event, Packet)]
pub struct Tick(u64, [u8; 56]);

#[derive(Event)]
pub struct Sum(u64);

#[reactor(emits(Sum))]
mod adder {
    use super::{EVENTS, Sum, Tick};

    #[state]
    pub struct Adder(pub u64);

    #[on]
    fn tick(adder: &mut Adder, tick: &Tick, cx: &mut Cx) {
        adder.0 += tick.0;
        if tick.0 == EVENTS {
            cx.emit(Sum(std::mem::take(&mut adder.0)));
        }
    }
}

/// Its wiring's input is its output too, so there is nothing to handle.
#[reactor]
pub mod idle {
    #[state]
    pub struct Idle;

    #[on(start)]
    fn start(_: &Idle) {}
}

#[wiring(inputs(Tick), outputs(Tick))]
struct Front(idle::Idle);

#[wiring(inputs(Tick), outputs(Sum))]
struct Back(adder::Adder);

fn ticks() -> impl Iterator<Item = Tick> {
    (1..=EVENTS).map(|number| Tick(number, [7; 56]))
}

async fn publish_bare(client: Client, headers: Option<HeaderMap>) {
    for payload in ticks().map(|tick| tick.encode_to_vec().unwrap().into()) {
        let subject = async_nats::Subject::from_static("bare");
        match headers.clone() {
            Some(headers) => client.publish_with_headers(subject, headers, payload).await.unwrap(),
            None => client.publish(subject, payload).await.unwrap(),
        }
    }
}

pub(crate) fn relay(suite: &mut Suite) {
    if std::process::Command::new("nats-server").arg("--version").output().is_err() {
        return eprintln!("the bridge is not measured, as there is no nats-server");
    }
    let (server, runtime) = (NatsServer::start(), tokio::runtime::Runtime::new().unwrap());
    let mut group = suite.work("relay through NATS", EVENTS);
    let [sender, receiver] = [(); 2].map(|()| {
        runtime.block_on(Bridge::connect(&server.address(), |error| eprintln!("{error}"))).unwrap()
    });

    let mut messages = Some(runtime.block_on(receiver.client().subscribe("bare")).unwrap());
    let front = Front(idle::Idle).spawn(Tokio::from(&runtime)).unwrap();
    let back = Back(adder::Adder(0)).spawn(Tokio::from(&runtime)).unwrap();
    let (route, mut sums) = (Route::<Tick>::new("ticks"), back.subscribe::<Sum>().unwrap());
    runtime.block_on(receiver.subscribe(&back, route.clone())).unwrap();
    runtime.block_on(sender.publish(&front, route)).unwrap();
    group.bench("eventwire", |bencher| {
        bencher.iter(|| {
            let front = front.clone();
            runtime.spawn(async move { front.feed(futures::stream::iter(ticks())).await });
            assert_eq!(sums.recv_blocking().unwrap().0, (1..=EVENTS).sum::<u64>());
        });
    });

    let mut headers = HeaderMap::new();
    headers
        .insert(HeaderName::from_static("Eventwire-Layout"), format!("{:016x}", Tick::FINGERPRINT));
    for (name, headers) in [("async-nats", Some(headers)), ("limit: no header", None)] {
        group.bench(name, |bencher| {
            bencher.iter(|| {
                runtime.spawn(publish_bare(sender.client().clone(), headers.clone()));
                let mut stream = messages.take().unwrap();
                let add_up = runtime.spawn(async move {
                    let mut sum = 0;
                    for _ in 0..EVENTS {
                        sum += Tick::decode(&stream.next().await.unwrap().payload).unwrap().0;
                    }
                    assert_eq!(sum, (1..=EVENTS).sum::<u64>());
                    stream
                });
                messages = Some(runtime.block_on(add_up).unwrap());
            });
        });
    }
    runtime.block_on(async { drop(messages) });
}
