//! Senders and receivers whose types differ. The `orders` example's tests run the first release itself.

use std::fmt::Debug;

use eventwire::event::Fireable;
use eventwire::nats::{Bridge, BridgeErrorKind as Kind, Link, Portable, Route};
use eventwire::packet::Schema;
use eventwire::prelude::*;
use eventwire::wiring::{Handle, HasInput, HasOutput, Subscription, Wiring};
use eventwire_tests::NatsServer;
use futures::StreamExt;

use crate::admin::{Admin, header};
use crate::parts::{Order, Site, durable, open_book, order, until, with_server};

with_server!(
    the_headers_of_a_message_stay_as_they_are,
    a_message_of_the_first_release_is_read,
    swapped_names_are_refused,
    swapped_names_can_be_accepted,
    names_that_only_one_side_has_do_no_harm,
    compatible_versions_read_each_other,
    fields_appended_after_a_map_or_inside_a_region_are_passed_over,
    what_only_a_later_version_knows_waits_for_it,
    a_value_that_only_the_sender_allows_is_not_taken_for_bad_bytes,
    an_incompatible_version_is_refused_with_the_conflict,
    a_long_schema_is_asked_of_a_sender,
    a_long_schema_is_kept_beside_a_stream,
    the_stream_of_schemas_takes_no_slot_of_a_limited_account = limited,
    a_long_schema_that_cannot_be_had_still_shows_a_swap,
    a_false_schema_is_not_believed,
    requests_and_replies_cross_versions,
);

/// A type, with a wiring whose input and output it is.
trait Piped: Fireable + Portable + Debug + PartialEq + Clone {
    type Pipe: Wiring + HasInput<Self> + HasOutput<Self>;

    fn pipe() -> Handle<Self::Pipe>;
}

/// Makes a module of each list of types, of which `Trade` crosses the bridge.
macro_rules! versions {
    ($($name:ident { $($item:item)+ })+) => {$(
        mod $name {
            use eventwire::prelude::*;

            $(#[derive(Event, Packet, Clone, Debug, PartialEq)] $item)+

            #[wiring(inputs(Trade), outputs(Trade))]
            pub struct Pipe(crate::parts::idle::Idle);

            impl super::Piped for Trade {
                type Pipe = Pipe;

                fn pipe() -> eventwire::wiring::Handle<Pipe> {
                    Pipe(crate::parts::idle::Idle).spawn(Tokio::new()).unwrap()
                }
            }
        }
    )+};
}

versions! {
    first {
        pub struct Trade { pub price: u32, pub quantity: u32, pub side: Side }
        pub enum Side { Buy, Sell }
    }
    swapped_fields {
        pub struct Trade { pub quantity: u32, pub price: u32, pub side: Side }
        pub enum Side { Buy, Sell }
    }
    swapped_variants {
        pub struct Trade { pub price: u32, pub quantity: u32, pub side: Side }
        pub enum Side { Sell, Buy }
    }
    moved_and_renamed {
        pub struct Trade { pub amount: u32, pub price: u32, pub side: Side }
        pub enum Side { Buy, Sell }
    }
    renamed {
        pub struct Trade(pub u32, pub u32, pub Direction);
        pub enum Direction { In, Out }
    }
    grown {
        pub struct Trade { pub price: u32, pub quantity: u32, pub side: Side, #[packet(default)] pub note: String }
        pub enum Side { Buy, Sell, Hold }
    }
    nested {
        #[packet(little)]
        pub struct Trade { #[packet(byte_len = u8)] pub leg: Leg, pub fills: Vec<Fill>, #[packet(byte_len = u8, rest)] pub more: Vec<Fill>, pub tags: super::Tags }
        pub struct Leg { pub quantity: u32 }
        #[packet(byte_len = u16)]
        pub struct Fill { pub price: u16 }
    }
    nested_grown {
        #[packet(little)]
        pub struct Trade {
            #[packet(byte_len = u8)] pub leg: Leg, pub fills: Vec<Fill>, #[packet(byte_len = u8, rest)] pub more: Vec<Fill>, pub tags: super::Tags, #[packet(default)] pub fee: u8,
        }
        pub struct Leg { pub quantity: u32, #[packet(default)] pub note: String }
        #[packet(byte_len = u16)]
        pub struct Fill { pub price: u16, #[packet(default)] pub venue: u8 }
    }
    strict {
        pub struct Trade { #[packet(assert = quantity <= 100)] pub quantity: u32 }
    }
    lax {
        pub struct Trade { pub quantity: u32 }
    }
    widened {
        pub struct Trade { pub price: u64, pub quantity: u32, pub side: Side }
        pub enum Side { Buy, Sell }
    }
    wrapped {
        pub struct Trade(pub Price, pub Quantity);
        pub struct Price(pub u32);
        pub struct Quantity(pub u32);
    }
    swapped_wrappers {
        pub struct Trade(pub Quantity, pub Price);
        pub struct Price(pub u32);
        pub struct Quantity(pub u32);
    }
    long {
        pub struct Trade { pub price: u32, pub quantity: u32, pub place: Option<super::Place> }
    }
    long_swapped {
        pub struct Trade { pub quantity: u32, pub price: u32, pub place: Option<super::Place> }
    }
    long_renamed {
        pub struct Trade { pub cost: u32, pub quantity: u32, pub place: Option<super::Place> }
    }
    long_grown {
        pub struct Trade {
            pub price: u32, pub quantity: u32, pub place: Option<super::Place>, #[packet(default)] pub fee: u8,
        }
    }
}

type Tags = std::collections::HashMap<u32, u32>;

/// It makes a schema too long to be in every message.
#[derive(Packet, Clone, Debug, PartialEq)]
pub enum Place {
    Amsterdam { segment: u8, clearing_house: String, settlement_days: u8 },
    Frankfurt { segment: u8, clearing_house: String, settlement_days: u8 },
    Singapore { segment: u8, clearing_house: String, settlement_days: u8 },
}

const FIRST: first::Trade = first::Trade { price: 9, quantity: 2, side: first::Side::Sell };

fn core<T: Piped>() -> Route<T> {
    Route::new("trades")
}

fn stored<T: Piped>() -> Route<T> {
    core().stream("TRADES").group("books")
}

async fn sender<T: Piped>(
    bridge: &Bridge,
    route: Route<T>,
    trades: Vec<T>,
) -> (Handle<T::Pipe>, Link) {
    let (pipe, count) = (T::pipe(), trades.len() as u64);
    let link = bridge.publish(&pipe, route).await.unwrap();
    pipe.feed(futures::stream::iter(trades)).await.unwrap();
    until(|| link.passed() == count).await;
    (pipe, link)
}

/// The sender has gone when this returns.
async fn send<T: Piped>(site: &Site, route: Route<T>, trades: impl Into<Vec<T>>) {
    let (pipe, link) = sender(&site.bridge().await, route, trades.into()).await;
    pipe.shutdown().await.unwrap();
    link.ended().await.unwrap();
}

async fn listen<T: Piped>(site: &Site, route: Route<T>) -> (Subscription<T>, Link) {
    let pipe = T::pipe();
    let trades = pipe.subscribe().unwrap();
    (trades, site.bridge().await.subscribe(&pipe, route).await.unwrap())
}

/// What a receiver of `T` makes of `sent`, or why it refuses it.
async fn read<T: Piped, Sent: Piped>(
    site: &Site,
    route: Route<T>,
    sent: Sent,
) -> Result<T, String> {
    let (before, (mut trades, link)) = (site.errors.entries().len(), listen(site, route).await);
    send(site, core(), [sent]).await;
    until(|| link.passed() == 1 || site.errors.entries().len() > before).await;
    link.stop();
    link.ended().await.unwrap();
    let Some(error) = site.errors.entries().get(before).cloned() else {
        return Ok(trades.recv().await.unwrap());
    };
    assert_eq!((error.kind(), link.passed()), (Kind::Layout, 0));
    Err(error.to_string())
}

#[track_caller]
fn assert_refused<T: Debug>(outcome: Result<T, String>, words: &str) {
    let text = outcome.unwrap_err();
    assert!(text.contains(words), "{text}");
}

/// These must never change: stored messages have them.
async fn the_headers_of_a_message_stay_as_they_are(site: &mut Site) {
    let mut messages = Admin::of(site).await.listen("trades").await;
    send(site, core(), [FIRST]).await;
    let message = messages.next().await.unwrap();
    assert_eq!(message.payload, [0, 0, 0, 9, 0, 0, 0, 2, 1][..]);
    assert_eq!(
        header(&message, "Eventwire-Layout").unwrap(),
        format!("{:016x}", first::Trade::FINGERPRINT)
    );
    let schema = header(&message, "Eventwire-Schema").unwrap();
    assert!(schema.starts_with(&format!("{:016x}", Schema::of::<first::Trade>().identity())));
    assert_eq!(
        schema,
        "fabe1b396f6902c4\tschema 1 of Trade\tstruct Trade {\tprice: u32\tquantity: u32\tside: Side\t}\
         \tenum Side (tag = u8) {\tBuy = 0\tSell = 1\t}"
    );

    send(site, core(), vec![long::Trade { price: 1, quantity: 2, place: None }; 17]).await;
    let messages: Vec<_> = messages.take(17).collect().await;
    assert!(header(&messages[15], "Eventwire-Schema").unwrap().contains("\tSingapore = 2 {\t"));
    assert_eq!(
        header(&messages[16], "Eventwire-Schema").unwrap(),
        "d496ad50d590de44 a41225e6231c9dcf"
    );
}

async fn a_message_of_the_first_release_is_read(site: &mut Site) {
    let book = open_book();
    site.worker(&durable(), &book).await;
    site.send_raw("orders", Some(Order::FINGERPRINT), b"\x02S7\0\0\0\x07\0\0\0".into()).await;
    site.send(&durable(), [order(8)]).await;
    until(|| book.ids.entries() == [7, 8]).await;
}

async fn swapped_names_are_refused(site: &mut Site) {
    assert_eq!(first::Trade::FINGERPRINT, swapped_fields::Trade::FINGERPRINT);
    let words = "would misread it: Trade.quantity is field 1 here, and field 2 at the sender";
    assert_refused(read(site, core::<swapped_fields::Trade>(), FIRST).await, words);
    let words = "Side::Sell is the tag 0 here, and the tag 1 at the sender";
    assert_refused(read(site, core::<swapped_variants::Trade>(), FIRST).await, words);
    assert_refused(
        read(site, core::<moved_and_renamed::Trade>(), FIRST).await,
        "Trade.price is field 2",
    );
    let sent = wrapped::Trade(wrapped::Price(9), wrapped::Quantity(2));
    assert_refused(read(site, core::<swapped_wrappers::Trade>(), sent).await, "in the place of a");
}

impl From<first::Trade> for swapped_fields::Trade {
    fn from(first::Trade { price, quantity, .. }: first::Trade) -> Self {
        Self { quantity, price, side: swapped_fields::Side::Sell }
    }
}

async fn swapped_names_can_be_accepted(site: &mut Site) {
    let route = core::<swapped_fields::Trade>().accept::<first::Trade>();
    let trade = read(site, route, FIRST).await.unwrap();
    assert_eq!((trade.price, trade.quantity), (9, 2));
}

async fn names_that_only_one_side_has_do_no_harm(site: &mut Site) {
    let renamed = renamed::Trade(9, 2, renamed::Direction::Out);
    assert_eq!(read(site, core(), FIRST).await, Ok(renamed.clone()));
    assert_eq!(read(site, core(), renamed).await, Ok(FIRST));
}

fn grown(side: grown::Side, note: &str) -> grown::Trade {
    grown::Trade { price: 9, quantity: 2, side, note: note.into() }
}

async fn compatible_versions_read_each_other(site: &mut Site) {
    assert_eq!(read(site, core(), FIRST).await, Ok(grown(grown::Side::Sell, "")));
    assert_eq!(read(site, core(), grown(grown::Side::Sell, "new")).await, Ok(FIRST));
}

async fn fields_appended_after_a_map_or_inside_a_region_are_passed_over(site: &mut Site) {
    let tags: Tags = (0..20).zip(100..).collect();
    let sent = nested_grown::Trade {
        leg: nested_grown::Leg { quantity: 7, note: "new".into() },
        fills: [1, 2].map(|price| nested_grown::Fill { price, venue: 9 }).into(),
        more: vec![nested_grown::Fill { price: 3, venue: 9 }; 4],
        tags: tags.clone(),
        fee: 3,
    };
    let (fills, more) =
        ([1, 2].map(|price| nested::Fill { price }).into(), vec![nested::Fill { price: 3 }; 4]);
    assert_eq!(
        read(site, core(), sent).await,
        Ok(nested::Trade { leg: nested::Leg { quantity: 7 }, fills, more, tags })
    );
}

async fn what_only_a_later_version_knows_waits_for_it(site: &mut Site) {
    let wait = std::time::Duration::from_millis(300);
    send(site, stored(), [grown(grown::Side::Hold, ""), grown(grown::Side::Sell, "")]).await;
    let (mut trades, link) = listen::<first::Trade>(site, stored().redeliver_after(wait)).await;
    assert_eq!(trades.recv().await, Some(FIRST));
    link.stop();
    link.ended().await.unwrap();
    assert!(site.reported(Kind::Layout) > 0 && site.has_reported("only a later version can read"));
    assert_eq!(listen(site, stored()).await.0.recv().await, Some(grown(grown::Side::Hold, "")));
}

async fn a_value_that_only_the_sender_allows_is_not_taken_for_bad_bytes(site: &mut Site) {
    let read = async |quantity| read(site, core(), lax::Trade { quantity }).await;
    assert_eq!(read(100).await, Ok(strict::Trade { quantity: 100 }));
    assert_refused(read(101).await, "only a later version can read");
}

async fn an_incompatible_version_is_refused_with_the_conflict(site: &mut Site) {
    let words = "Trade.price: was `u32`, and is now `u64`";
    assert_refused(read(site, core::<widened::Trade>(), FIRST).await, words);
}

fn long_trades(count: u32) -> Vec<long::Trade> {
    (0..count).map(|price| long::Trade { price, quantity: 2, place: None }).collect()
}

async fn a_long_schema_is_asked_of_a_sender(site: &mut Site) {
    let bridge = site.bridge().await;
    let (pipe, _) = sender(&bridge, core(), long_trades(50)).await;
    bridge.client().request("nobody", "".into()).await.unwrap_err();
    let (trades, _) = listen::<long_grown::Trade>(site, core()).await;
    pipe.feed(futures::stream::iter(long_trades(500))).await.unwrap();
    assert!(
        trades.take(500).map(|trade| trade.price).collect::<Vec<_>>().await.into_iter().eq(0..500)
    );
    site.assert_no_errors();
}

/// Leaves in the stream two messages without the text of their schema.
async fn store_long(site: &Site) {
    send(site, stored(), long_trades(52)).await;
    let purge = serde_json::json!({ "keep": 2 });
    Admin::of(site).await.change("STREAM.PURGE.TRADES", &purge).await;
}

async fn a_long_schema_is_kept_beside_a_stream(site: &mut Site) {
    store_long(site).await;
    let (trades, _) = listen::<long_grown::Trade>(site, stored()).await;
    assert_eq!(trades.take(2).map(|trade| trade.price).collect::<Vec<_>>().await, [50, 51]);
    site.assert_no_errors();
}

fn limited() -> NatsServer {
    let account = "A { jetstream { max_streams: 2 }, users: [{ user: a, password: a }] }";
    NatsServer::start_with(|_| format!("accounts {{ {account} }}\nno_auth_user: a"))
}

async fn the_stream_of_schemas_takes_no_slot_of_a_limited_account(site: &mut Site) {
    send(site, stored(), long_trades(1)).await;
    site.send(&durable(), [order(0)]).await;
    assert!(site.has_reported(r#"so "EVENTWIRE_SCHEMAS" must be made by hand"#));

    let admin = Admin::of(site).await;
    admin.delete_stream("ORDERS").await;
    let settings = serde_json::json!({
        "subjects": ["_EVENTWIRE.stored.*"], "max_msgs_per_subject": 1, "allow_direct": true,
    });
    admin.make_stream("EVENTWIRE_SCHEMAS", &settings).await;
    store_long(site).await;
    let (trades, _) = listen::<long_grown::Trade>(site, stored()).await;
    assert_eq!(trades.take(2).map(|trade| trade.price).collect::<Vec<_>>().await, [50, 51]);
}

async fn a_long_schema_that_cannot_be_had_still_shows_a_swap(site: &mut Site) {
    store_long(site).await;
    Admin::of(site).await.delete_stream("EVENTWIRE_SCHEMAS").await;
    let (mut renamed, _) = listen::<long_renamed::Trade>(site, stored().group("renamed")).await;
    assert_eq!(renamed.recv().await.unwrap().cost, 50);
    let (_, swapped) = listen::<long_swapped::Trade>(site, stored().group("swapped")).await;
    let (_, grown) = listen::<long_grown::Trade>(site, stored().group("grown")).await;
    until(|| site.reported(Kind::Layout) == 4).await;
    assert_eq!((swapped.passed(), grown.passed()), (0, 0));
    assert!(site.has_reported("fields or variants have changed places"));
    assert!(site.has_reported("its schema cannot be had: no stream of schemas and no sender"));
}

async fn a_false_schema_is_not_believed(site: &mut Site) {
    let (admin, (mut trades, link)) = (Admin::of(site).await, listen(site, core()).await);
    let (layout, identity) = (first::Trade::FINGERPRINT, Schema::of::<first::Trade>().identity());
    let own_text = Schema::of::<grown::Trade>().to_string().replace('\n', "\t");
    let deep = format!("schema 1 of {}", "list<".repeat(10_000));
    for schema in [own_text.as_str(), "schema 2 of u8", &deep, "ж"]
        .map(|text| format!("{identity:016x}\t{text}"))
        .into_iter()
        .chain(["", "short", "жжжжжжж.ж"].map(Into::into))
    {
        let mut headers = async_nats::HeaderMap::new();
        headers.insert("Eventwire-Layout", format!("{layout:016x}"));
        headers.insert("Eventwire-Schema", schema);
        let payload = FIRST.encode_to_vec().unwrap().into();
        admin.0.publish_with_headers("trades", headers, payload).await.unwrap();
    }
    until(|| site.reported(Kind::Layout) == 7).await;
    assert_eq!(link.passed(), 0);
    send(site, core(), [FIRST]).await;
    assert_eq!(trades.recv().await, Some(grown(grown::Side::Sell, "")));
}

#[derive(Event, Packet)]
#[event(reply = grown::Trade)]
pub struct Last {
    book: u8,
    #[packet(default)]
    depth: u8,
}

#[derive(Event, Packet)]
#[event(reply = first::Trade)]
struct EarlierLast {
    book: u8,
}

#[derive(Event, Packet)]
#[event(reply = swapped_fields::Trade)]
struct MistakenLast {
    book: u8,
}

#[reactor]
mod tape {
    use super::{Last, grown};

    #[state]
    pub struct Tape;

    #[on]
    fn last(_: &Tape, last: Last) -> grown::Trade {
        grown(grown::Side::Sell, &format!("{} {}", last.book, last.depth))
    }
}

#[wiring(inputs(Last))]
struct Back(tape::Tape);

async fn requests_and_replies_cross_versions(site: &mut Site) {
    let (bridge, back) = (site.bridge().await, Back(tape::Tape).spawn(Tokio::new()).unwrap());
    bridge.serve(&back, Route::<Last>::new("last")).await.unwrap();
    let earlier = bridge.remote(Route::new("last")).unwrap();
    assert_eq!(earlier.ask(EarlierLast { book: 1 }).await.unwrap(), FIRST);
    let mistaken = bridge.remote(Route::new("last")).unwrap().ask(MistakenLast { book: 1 }).await;
    assert_refused(mistaken.map_err(|error| error.to_string()), "Trade.price");
}
