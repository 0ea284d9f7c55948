//! Keys that are paths, and which keys can hash alike.

use std::borrow::Cow;
use std::hash::{DefaultHasher, Hasher};
use std::sync::Arc;

use eventwire::event::{EncodeKey, Event};
use eventwire::pool::Pooled;
use eventwire::prelude::*;
use eventwire_tests::{Runner, on_every_runner};

#[derive(Default, Reset)]
pub struct Header {
    stock: String,
    time: u64,
}

fn header(stock: &str, time: u64) -> Header {
    Header { stock: stock.into(), time }
}

#[derive(Event, Default, Reset)]
#[event(key = header.stock)]
pub struct Added {
    header: Header,
}

#[derive(Event)]
#[event(reply = Vec<u64>)]
pub struct Times(#[event(key)] &'static str);

#[derive(Event)]
#[event(key = 0.1.stock)]
struct InTuple((u8, Box<Header>));

#[derive(Event)]
#[event(key = 1.0)]
struct ByIndex((), (String, u8));

#[derive(Event)]
#[event(key = stock)]
struct Whole {
    stock: String,
}

#[derive(Event)]
#[event(key = header.stock)]
struct Generic<T> {
    header: Header,
    _body: T,
}

#[derive(Event)]
#[event(key = 0.1)]
struct ThroughGeneric<T>((T, String));

#[derive(Event)]
struct AnyKey<T: std::fmt::Debug>(#[event(key)] T);

#[derive(Event)]
enum Either {
    #[event(key = 0.stock)]
    Inside(Header),
    Plain(#[event(key)] String),
}

#[reactor]
mod book {
    use super::*;

    #[state]
    #[derive(Default)]
    pub struct Book(Vec<(String, u64)>);

    #[on]
    fn added(book: &mut Book, Added { header }: Added) {
        book.0.push((header.stock, header.time));
    }

    #[on]
    fn times(book: &Book, times: Times) -> Vec<u64> {
        book.0.iter().filter(|(stock, _)| stock == times.0).map(|(_, time)| *time).collect()
    }
}

#[wiring(inputs(Added, Times))]
struct Books(Vec<book::Book>);

on_every_runner!(a_path_and_a_field_with_one_value_reach_one_shard);

fn a_path_and_a_field_with_one_value_reach_one_shard(runner: Runner) {
    let mut books = runner.start(Books((0..4).map(|_| book::Book::default()).collect()));
    for stock in ["A", "B", "C", "D", "E", "F"] {
        (0..5).for_each(|time| books.fire(Added { header: header(stock, time) }).unwrap());
        assert_eq!(books.ask(Times(stock)).unwrap(), [0, 1, 2, 3, 4]);
    }
}

fn hash(event: &impl Event) -> u64 {
    let mut hasher = DefaultHasher::new();
    event.hash_event_key(&mut hasher);
    hasher.finish()
}

#[test]
fn every_form_of_path_hashes_only_the_key() {
    let added = || Added { header: header("A", 1) };
    let mut pooled = Pool::<Added>::new().get();
    *pooled = added();
    let hashes = [
        hash(&added()),
        hash(&Box::new(added())),
        hash(&Arc::new(added())),
        hash(&pooled),
        hash(&InTuple((1, Box::new(header("A", 2))))),
        hash(&ByIndex((), ("A".into(), 3))),
        hash(&Whole { stock: "A".into() }),
        hash(&Generic { header: header("A", 4), _body: 1.5_f32 }),
        hash(&ThroughGeneric((1.5_f32, "A".into()))),
        hash(&Either::Inside(header("A", 5))),
        hash(&AnyKey("A")),
        hash(&Either::Plain("A".into())),
    ];
    assert_eq!(hashes, [hash(&Times("A")); 12]);
    assert_ne!(hash(&Times("B")), hashes[0]);
}

/// Encodes as the key of its event.
struct KeyOf<E>(E);

impl<E: EncodeKey> KeyOf<E> {
    fn bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.0.encode_event_key(&mut eventwire::packet::Writer::new(&mut bytes)).unwrap();
        bytes
    }
}

#[test]
fn a_path_encodes_as_its_field() {
    assert_eq!(KeyOf(Added { header: header("AB", 1) }).bytes(), b"\x02AB");
    assert_eq!(KeyOf(Either::Inside(header("AB", 1))).bytes(), b"\x02AB");
    assert_eq!(KeyOf(Generic { header: header("AB", 1), _body: () }).bytes(), b"\x02AB");
}

#[derive(Hash)]
struct Own(u32);

macro_rules! shape {
    ($($key:ty),+) => {{
        #[derive(Event)]
        struct Keyed($(#[event(key)] $key),+);
        Keyed::KEY_SHAPE
    }};
}

#[test]
fn shapes_differ_exactly_where_keys_cannot_hash_alike() {
    let families: [&[u64]; 6] = [
        &[shape!(u32), shape!(u64), shape!(i8), shape!(char), shape!(Box<u16>), shape!((), u8)],
        &[shape!(String), shape!(&'static str), shape!(Arc<str>), shape!(Cow<'static, str>)],
        &[shape!(Vec<u8>), shape!([u8; 8]), shape!(Box<[u8]>), shape!(&'static [i8])],
        &[shape!(Vec<u32>), shape!([i32; 2])],
        &[shape!(u8, String), shape!((u64, Box<str>))],
        &[shape!(String, u8)],
    ];
    for (index, family) in families.iter().enumerate() {
        assert!(family.iter().all(|shape| *shape == family[0] && *shape != 0), "{family:x?}");
        assert!(families[..index].iter().all(|other| other[0] != family[0]));
    }
    let paths = [Added::KEY_SHAPE, <Pooled<Added>>::KEY_SHAPE, Either::KEY_SHAPE];
    assert_eq!(paths, [shape!(String); 3]);
}

#[test]
fn a_shape_that_is_not_certain_is_unknown() {
    #[derive(Event)]
    #[expect(dead_code)]
    enum Mixed {
        Number(#[event(key)] u32),
        Name(#[event(key)] String),
    }

    #[derive(Event)]
    #[event(key = 0.0)]
    struct WithoutEncoding((Own,));

    let shapes = [shape!(Own), shape!(u8, Own), shape!(Vec<String>), Mixed::KEY_SHAPE];
    assert_eq!((shapes, WithoutEncoding::KEY_SHAPE), ([0; 4], 0));
}
