//! The wirings at the two ends, and a server between them.

use std::time::Duration;

use eventwire::nats::{Bridge, BridgeError, BridgeErrorKind, ConnectOptions, Link, Route};
use eventwire::prelude::*;
use eventwire::wiring::Handle;
use eventwire_tests::{Latch, Log, NatsServer};

/// Makes an ignored test of each named `async fn(&mut Site)`. The server may be given after `=`.
macro_rules! with_server {
    ($($test:ident $(= $server:ident)?),+ $(,)?) => {
        mod with_server {$(
            #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
            #[ignore = "needs nats-server"]
            async fn $test() {
                let start = [$(super::$server,)? eventwire_tests::NatsServer::start][0];
                let mut site = crate::parts::Site::new(start());
                let limit = std::time::Duration::from_secs(90);
                let outcome = tokio::time::timeout(limit, super::$test(&mut site)).await;
                assert!(outcome.is_ok(), "the test hangs; errors: {:?}", site.errors.entries().last());
            }
        )+}
    };
}
pub(crate) use with_server;

#[derive(Event, Packet, Clone, Debug, PartialEq)]
pub struct Order {
    #[event(key)]
    pub symbol: String,
    pub id: u32,
    #[packet(len = u24)]
    pub note: Vec<u8>,
}

pub fn order(id: u32) -> Order {
    Order { symbol: format!("S{}", id % 16), id, note: Vec::new() }
}

#[derive(Event)]
pub struct Taken(u32);

#[reactor(emits(Taken))]
pub mod desk {
    use super::{Order, Taken};

    #[state]
    pub struct Desk;

    #[on]
    fn order(_: &Desk, order: &Order, cx: &mut Cx) {
        cx.emit(Taken(order.id));
    }
}

/// Logs each order once its latch is open, but fails on the poisoned one.
#[reactor]
pub mod book {
    use super::{Latch, Log, Taken};

    #[state]
    #[derive(Default, Clone)]
    pub struct Book {
        pub ids: Log<u32>,
        pub latch: Latch,
        pub poison: Option<u32>,
    }

    #[on]
    async fn taken(book: &Book, Taken(id): Taken) -> Result<(), &'static str> {
        book.latch.wait().await;
        (book.poison != Some(id)).then(|| book.ids.push(id)).ok_or("poisoned")
    }
}

pub use self::book::Book;

pub fn open_book() -> Book {
    Book { latch: Latch::opened(), ..Book::default() }
}

#[wiring(inputs(Order), capacity = 8)]
pub struct Worker(desk::Desk, #[supervise(Supervision::resume())] Book);

/// Its wiring's input is its output too, so there is nothing to handle.
#[reactor]
pub mod idle {
    #[state]
    pub struct Idle;

    #[on(start)]
    fn start(_: &Idle) {}
}

#[wiring(inputs(Order), outputs(Order))]
pub struct Front(pub idle::Idle);

pub struct Site {
    pub server: NatsServer,
    pub errors: Log<BridgeError>,
}

impl Site {
    pub fn new(server: NatsServer) -> Self {
        Self { server, errors: Log::default() }
    }

    pub async fn bridge(&self) -> Bridge {
        self.connect(&self.server.address(), ConnectOptions::new()).await.unwrap()
    }

    pub async fn connect(&self, to: &str, options: ConnectOptions) -> Result<Bridge, BridgeError> {
        let errors = self.errors.clone();
        Bridge::connect_with(to, options, move |error| errors.push(error)).await
    }

    pub async fn worker(&self, route: &Route<Order>, book: &Book) -> (Handle<Worker>, Link) {
        receiver(&self.bridge().await, route, book).await.unwrap()
    }

    pub async fn front(&self, route: &Route<Order>) -> (Handle<Front>, Link) {
        publisher(&self.bridge().await, route).await.unwrap()
    }

    /// Publishes `orders`, and waits until the server has them.
    pub async fn send(&self, route: &Route<Order>, orders: impl IntoIterator<Item = Order>) {
        send(&self.bridge().await, route, orders).await;
    }

    /// Publishes any bytes under any fingerprint.
    pub async fn send_raw(&self, subject: &'static str, layout: Option<u64>, payload: Vec<u8>) {
        let (bridge, mut headers) = (self.bridge().await, async_nats::HeaderMap::new());
        layout
            .into_iter()
            .for_each(|layout| headers.insert("Eventwire-Layout", format!("{layout:016x}")));
        bridge.client().publish_with_headers(subject, headers, payload.into()).await.unwrap();
        bridge.client().request("nobody", "".into()).await.unwrap_err();
    }

    pub fn reported(&self, kind: BridgeErrorKind) -> u64 {
        self.errors
            .entries()
            .iter()
            .filter(|error| error.kind() == kind)
            .map(BridgeError::count)
            .sum()
    }

    pub fn error_texts(&self) -> Vec<String> {
        self.errors.entries().iter().map(ToString::to_string).collect()
    }

    pub fn has_reported(&self, words: &str) -> bool {
        self.error_texts().iter().any(|text| text.contains(words))
    }

    #[track_caller]
    pub fn assert_no_errors(&self) {
        assert_eq!(self.error_texts(), [""; 0]);
    }
}

pub async fn receiver(
    bridge: &Bridge,
    route: &Route<Order>,
    book: &Book,
) -> Result<(Handle<Worker>, Link), BridgeError> {
    let worker = Worker(desk::Desk, book.clone()).spawn(Tokio::new()).unwrap();
    let link = bridge.subscribe(&worker, route.clone()).await?;
    Ok((worker, link))
}

pub async fn publisher(
    bridge: &Bridge,
    route: &Route<Order>,
) -> Result<(Handle<Front>, Link), BridgeError> {
    let front = Front(idle::Idle).spawn(Tokio::new()).unwrap();
    let link = bridge.publish(&front, route.clone()).await?;
    Ok((front, link))
}

pub async fn send(bridge: &Bridge, route: &Route<Order>, orders: impl IntoIterator<Item = Order>) {
    let (front, link) = publisher(bridge, route).await.unwrap();
    front.feed(futures::stream::iter(orders)).await.unwrap();
    front.shutdown().await.unwrap();
    link.ended().await.unwrap();
}

/// A route through a stream, on which nothing comes again within a test unless it is given back.
pub fn durable() -> Route<Order> {
    Route::new("orders").stream("ORDERS").group("books").redeliver_after(Duration::from_mins(5))
}

#[track_caller]
pub fn assert_says(error: &BridgeError, kind: BridgeErrorKind, words: &str) {
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?} lacks {words:?}");
}

/// Waits for a link to end by itself, and returns the cause.
pub async fn failure_of(link: &Link) -> BridgeError {
    assert!(link.ended().await.is_err(), "the link has ended well");
    link.failure().unwrap()
}

pub async fn until(mut condition: impl FnMut() -> bool) {
    while !condition() {
        tokio::time::sleep(Duration::from_millis(2)).await;
    }
}

/// The distinct orders in `books`, ascending.
pub fn distinct(books: &[&Book]) -> Vec<u32> {
    let ids = books.iter().flat_map(|book| book.ids.entries());
    ids.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}

#[track_caller]
pub fn assert_once_and_in_order(book: &Book, count: u32) {
    let ids = book.ids.entries();
    for key in 0..16 {
        let of_key: Vec<_> = ids.iter().copied().filter(|id| id % 16 == key).collect();
        assert!(of_key.iter().copied().eq((key..count).step_by(16)), "{of_key:?}");
    }
}
