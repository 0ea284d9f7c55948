//! The forms that an entity's key can have, and requests to all entities.

use std::sync::Arc;

use eventwire::event::{Named, NoReply};
use eventwire::prelude::*;
use eventwire::wiring::Entities;
use eventwire_tests::{Runner, on_every_runner};

#[reactor]
mod tally {
    #[state]
    pub struct Tally<E>(pub u32, pub std::marker::PhantomData<fn(E)>);

    #[on(create)]
    fn count<E>(tally: &mut Tally<E>, _: E) {
        tally.0 += 1;
    }
}

/// Fires the events at entities with this type of key. Gives their keys and counts, and the failures.
macro_rules! tally {
    ($key:ty, $event:ty, $events:expr) => {{
        #[wiring(inputs($event))]
        struct App(Entities<$key, tally::Tally<$event>>);

        let entities = Entities::new(|_| tally::Tally(0, std::marker::PhantomData));
        let mut app = App(entities).inline().unwrap();
        $events.into_iter().for_each(|event| app.fire(event).unwrap());
        let failures = app.monitor().recent_failures();
        let states = app.shutdown().unwrap().0.into_states();
        (states.map(|(key, tally)| (key, tally.0)).collect::<Vec<_>>(), failures)
    }};
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Stock(u16);

struct Header {
    code: [u8; 2],
    stock: Stock,
}

#[derive(Event)]
#[event(key = 0.code)]
struct ByCode(Header);

#[derive(Event)]
#[event(key = 0.stock)]
struct ByStock(Header);

#[derive(Event)]
struct ByPair(#[event(key)] String, #[event(key)] u8);

#[derive(Event)]
enum ByVariant {
    Left(#[event(key)] u8),
    Right(#[event(key)] u8),
}

#[derive(Event)]
struct ByAny<K: Named>(#[event(key)] K);

fn headers() -> [Header; 3] {
    [1, 2, 1].map(|number| Header { code: [number; 2], stock: Stock(number.into()) })
}

#[test]
fn a_key_is_a_path_a_tuple_or_a_field_of_each_variant() {
    assert_eq!(tally!([u8; 2], ByCode, headers().map(ByCode)).0, [([1, 1], 2), ([2, 2], 1)]);
    assert_eq!(tally!(Stock, ByStock, headers().map(ByStock)).0, [(Stock(1), 2), (Stock(2), 1)]);
    let pairs = [1, 2, 1].map(|number| Arc::new(ByPair("a".into(), number)));
    let counts = [(("a".into(), 1), 2), (("a".into(), 2), 1)];
    assert_eq!(tally!((String, u8), Arc<ByPair>, pairs).0, counts);
    assert_eq!(tally!(u8, ByVariant, [ByVariant::Left(1), ByVariant::Right(1)]).0, [(1, 2)]);
    assert_eq!(tally!(char, ByAny<char>, [ByAny('a')]).0, [('a', 1)]);
}

#[derive(Event)]
pub struct Open(#[event(key)] u32);

#[derive(Event, Clone)]
#[event(reply = u32)]
pub struct Number;

#[derive(Event)]
#[event(reply = Vec<u32>)]
pub struct Survey;

#[reactor]
mod member {
    use super::*;

    #[state]
    pub struct Member(pub u32);

    #[on(create)]
    fn open(_: &Member, _: Open) {}

    #[on(every_shard)]
    async fn number(member: &Member, _: Number) -> u32 {
        eventwire::time::sleep(std::time::Duration::from_micros((9 - member.0).into())).await;
        member.0
    }
}

#[reactor(asks_all(Number))]
mod surveyor {
    use super::*;

    #[state]
    pub struct Surveyor;

    #[on]
    async fn survey(_: &Surveyor, _: Survey, cx: &mut Cx) -> Result<Vec<u32>, NoReply> {
        cx.ask_all(Number).await
    }
}

#[wiring(inputs(Open, Survey))]
struct Club(Entities<u32, member::Member>, surveyor::Surveyor);

on_every_runner!(asking_all_gathers_the_reply_of_every_entity);

fn asking_all_gathers_the_reply_of_every_entity(runner: Runner) {
    let mut club = runner.start(Club(Entities::new(|&id| member::Member(id)), surveyor::Surveyor));
    assert_eq!(club.ask(Survey).unwrap(), [0_u32; 0]);
    [3, 1, 2].into_iter().for_each(|id| club.fire(Open(id)).unwrap());
    assert_eq!(club.ask(Survey).unwrap(), [3, 1, 2]);
}

#[wiring(inputs(Open, Number))]
struct Members(Entities<u32, member::Member>);

#[test]
fn all_entities_can_be_asked_from_outside() {
    let mut members = Members(Entities::new(|&id| member::Member(id))).inline().unwrap();
    assert_eq!(members.ask_all(Number).unwrap(), [0_u32; 0]);
    [2, 1].into_iter().for_each(|id| members.fire(Open(id)).unwrap());
    assert_eq!(members.ask_all(Number).unwrap(), [2, 1]);
}

#[derive(Hash)]
pub struct DeviceId(u32);

pub struct Address {
    device: DeviceId,
}

#[derive(Event)]
#[event(key = 0.device)]
pub struct Hello(Address);

#[reactor]
mod device {
    #[state]
    pub struct Device;

    #[on(create)]
    fn hello(_: &Device, _: Box<super::Hello>) {}
}

#[test]
fn a_path_to_a_type_of_the_users_that_is_not_the_key_is_a_failure_to_start() {
    #[wiring(inputs(Box<Hello>))]
    struct Gateway {
        devices: Entities<u32, device::Device>,
    }

    let failure = Gateway { devices: Entities::new(|_| device::Device) }.inline().unwrap_err();
    assert_eq!(failure.reactor(), "devices");
    assert!(
        failure.to_string().ends_with("DeviceId`, but that of these entities is a `u32`"),
        "{failure}"
    );
}
