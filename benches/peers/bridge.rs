//! Events from one connection to another through a NATS server, which must be on the `PATH`.

use std::collections::VecDeque;

use async_nats::header::NATS_MESSAGE_ID;
use async_nats::jetstream::consumer::pull;
use async_nats::{Client, HeaderMap, Subject, jetstream};
use eventwire::nats::{Bridge, Route};
use eventwire::prelude::*;
use eventwire_tests::NatsServer;
use futures::StreamExt;
use tokio::runtime::Runtime;

use crate::suite::{Suite, Work};

const EVENTS: u64 = 20_000;
/// The bridge's default.
const WINDOW: usize = 512;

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

fn payload(tick: &Tick) -> bytes::Bytes {
    tick.encode_to_vec().unwrap().into()
}

/// The two ends of a connection through one server.
struct Ends {
    sender: Bridge,
    receiver: Bridge,
    runtime: Runtime,
}

pub(crate) fn relay(suite: &mut Suite) {
    if std::process::Command::new("nats-server").arg("--version").output().is_err() {
        return eprintln!("the bridge is not measured, as there is no nats-server");
    }
    let (server, runtime) = (NatsServer::start(), Runtime::new().unwrap());
    let [sender, receiver] = [(); 2].map(|()| {
        runtime.block_on(Bridge::connect(&server.address(), |error| eprintln!("{error}"))).unwrap()
    });
    let ends = Ends { sender, receiver, runtime };
    let headers = ends.runtime.block_on(ends.headers());

    let mut group = suite.work("relay through NATS", EVENTS);
    ends.bridged(&mut group, &Route::new("ticks"));
    ends.bare(&mut group, "async-nats", Some(&headers));
    ends.bare(&mut group, "limit: no header", None);

    let mut group = suite.work("relay through a NATS stream", EVENTS);
    ends.bridged(&mut group, &Route::new("stored").stream("TICKS").group("adders"));
    ends.bare_stream(&mut group, &headers);
}

impl Ends {
    /// Those that the bridge puts on a tick.
    async fn headers(&self) -> HeaderMap {
        let mut messages = self.sender.client().subscribe("sample").await.unwrap();
        let front = Front(idle::Idle).spawn(Tokio::new()).unwrap();
        self.sender.publish(&front, Route::<Tick>::new("sample")).await.unwrap();
        front.fire(Tick(0, [0; 56])).await.unwrap();
        messages.next().await.unwrap().headers.unwrap()
    }

    fn bridged(&self, group: &mut Work<'_>, route: &Route<Tick>) {
        let runtime = &self.runtime;
        let front = Front(idle::Idle).spawn(Tokio::from(runtime)).unwrap();
        let back = Back(adder::Adder(0)).spawn(Tokio::from(runtime)).unwrap();
        let mut sums = back.subscribe::<Sum>().unwrap();
        let link = runtime.block_on(self.receiver.subscribe(&back, route.clone())).unwrap();
        runtime.block_on(self.sender.publish(&front, route.clone())).unwrap();
        group.bench("eventwire", |bencher| {
            bencher.iter(|| {
                let front = front.clone();
                runtime.spawn(async move { front.feed(futures::stream::iter(ticks())).await });
                assert_eq!(sums.recv_blocking().unwrap().0, (1..=EVENTS).sum::<u64>());
            });
        });
        link.stop();
    }

    fn bare(&self, group: &mut Work<'_>, name: &str, headers: Option<&HeaderMap>) {
        async fn publish(client: Client, headers: Option<HeaderMap>) {
            for payload in ticks().map(|tick| payload(&tick)) {
                let subject = Subject::from_static("bare");
                match headers.clone() {
                    Some(headers) => client.publish_with_headers(subject, headers, payload).await,
                    None => client.publish(subject, payload).await,
                }
                .unwrap();
            }
        }

        let (runtime, client) = (&self.runtime, self.receiver.client());
        let mut messages = Some(runtime.block_on(client.subscribe("bare")).unwrap());
        runtime.block_on(client.request("nobody", "".into())).unwrap_err();
        group.bench(name, |bencher| {
            bencher.iter(|| {
                runtime.spawn(publish(self.sender.client().clone(), headers.cloned()));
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

    /// Each message has an id, is confirmed and is acknowledged, with as many under way as the bridge has.
    fn bare_stream(&self, group: &mut Work<'_>, headers: &HeaderMap) {
        async fn publish(context: jetstream::Context, headers: HeaderMap) {
            let (origin, mut receipts) = (context.client().new_inbox(), VecDeque::new());
            for tick in ticks() {
                let (subject, mut headers) = (Subject::from_static("stored-bare"), headers.clone());
                headers.insert(NATS_MESSAGE_ID, format!("{origin}.{}", tick.0));
                let receipt = context.publish_with_headers(subject, headers, payload(&tick));
                receipts.push_back(receipt.await.unwrap());
                if receipts.len() == WINDOW {
                    receipts.pop_front().unwrap().await.unwrap();
                }
            }
            for receipt in receipts {
                receipt.await.unwrap();
            }
        }

        let (runtime, sending) = (&self.runtime, self.sender.client().clone());
        let (context, messages) = runtime.block_on(async {
            let subjects = vec!["stored-bare".into()];
            let config =
                jetstream::stream::Config { name: "BARE".into(), subjects, ..Default::default() };
            let stream = jetstream::new(self.receiver.client().clone()).create_stream(config).await;
            let durable_name = Some("adders".into());
            let config = pull::Config { durable_name, max_ack_pending: -1, ..Default::default() };
            let consumer = stream.unwrap().create_consumer(config).await.unwrap();
            let messages = consumer.stream().max_messages_per_batch(WINDOW).messages().await;
            (jetstream::new(sending), messages.unwrap())
        });
        let mut messages = Some(messages);
        group.bench("async-nats", |bencher| {
            bencher.iter(|| {
                runtime.spawn(publish(context.clone(), headers.clone()));
                let mut stream = messages.take().unwrap();
                let add_up = runtime.spawn(async move {
                    let mut sum = 0;
                    for _ in 0..EVENTS {
                        let message = stream.next().await.unwrap().unwrap();
                        sum += Tick::decode(&message.payload).unwrap().0;
                        message.ack().await.unwrap();
                    }
                    assert_eq!(sum, (1..=EVENTS).sum::<u64>());
                    stream
                });
                messages = Some(runtime.block_on(add_up).unwrap());
            });
        });
    }
}
