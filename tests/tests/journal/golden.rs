//! Journal format 1. The files in `format-1` hold what `write` gave when that format was made, and never change.

use eventwire::journal::Journal;
use eventwire::net::{CloseReason, Closed, ConnectionId, Opened};
use eventwire::packet::Line;
use eventwire::prelude::*;
use eventwire_tests::Scratch;

use crate::files::{File, counted, number, take, varint};
use crate::shop::{Count, MINUTE, Put, Reminded, Shop, shop};
use crate::{records, snapshots};

fn put(cart: &str, item: u16) -> Put {
    Put { cart: cart.into(), item }
}

/// A run that is shut down, one that fails, and one that skips that failure and is killed.
fn write(folder: &Scratch) {
    let journal = Journal::folder(folder).keep_snapshots(9);
    let mut running = journal.start(shop()).unwrap().inline().unwrap();
    [put("ann", 1), put("bob", 2)].into_iter().for_each(|put| running.fire(put).unwrap());
    running
        .fire(Opened::<Line>::new(ConnectionId::from(1), Some(([10, 0, 0, 1], 80).into())))
        .unwrap();
    running.advance(MINUTE * 8).unwrap();
    drop(running.shutdown().unwrap());

    let mut running = journal.start(shop()).unwrap().inline().unwrap();
    running.advance(MINUTE * 3).unwrap();
    let failure = running
        .fire(Opened::<Line>::new(ConnectionId::from(13), None))
        .unwrap_err()
        .failure()
        .cloned()
        .unwrap();
    drop(running);

    let mut running =
        journal.skip(failure.position().unwrap()).start(shop()).unwrap().inline().unwrap();
    running.fire(Opened::<Line>::new(ConnectionId::from(2), None)).unwrap();
    running.fire(Closed::<Line>::new(ConnectionId::from(2), CloseReason::Ended)).unwrap();
    running.fire(put("bob", 3)).unwrap();
    assert_eq!(running.ask_all(Count).unwrap(), [10, 50]);
    crate::kill(folder, running);
}

pub fn copy() -> Scratch {
    Scratch::copy_of(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/journal/format-1"))
}

fn assert_is_the_shop(shop: &Shop) {
    let mut carts: Vec<_> =
        shop.carts.iter().map(|(name, cart)| (name.as_str(), &cart.items[..], cart.sum)).collect();
    carts.sort_unstable();
    assert_eq!(carts, [("ann", &[1][..], 10), ("bob", &[2, 3], 50)]);
    assert_eq!(shop.door.0[..6], ["Some(10.0.0.1:80)", "stop", "Lost", "round", "None", "Ended"]);
}

#[test]
fn it_is_listed_and_replayed_from_each_snapshot() {
    let folder = copy();
    let listed: Vec<_> = records::<Shop>(&folder).iter().map(ToString::to_string).collect();
    assert_eq!(listed, include_str!("format-1/records.txt").lines().collect::<Vec<_>>());
    assert_eq!(snapshots(&folder).len(), 3);
    for snapshot in snapshots(&folder) {
        let mut replay = Journal::folder(&folder).since(snapshot).replay(shop()).unwrap();
        replay.run_to(u64::MAX).unwrap();
        assert_is_the_shop(&replay.into_wiring());
    }
}

#[test]
fn it_is_recovered_with_its_timers_and_written_to() {
    let folder = copy();
    let recovered = Journal::folder(&folder).start(shop()).unwrap();
    assert_eq!((recovered.recovery().changed, &recovered.recovery().torn), (0, &None));
    assert_is_the_shop(&recovered.into_wiring());

    let mut running = crate::start(&folder, shop());
    let mut reminders = running.subscribe::<Reminded>().unwrap();
    running.advance(MINUTE * 10).unwrap();
    let items: Vec<_> =
        std::iter::from_fn(|| reminders.try_recv()).map(|reminded| reminded.0).collect();
    assert!(
        items.contains(&1) && items.iter().filter(|item| **item == 3).count() == 1,
        "{items:?}"
    );
    assert_is_the_shop(&running.shutdown().unwrap().into_wiring());
}

fn list<T>(bytes: &mut &[u8], mut item: impl FnMut(&mut &[u8]) -> T) -> Vec<T> {
    (0..varint(bytes)).map(|_| item(bytes)).collect()
}

fn optional<T>(bytes: &mut &[u8], value: impl FnOnce(&mut &[u8]) -> T) -> Option<T> {
    (number(bytes, 1) == 1).then(|| value(bytes))
}

fn text(bytes: &mut &[u8]) -> String {
    String::from_utf8(counted(bytes).into()).unwrap()
}

fn catalog(bytes: &mut &[u8]) -> String {
    let kind =
        |bytes: &mut &[u8]| (number(bytes, 1), text(bytes), text(bytes), text(bytes).is_empty());
    format!("{:?}", list(bytes, kind))
}

fn value(bytes: &mut &[u8]) -> String {
    format!("{}:{:?}", varint(bytes), counted(bytes))
}

fn life(bytes: &mut &[u8]) -> String {
    let restarts = list(bytes, |bytes| number(bytes, 8)).len();
    let agenda = [8, 1, 4, 4].map(|len| number(bytes, len));
    let entry = |bytes: &mut &[u8]| {
        let (id, tag, _time_or_feed) = (number(bytes, 8), number(bytes, 1), number(bytes, 8));
        let rest = match tag {
            0 => value(bytes),
            1 => format!("{:?} {}", take(bytes, 12), value(bytes)),
            2 => format!("{:?}", take(bytes, 12)),
            _ => format!("{} {:?}", number(bytes, 1), optional(bytes, |bytes| number(bytes, 4))),
        };
        (id, tag, rest)
    };
    format!("{restarts} {agenda:?} {:?}", list(bytes, entry))
}

fn node(bytes: &mut &[u8]) -> String {
    let head = (text(bytes), varint(bytes));
    if number(bytes, 1) == 0 {
        return format!("{head:?} {} {}", value(bytes), life(bytes));
    }
    let last_id = number(bytes, 8);
    let alive = list(bytes, |bytes| (value(bytes), value(bytes), optional(bytes, life)));
    let vacant = list(bytes, |bytes| number(bytes, 4));
    let idle = list(bytes, |bytes| (number(bytes, 4), take(bytes, 8).len()));
    format!("{head:?} {last_id} {alive:?} {vacant:?} {idle:?}")
}

/// All that is in the files, but for what depends on the time or on chance.
fn outline(folder: &Scratch) -> Vec<String> {
    let mut lines = Vec::new();
    for path in folder.files(".snapshot") {
        let file = File::read(&path);
        let bytes = &mut &file.body()[..];
        assert_eq!([4, 8].map(|len| number(bytes, len)), [1, file.position]);
        let _reading_and_seed = take(bytes, 28);
        let counts = [8, 8].map(|len| number(bytes, len));
        let counts = (counts, list(bytes, |bytes| number(bytes, 8)).len());
        let kinds = catalog(bytes);
        let connections = list(bytes, |bytes| (number(bytes, 4), number(bytes, 8)));
        lines.push(format!("{counts:?} {kinds} {connections:?} {:?}", list(bytes, node)));
        assert!(bytes.is_empty() && file.frames.last().unwrap().is_empty());
    }
    for path in folder.files(".log") {
        let bytes = &mut &File::read(&path).body()[..];
        while !bytes.is_empty() {
            let (what, subject, kind, mut body) =
                (number(bytes, 1), varint(bytes), varint(bytes), counted(bytes));
            let (outcome, digest, body) = (number(bytes, 1), number(bytes, 4), &mut body);
            let (body, digest) = match what {
                0 => {
                    let (format, _seed, kinds) = (number(body, 4), number(body, 8), catalog(body));
                    let skipped = list(body, |body| number(body, 8)).len();
                    (format!("{format} {kinds} {skipped} {body:?}"), digest)
                }
                2 => {
                    assert_eq!(body.len(), 20);
                    continue;
                }
                4 => (format!("{body:?}"), 0),
                _ => (format!("{body:?}"), digest),
            };
            lines.push(format!("{what} {subject} {kind} {body} {outcome} {digest}"));
        }
    }
    lines
}

#[test]
fn this_build_writes_the_same_and_the_manual_describes_it() {
    let folder = Scratch::default();
    write(&folder);
    assert_eq!(outline(&folder), outline(&copy()));
}
