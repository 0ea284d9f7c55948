//! Keys, split enums, smart pointers, and events that look alike.

use std::sync::Arc;

use eventwire::prelude::*;
use eventwire::wiring::DeliveryErrorKind;
use eventwire_tests::{Log, Runner, on_every_runner};

on_every_runner!(
    a_split_enum_reaches_the_handler_of_its_payload,
    pointers_to_an_event_keep_its_key_and_reply,
    events_with_equal_keys_share_a_shard,
    events_of_one_name_stay_distinct,
);

#[derive(Event, Reset, Default, Debug, PartialEq)]
pub struct Join(#[event(key)] String);

#[derive(Event, Clone, Debug, PartialEq)]
pub struct Leave;

#[derive(Event, Debug, PartialEq)]
#[event(split)]
pub enum Presence {
    Join(Box<Join>),
    Leave(Leave),
}

#[derive(Event, Debug, PartialEq)]
#[event(split)]
pub enum Message {
    Presence(Presence),
    Hello(Join),
}

#[derive(Event)]
#[event(reply = usize)]
pub struct Visits(#[event(key)] &'static str);

#[reactor]
mod room {
    use super::{Arc, Join, Leave, Pooled, Visits};

    #[state]
    #[derive(Default, Clone)]
    pub struct Room(pub Vec<String>);

    #[on(optional)]
    fn plain(room: &mut Room, join: Join) {
        room.0.push(format!("plain {}", join.0));
    }

    #[on(optional)]
    #[expect(clippy::boxed_local, reason = "the box is the event")]
    fn boxed(room: &mut Room, join: Box<Join>) {
        room.0.push(format!("boxed {}", join.0));
    }

    #[on(optional)]
    fn shared(room: &mut Room, join: Arc<Join>) {
        room.0.push(format!("shared {}", join.0));
    }

    #[on(optional)]
    fn pooled(room: &mut Room, join: Pooled<Join>) {
        room.0.push(format!("pooled {}", join.0));
    }

    #[on(optional, every_shard)]
    fn leave(room: &mut Room, _: Leave) {
        room.0.push("leave".into());
    }

    #[on(optional)]
    fn visits(room: &Room, visits: Arc<Visits>) -> usize {
        room.0.iter().filter(|entry| entry.ends_with(visits.0)).count()
    }
}

#[wiring(inputs(Message, Join, Arc<Join>, Pooled<Join>, Arc<Visits>))]
struct House(Vec<room::Room>);

fn house() -> House {
    House(vec![room::Room::default(); 5])
}

fn a_split_enum_reaches_the_handler_of_its_payload(runner: Runner) {
    let mut app = runner.start(house());
    app.fire(Message::Hello(Join("ada".into()))).unwrap();
    app.fire(Message::Presence(Presence::Join(Box::new(Join("ada".into()))))).unwrap();
    app.fire(Message::Presence(Presence::Leave(Leave))).unwrap();
    let mut rooms: Vec<_> =
        app.shutdown().unwrap().0.iter().map(|room| room.0.join(", ")).collect();
    rooms.sort();
    assert_eq!(rooms, ["leave", "leave", "leave", "leave", "plain ada, boxed ada, leave"]);
}

#[test]
fn a_refused_split_enum_comes_back_whole() {
    let app = house().spawn(Threads::new()).unwrap();
    app.shutdown_blocking().unwrap();
    let error = app.try_fire(Message::Presence(Presence::Leave(Leave))).unwrap_err();
    assert_eq!(error.kind(), DeliveryErrorKind::Closed);
    assert_eq!(error.into_event(), Some(Message::Presence(Presence::Leave(Leave))));
}

fn pointers_to_an_event_keep_its_key_and_reply(runner: Runner) {
    let (mut app, pool) = (runner.start(house()), Pool::<Join>::new());
    for name in ["ada", "grace", "edsger", "barbara"] {
        let mut pooled = pool.get();
        pooled.0.push_str(name);
        app.fire(pooled).unwrap();
        app.fire(Join(name.into())).unwrap();
        app.fire(Arc::new(Join(name.into()))).unwrap();
        assert_eq!(app.ask(Arc::new(Visits(name))).unwrap(), 3);
    }
}

#[derive(Event)]
pub enum Move {
    Walk {
        #[event(key)]
        world: u8,
        #[event(key)]
        player: u64,
        steps: u32,
    },
    Jump(u32, #[event(key)] u32, #[event(key)] u16),
}

#[reactor]
mod zone {
    use super::Move;

    #[state]
    #[derive(Default, Clone)]
    pub struct Zone(pub Vec<(u32, usize)>);

    #[on]
    fn moved(zone: &mut Zone, moved: Move, cx: &mut Cx) {
        let (Move::Walk { steps: tag, .. } | Move::Jump(tag, ..)) = moved;
        zone.0.push((tag, cx.shard()));
    }
}

fn events_with_equal_keys_share_a_shard(runner: Runner) {
    #[wiring(inputs(Move))]
    struct World(Vec<zone::Zone>);

    let mut app = runner.start(World(vec![zone::Zone::default(); 4]));
    for player in 0..64_u16 {
        app.fire(Move::Walk { world: 1, player: player.into(), steps: player.into() }).unwrap();
        app.fire(Move::Jump(player.into(), 1, player)).unwrap();
    }
    for (index, zone) in app.shutdown().unwrap().0.iter().enumerate() {
        let (pairs, odd) = zone.0.as_chunks();
        assert!(!pairs.is_empty() && odd.is_empty());
        assert!(pairs.iter().all(|[walk, jump]| walk == jump && walk.1 == index), "{pairs:?}");
    }
}

mod http {
    #[derive(eventwire::Event)]
    pub struct Closed;
}

mod mqtt {
    #[derive(eventwire::Event)]
    pub struct Closed;
}

#[reactor]
mod gateway {
    use super::{Log, http, mqtt};

    #[state]
    pub struct Gateway(pub Log<&'static str>);

    #[on]
    fn web(gateway: &Gateway, _: http::Closed) {
        gateway.0.push("http");
    }

    #[on]
    fn broker(gateway: &Gateway, _: mqtt::Closed) {
        gateway.0.push("mqtt");
    }
}

fn events_of_one_name_stay_distinct(runner: Runner) {
    #[wiring(inputs(http::Closed, mqtt::Closed))]
    struct App(gateway::Gateway);

    let mut app = runner.start(App(gateway::Gateway(Log::default())));
    app.fire(mqtt::Closed).unwrap();
    app.fire(http::Closed).unwrap();
    assert_eq!(app.shutdown().unwrap().0.0.entries(), ["mqtt", "http"]);
    assert_eq!(format!("{:?}", gateway::Input::MqttClosed(mqtt::Closed)), "MqttClosed(..)");
}
