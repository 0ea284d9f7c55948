//! A new build on the journal of an old one.

use std::time::Duration;

use eventwire::journal::{Journal, JournalErrorKind};
use eventwire::prelude::*;
use eventwire::wiring::Entities;
use eventwire_tests::Scratch;

use crate::{contents, fire_and_kill, kill, refusal, start};

/// One build of a shop. A sale is booked when it comes, and again by a timer an hour later.
macro_rules! build {
    ($build:ident, $event:ident { $($fields:tt)* }, $field:ident { $($state:tt)* }, |$till:ident, $sale:ident| $book:expr) => {
        mod $build {
            use super::*;

            #[derive(Event, Packet, Clone)]
            pub struct $event { $($fields)* }

            #[derive(Event, Packet)]
            pub struct Again(pub $event);

            #[reactor(own(Again))]
            pub mod till {
                use super::*;

                #[state]
                #[derive(Packet, Default, Debug)]
                pub struct Till { $($state)* }

                #[on]
                fn sale($till: &mut Till, $sale: $event, cx: &mut Cx) {
                    cx.after(Duration::from_hours(1), Again($sale.clone()));
                    $book;
                }

                #[on]
                fn again($till: &mut Till, Again($sale): Again) {
                    $book;
                }
            }

            #[wiring(together, inputs($event))]
            #[derive(Default, Debug)]
            pub struct Shop {
                pub $field: till::Till,
            }
        }
    };
}

build!(first, Sale { pub euros: u16 }, till { pub euros: u32 }, |till, sale| till.euros += u32::from(sale.euros));
build!(
    longer,
    Sale { pub euros: u16, #[packet(default = 1)] pub count: u16 },
    till { pub euros: u32, #[packet(default)] pub sales: u32 },
    |till, sale| (till.euros, till.sales) = (till.euros + u32::from(sale.euros * sale.count), till.sales + 1)
);
build!(cents, Sale { pub cents: u64 }, till { pub cents: u64 }, |till, sale| till.cents += sale.cents);
build!(renamed, Purchase { pub euros: u16 }, desk { pub euros: u32 }, |till, sale| till.euros += u32::from(sale.euros));

/// The snapshot has a sale of 5 and its timer, and a record after it a sale of 7.
fn old_journal() -> Scratch {
    let folder = Scratch::default();
    let mut shop = start(&folder, first::Shop::default());
    shop.fire(first::Sale { euros: 5 }).unwrap();
    drop(shop.shutdown().unwrap());
    fire_and_kill(&folder, first::Shop::default(), [first::Sale { euros: 7 }]);
    folder
}

fn after_two_hours<W: eventwire::journal::JournalWiring>(journal: &Journal, shop: W) -> W {
    let mut shop = journal.start(shop).unwrap().inline().unwrap();
    shop.advance(Duration::from_hours(2)).unwrap();
    shop.shutdown().unwrap().into_wiring()
}

#[test]
fn a_layout_that_reads_the_old_one_needs_nothing() {
    let folder = old_journal();
    let till = after_two_hours(&Journal::folder(&folder), longer::Shop::default()).till;
    assert_eq!((till.euros, till.sales), (24, 3));
}

#[test]
fn any_other_is_refused_by_field_and_nothing_is_touched() {
    let folder = old_journal();
    let (before, error) =
        (contents(&folder), refusal(&Journal::folder(&folder), cents::Shop::default()));
    assert_eq!(error.kind(), JournalErrorKind::Incompatible);
    let text = error.to_string();
    for part in [
        "the state of the field `till` has changed",
        "Till.euros",
        "the input `Sale` has changed",
        "Sale.euros",
        "the own event `Again`",
    ] {
        assert!(text.contains(part), "{text}");
    }
    assert_eq!(contents(&folder), before);
}

fn in_cents(folder: &Scratch) -> Journal {
    let sale = |old: first::Sale| cents::Sale { cents: u64::from(old.euros) * 100 };
    Journal::folder(folder)
        .upgrade(sale)
        .upgrade(move |old: first::Again| cents::Again(sale(old.0)))
        .upgrade(|old: first::till::Till| cents::till::Till { cents: u64::from(old.euros) * 100 })
}

#[test]
fn conversions_upgrade_states_timers_and_records_once() {
    let folder = old_journal();
    let sales = in_cents(&folder)
        .records::<cents::Shop>()
        .unwrap()
        .flatten()
        .filter_map(|record| record.decode());
    assert_eq!(sales.map(|sale: cents::Sale| sale.cents).collect::<Vec<_>>(), [500, 700]);
    let mut shop = in_cents(&folder).start(cents::Shop::default()).unwrap().inline().unwrap();
    shop.fire(cents::Sale { cents: 1 }).unwrap();
    kill(&folder, shop);

    let mut replay = in_cents(&folder).replay(cents::Shop::default()).unwrap();
    replay.run_to(u64::MAX).unwrap();
    assert_eq!(replay.into_wiring().till.cents, 1201);
    assert_eq!(after_two_hours(&Journal::folder(&folder), cents::Shop::default()).till.cents, 2402);
}

#[test]
fn a_conversion_that_panics_is_an_error() {
    let folder = old_journal();
    let journal = Journal::folder(&folder)
        .upgrade(|_: first::till::Till| -> cents::till::Till { panic!("not yet") });
    let error = refusal(&journal, cents::Shop::default()).to_string();
    assert!(error.contains("`till` cannot be upgraded: panicked: not yet"), "{error}");
}

#[test]
fn a_name_that_has_gone_is_refused_until_it_is_renamed_or_removed() {
    let folder = old_journal();
    let error = refusal(&Journal::folder(&folder), renamed::Shop::default()).to_string();
    assert!(
        error.contains("the state of the field `till` is in the journal, but this build has none"),
        "{error}"
    );
    assert!(error.contains("the input `Sale` is in the journal"), "{error}");

    let copy = Scratch::copy_of(&folder);
    let journal = Journal::folder(&copy).renamed("till", "desk").removed("Sale");
    assert_eq!(after_two_hours(&journal, renamed::Shop::default()).desk.euros, 10);
    let journal = Journal::folder(&folder).renamed("till", "desk").renamed("Sale", "Purchase");
    assert_eq!(after_two_hours(&journal, renamed::Shop::default()).desk.euros, 24);
}

#[derive(Event, Packet)]
pub struct Visit(#[event(key)] u8);

#[derive(Event, Packet)]
pub struct Beat;

#[reactor]
mod room {
    #[state]
    #[derive(eventwire::Packet, Default)]
    pub struct Room(pub u8);

    #[on(create)]
    fn visit(room: &mut Room, _: super::Visit) {
        room.0 += 1;
    }
}

#[reactor(own(Beat))]
mod heart {
    use super::*;

    #[state]
    #[derive(Packet, Default)]
    pub struct Heart(pub u8);

    #[on(start)]
    fn start(_: &Heart, cx: &mut Cx) {
        cx.after(Duration::from_hours(1), Beat);
        cx.spawn(async {
            eventwire::time::sleep(Duration::from_hours(1)).await;
            Beat
        });
    }

    #[on]
    fn beat(heart: &mut Heart, _: Beat) {
        heart.0 += 1;
    }
}

#[wiring(together, inputs(Visit))]
struct House {
    rooms: Vec<Entities<u8, room::Room>>,
}

#[wiring(together, inputs(Visit))]
struct LargerHouse {
    heart: heart::Heart,
    rooms: Vec<Entities<u8, room::Room>>,
}

fn rooms(shards: usize) -> Vec<Entities<u8, room::Room>> {
    (0..shards).map(|_| Entities::new(|_| room::Room(0))).collect()
}

fn old_house() -> Scratch {
    let folder = Scratch::default();
    fire_and_kill(&folder, House { rooms: rooms(2) }, [Visit(1)]);
    folder
}

#[test]
fn another_number_of_shards_is_refused() {
    let folder = old_house();
    let error = refusal(&Journal::folder(&folder), House { rooms: rooms(3) });
    assert!(
        error.to_string().contains("the field `rooms` had 2 of its reactors, and now has 3"),
        "{error}"
    );
}

#[test]
fn a_new_field_starts_once_and_keeps_its_timers_and_its_work() {
    let (folder, house) = (old_house(), || LargerHouse { heart: heart::Heart(0), rooms: rooms(2) });
    for _ in 0..3 {
        fire_and_kill(&folder, house(), [Visit(1)]);
    }
    let house = after_two_hours(&Journal::folder(&folder), house());
    let visits: Vec<_> =
        house.rooms.iter().flat_map(Entities::iter).map(|(_, room)| room.0).collect();
    assert_eq!((house.heart.0, visits), (2, vec![4]));
}
