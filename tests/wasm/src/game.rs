//! The wiring that the checks run.

use std::time::{Duration, Instant, SystemTime};

use eventwire::future::Promise;
use eventwire::prelude::*;
use eventwire::reactor::Supervision;
use eventwire::wiring::Entities;

#[derive(Event, Packet, Reset, Default, Debug, PartialEq)]
pub struct Score {
    #[event(key)]
    pub player: String,
    pub points: u16,
}

#[derive(Event, Clone, Debug, PartialEq)]
pub struct Scored(pub u16);

#[derive(Event, Debug)]
#[event(reply = u64)]
pub struct Total;

/// Emits this many `Scored` from one handler, and then replies with the total.
#[derive(Event, Debug)]
#[event(reply = u64)]
pub struct Burst(pub u16);

#[derive(Event, Debug)]
pub struct Join(#[event(key)] pub u32);

#[derive(Event, Debug)]
#[event(reply = u32)]
pub struct Guests(#[event(key)] pub u32);

/// Starts a tick every second, and a whistle after two and a half.
#[derive(Event, Debug)]
pub struct Start;

/// Starts a timer in the ledger that repeats for ever.
#[derive(Event, Debug)]
pub struct Pulse;

/// Makes the ledger fail.
#[derive(Event, Debug)]
pub struct Corrupt;

#[derive(Event, Clone)]
pub struct Signal(&'static str);

#[derive(Event, Debug)]
#[event(reply = (Instant, SystemTime, u64))]
pub struct Observe;

/// Sleeps for this long, and then replies with the total.
#[derive(Event, Debug)]
#[event(reply = u64)]
pub struct TotalAfter(pub Duration);

/// Waits for something outside the wiring, and adds it to the total.
#[derive(Event, Debug)]
pub struct Credit(pub Promise<u16>);

/// Waits for something outside the wiring, and replies with it.
#[derive(Event, Debug)]
#[event(reply = u16)]
pub struct Fetch(pub Promise<u16>);

#[reactor(emits(Scored))]
pub mod board {
    use super::{Score, Scored};

    #[state]
    #[derive(Default)]
    pub struct Board(pub Vec<Score>);

    #[on]
    fn score(board: &mut Board, score: Score, cx: &mut Cx) {
        cx.emit(Scored(score.points));
        board.0.push(score);
    }
}

#[reactor(own(Signal))]
pub mod ledger {
    use std::time::Duration;

    use super::{Corrupt, Pulse, Scored, Signal, Total};

    #[state]
    pub struct Ledger(pub u64);

    #[on]
    fn scored(ledger: &mut Ledger, scored: &Scored) {
        ledger.0 += u64::from(scored.0);
    }

    #[on]
    fn pulse(_: &Ledger, _: Pulse, cx: &mut Cx) {
        cx.every(Duration::from_secs(1), Signal("pulse"));
    }

    #[on]
    fn signal(_: &Ledger, _: Signal) {}

    #[on]
    fn corrupt(_: &Ledger, _: Corrupt) -> Result<(), &'static str> {
        Err("corrupt")
    }

    #[on]
    fn total(ledger: &Ledger, _: Total) -> u64 {
        ledger.0
    }
}

#[reactor]
pub mod room {
    use super::{Guests, Join};

    #[state]
    pub struct Room(pub u32);

    #[on(create)]
    fn join(room: &mut Room, _: Join) {
        room.0 += 1;
    }

    #[on]
    fn guests(room: &Room, _: Guests) -> u32 {
        room.0
    }
}

#[reactor(emits(Scored), asks(Total), own(Signal))]
pub mod referee {
    use std::time::{Duration, Instant, SystemTime};

    use super::{Burst, Credit, Fetch, Observe, Scored, Signal, Start, Total, TotalAfter};

    #[state]
    pub struct Referee(pub Vec<(&'static str, Instant)>);

    #[on]
    fn start(_: &Referee, _: Start, cx: &mut Cx) {
        cx.every(Duration::from_secs(1), Signal("tick"));
        cx.after(Duration::from_millis(2500), Signal("whistle"));
    }

    #[on]
    fn signal(referee: &mut Referee, signal: &Signal, cx: &mut Cx) {
        referee.0.push((signal.0, cx.now()));
    }

    #[on]
    async fn burst(_: &Referee, burst: Burst, cx: &mut Cx) -> u64 {
        (0..burst.0).for_each(|_| cx.emit(Scored(1)));
        cx.ask(Total).await.unwrap()
    }

    #[on]
    fn observe(_: &Referee, _: Observe, cx: &mut Cx) -> (Instant, SystemTime, u64) {
        (cx.now(), cx.system_time(), cx.random())
    }

    #[on]
    async fn total_after(_: &Referee, after: TotalAfter, cx: &mut Cx) -> u64 {
        eventwire::time::sleep(after.0).await;
        cx.ask(Total).await.unwrap()
    }

    #[on]
    async fn credit(_: &Referee, credit: Credit, cx: &mut Cx) {
        cx.emit(Scored(credit.0.await.unwrap()));
    }

    #[on]
    async fn fetch(_: &Referee, fetch: Fetch) -> u16 {
        fetch.0.await.unwrap()
    }
}

#[wiring(
    inputs(
        Score, Total, Burst, Join, Guests, Start, Pulse, Observe, TotalAfter, Credit, Fetch,
        Corrupt
    ),
    outputs(Scored)
)]
pub struct Game {
    pub boards: Vec<board::Board>,
    #[supervise(Supervision::restart(|_| ledger::Ledger(0)).backoff(BACKOFF, BACKOFF))]
    pub ledger: ledger::Ledger,
    pub rooms: Entities<u32, room::Room>,
    pub referee: referee::Referee,
}

pub const BACKOFF: Duration = Duration::from_secs(2);
pub const IDLE_TIMEOUT: Duration = Duration::from_mins(1);

pub fn game() -> Game {
    Game {
        boards: (0..4).map(|_| board::Board::default()).collect(),
        ledger: ledger::Ledger(0),
        rooms: Entities::new(|_| room::Room(0)).idle_timeout(IDLE_TIMEOUT),
        referee: referee::Referee(Vec::new()),
    }
}
