use std::io;
use std::time::Duration;

use clap::Parser;
use eventwire::prelude::*;
use eventwire::wiring::{Inline, LossKind, Subscription};

use crate::Options;
use crate::auth::Accounts;
use crate::bots::{self, Bot};
use crate::client::Action::{Join, Quit, Run};
use crate::client::Notice::{At, Goodbye, Over, Refused, SlowDown, Started, Welcome};
use crate::client::{Action, Command, ConnectionId, Login, Notice, ToClient};
use crate::room::{Close, Headcount};
use crate::server::{COMMANDS_PER_SECOND, IDLE_TIME, Server, TIME_LIMIT};

const TICK: Duration = Duration::from_millis(500);

/// The password says how it answers.
struct FakeAccounts;

impl Accounts for FakeAccounts {
    fn verify(&mut self, _: &str, password: &str) -> io::Result<bool> {
        match password {
            "outage" => Err(io::ErrorKind::TimedOut.into()),
            _ => Ok(password == "right"),
        }
    }
}

fn options(flags: &str) -> Result<Options, clap::Error> {
    Options::try_parse_from(["game"].into_iter().chain(flags.split(' ')))
}

fn won_by(name: &str) -> Notice {
    Over { winner: Some(name.into()) }
}

struct Game {
    server: Inline<Server<FakeAccounts>>,
    notices: Subscription<ToClient>,
}

impl Game {
    fn new() -> Self {
        let server = Server::new(FakeAccounts, &options("--tick 500").unwrap()).inline().unwrap();
        Self { notices: server.subscribe().unwrap(), server }
    }

    /// Connections 1 and 2 race in room 7.
    fn racing() -> Self {
        let mut game = Self::new();
        game.seat(1, 7);
        game.seat(2, 7);
        assert_eq!(game.heard(1), [Welcome, Started]);
        game
    }

    fn login(&mut self, connection: ConnectionId, password: &str) {
        let (name, password) = (format!("p{connection}"), password.into());
        self.server.fire(Login { connection, name, password }).unwrap();
    }

    fn send(&mut self, connection: ConnectionId, action: Action) {
        self.server.fire(Command(connection, action)).unwrap();
    }

    fn seat(&mut self, connection: ConnectionId, room: u32) {
        self.login(connection, "right");
        self.send(connection, Join(room));
    }

    fn wait(&mut self, time: Duration) {
        self.server.advance(time).unwrap();
    }

    /// Discards the notices for other connections.
    fn heard(&mut self, connection: ConnectionId) -> Vec<Notice> {
        let all = std::iter::from_fn(|| self.notices.try_recv());
        all.filter(|notice| notice.0 == connection).map(|notice| notice.1).collect()
    }

    fn headcounts(&mut self) -> Vec<usize> {
        let mut counts = self.server.ask_all(Headcount).unwrap();
        counts.sort_unstable();
        counts
    }
}

#[test]
fn a_refused_login_makes_no_session() {
    let mut game = Game::new();
    game.login(1, "wrong");
    game.login(1, "outage");
    game.send(1, Join(7));
    let refusals = [Refused("wrong name or password"), Refused("accounts are unavailable")];
    assert_eq!(game.heard(1), refusals);
    assert_eq!(game.server.monitor().lost(LossKind::Absent), 1);
}

#[test]
fn logins_are_limited_for_each_connection_and_second() {
    let mut game = Game::new();
    (0..4).for_each(|_| game.login(1, "wrong"));
    assert_eq!(game.heard(1)[2..], [Refused("wrong name or password"), SlowDown]);
    game.login(2, "right");
    assert_eq!(game.heard(2), [Welcome]);
    game.wait(Duration::from_secs(1));
    game.login(1, "right");
    assert_eq!(game.heard(1), [Welcome]);
}

#[test]
fn commands_have_a_limit_of_their_own() {
    let mut game = Game::racing();
    (1..COMMANDS_PER_SECOND).for_each(|_| game.send(1, Run(1)));
    game.send(1, Run(2));
    game.wait(TICK);
    assert_eq!(game.heard(1), [SlowDown, At(1)]);
}

#[test]
fn the_first_at_the_goal_wins_and_no_stride_is_longer_than_three() {
    let mut game = Game::racing();
    for _ in 0..10 {
        game.send(1, Run(2));
        game.send(2, Run(u32::MAX));
        game.wait(TICK);
    }
    assert_eq!(game.heard(2)[8..], [At(27), At(30), won_by("p2")]);
    assert_eq!(game.headcounts(), [0; 0]);
}

#[test]
fn when_time_is_up_the_leader_wins_and_a_tie_has_no_winner() {
    for (stride, result) in [(1, won_by("p1")), (0, Over { winner: None })] {
        let mut game = Game::racing();
        game.send(1, Run(stride));
        game.wait(TIME_LIMIT);
        assert_eq!(game.heard(2).last(), Some(&result));
    }
}

#[test]
fn a_latecomer_is_refused_and_can_join_another_room() {
    let mut game = Game::racing();
    game.seat(3, 7);
    assert_eq!(game.heard(3), [Welcome, Refused("the race has begun")]);
    game.send(3, Join(8));
    assert_eq!(game.headcounts(), [1, 2]);
}

#[test]
fn joining_a_room_as_it_ends_makes_a_new_one() {
    let mut game = Game::new();
    game.seat(1, 7);
    game.send(1, Join(7));
    assert_eq!(game.headcounts(), [1]);
}

#[test]
fn a_player_who_quits_gives_up_the_seat() {
    let mut game = Game::racing();
    game.send(1, Quit);
    assert_eq!((game.heard(1), game.headcounts()), (vec![Goodbye], vec![1]));
    game.send(2, Quit);
    assert_eq!(game.headcounts(), [0; 0]);
}

#[test]
fn a_silent_session_expires_and_its_room_with_it() {
    let mut game = Game::new();
    game.seat(1, 7);
    game.wait(IDLE_TIME / 2);
    assert_eq!((game.heard(1), game.headcounts()), (vec![Welcome], vec![1]));
    game.wait(IDLE_TIME);
    assert!(game.heard(1).contains(&Goodbye));
    assert_eq!(game.headcounts(), [0; 0]);
}

#[test]
fn an_operator_closes_one_room() {
    let mut game = Game::racing();
    game.seat(3, 8);
    game.server.fire(Close(7)).unwrap();
    assert_eq!((game.heard(1), game.headcounts()), (vec![Over { winner: None }], vec![1]));
}

#[test]
fn bots_finish_a_race_on_threads_with_the_smallest_mailboxes() {
    let server = Server::new(FakeAccounts, &options("--tick 1 --capacity 1").unwrap());
    let server = server.spawn(Threads::new()).unwrap();
    let bot = |name, password, stride| Bot { name, password, room: 1, stride };
    let bots = [bot("ada", "right", 3), bot("bob", "right", 0), bot("eve", "wrong", 3)];
    let results = bots::play(&server, &bots).unwrap();
    assert_eq!(results, [won_by("ada"), won_by("ada"), Refused("wrong name or password")]);
    server.shutdown_blocking().unwrap();
}

#[test]
fn flags_out_of_range_are_refused() {
    for flags in ["--tick 0", "--tick 1001", "--capacity 0"] {
        assert!(options(flags).is_err(), "{flags}");
    }
}
