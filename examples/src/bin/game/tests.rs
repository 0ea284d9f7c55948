mod game;

use std::time::Duration;

use eventwire::prelude::*;
use eventwire::wiring::{Handle, LossKind};

use self::game::{FakeAccounts, Game, TICK, address, options};
use crate::bots::{self, Script};
use crate::protocol::Command::{Join, Quit, Run};
use crate::protocol::Notice::{Goodbye, Over, Reachable, Refused, SlowDown, Started, Welcome};
use crate::protocol::Refusal::{AccountsUnavailable, NotLoggedIn, RaceHasBegun, WrongPassword};
use crate::protocol::{Hello, Login, Notice, Request};
use crate::room::CloseRoom;
use crate::server::{COMMANDS_PER_SECOND, Server, TIME_LIMIT};
use crate::sockets::{Addresses, IDLE_TIME, LOGIN_TIME, Sockets};
use crate::token::Token;

fn won_by(name: &str) -> Notice {
    Over { winner: Some(name.into()) }
}

#[test]
fn a_refused_login_lets_no_command_through() {
    let mut game = Game::new();
    game.login(1, "wrong");
    game.login(1, "outage");
    game.send(1, Join(7));
    assert_eq!(game.heard(1), [WrongPassword, AccountsUnavailable, NotLoggedIn].map(Refused));
    assert_eq!(game.headcounts(), [0; 0]);
}

#[test]
fn logins_are_limited_for_each_connection_and_second() {
    let mut game = Game::new();
    (0..4).for_each(|_| game.login(1, "wrong"));
    assert_eq!(game.heard(1)[2..], [Refused(WrongPassword), SlowDown]);
    game.login(2, "right");
    assert!(matches!(game.heard(2)[..], [Welcome(_)]));
    game.wait(Duration::from_secs(1));
    game.login(1, "right");
    assert!(matches!(game.heard(1)[..], [Welcome(_)]));
}

#[test]
fn commands_have_a_limit_of_their_own() {
    let mut game = Game::racing();
    (1..COMMANDS_PER_SECOND).for_each(|_| game.send(1, Run(1)));
    game.send(1, Run(2));
    game.wait(TICK);
    assert_eq!((game.heard(1), game.seen(1)), (vec![SlowDown], vec![vec![1, 0]]));
}

#[test]
fn the_first_at_the_goal_wins_and_no_stride_is_longer_than_three() {
    let mut game = Game::racing();
    for _ in 0..10 {
        game.send(1, Run(2));
        game.send(2, Run(u32::MAX));
        game.wait(TICK);
    }
    assert_eq!(game.seen(2)[8..], [[18, 27], [20, 30]]);
    assert_eq!((game.heard(2), game.headcounts()), (vec![won_by("p2")], vec![]));
}

#[test]
fn when_time_is_up_the_leader_wins_and_a_tie_has_no_winner() {
    for (stride, result) in [(1, won_by("p1")), (0, Over { winner: None })] {
        let mut game = Game::racing();
        game.send(1, Run(stride));
        game.wait(TIME_LIMIT);
        assert_eq!(game.heard(2), [result]);
    }
}

#[test]
fn a_latecomer_is_refused_and_can_join_another_room() {
    let mut game = Game::racing();
    game.seat(3, 7);
    assert_eq!(game.heard(3), [Refused(RaceHasBegun)]);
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
    assert!(game.peer(1).is_closed());
    game.send(2, Quit);
    assert_eq!(game.headcounts(), [0; 0]);
}

#[test]
fn a_silent_session_expires_and_its_room_with_it() {
    let mut game = Game::new();
    game.seat(1, 7);
    game.wait(IDLE_TIME / 2);
    assert_eq!((game.heard(1), game.headcounts()), (vec![], vec![1]));
    game.wait(IDLE_TIME);
    assert!(game.heard(1).contains(&Goodbye) && game.peer(1).is_closed());
    assert_eq!(game.headcounts(), [0; 0]);
}

#[test]
fn a_connection_that_does_not_log_in_is_closed_sooner() {
    let mut game = Game::new();
    game.login(1, "wrong");
    game.admit(2);
    game.wait(LOGIN_TIME * 2);
    assert!(game.peer(1).is_closed() && !game.peer(2).is_closed());
}

#[test]
fn an_operator_closes_one_room() {
    let mut game = Game::racing();
    game.seat(3, 8);
    game.server.fire(CloseRoom(7)).unwrap();
    assert_eq!((game.heard(1), game.headcounts()), (vec![Over { winner: None }], vec![1]));
}

#[test]
fn a_cut_connection_leaves_its_room() {
    let mut game = Game::racing();
    game.peer(1).cut();
    game.wait(TICK);
    assert_eq!((game.headcounts(), game.seen(2)), (vec![1], vec![vec![0]]));
}

#[test]
fn a_connection_that_is_cut_during_its_login_leaves_no_session() {
    let mut game = Game::new();
    game.write(1, &Request::Login(Login { name: "p1".into(), password: "right".into() }));
    game.peer(1).cut();
    game.settle();
    assert!(game.server.monitor().stats().iter().all(|field| field.alive == 0));
}

#[test]
fn a_client_that_has_closed_its_side_gets_all_its_answers() {
    let mut game = Game::new();
    game.write(1, &Request::Command(Run(1)));
    game.write(1, &Request::Login(Login { name: "p1".into(), password: "right".into() }));
    game.peer(1).end();
    game.settle();
    assert!(matches!(game.heard(1)[..], [Refused(NotLoggedIn), Welcome(_), Goodbye]));
}

#[test]
fn a_bad_frame_closes_that_client_alone() {
    let (unknown_tag, too_long) = (&[0, 1, 9][..], &[1, 1][..]);
    for frame in [unknown_tag, too_long] {
        let mut game = Game::racing();
        game.peer(1).write(frame);
        game.send(2, Run(2));
        game.wait(TICK);
        assert!(game.peer(1).is_closed() && !game.peer(2).is_closed());
        assert_eq!((game.heard(1), game.seen(2)), (vec![Goodbye], vec![vec![2]]));
    }
}

#[test]
fn a_datagram_with_a_wrong_token_is_ignored() {
    let mut game = Game::new();
    let (own, other) = (game.admit(1), game.admit(2));
    game.greet(1, own);
    game.greet(9, Hello { token: Token(own.token.0 ^ 1), ..own });
    game.greet(9, Hello { token: other.token, ..own });
    game.send(1, Join(7));
    game.send(2, Join(7));
    game.wait(TICK);
    assert_eq!(game.heard(1), [Reachable, Started]);
    assert!(matches!(game.port.sent()[..], [(to, _)] if to == address(1)));
}

#[test]
fn a_datagram_that_is_no_packet_is_counted() {
    let mut game = Game::new();
    game.port.send_from(address(9), "noise");
    game.settle();
    assert_eq!(game.server.monitor().lost(LossKind::Malformed), 1);
}

#[test]
fn positions_follow_a_player_to_a_new_address() {
    let mut game = Game::racing();
    let hello = game.admit(1);
    game.greet(9, hello);
    game.wait(TICK);
    let recipients: Vec<_> = game.port.sent().into_iter().map(|(to, _)| to).collect();
    assert_eq!(recipients, [address(9), address(2)]);
}

fn on_loopback(flags: &str) -> (Server<FakeAccounts>, Addresses) {
    let (sockets, addresses) = Sockets::bind(address(0)).unwrap();
    (Server::new(sockets, FakeAccounts, &options(flags).unwrap()), addresses)
}

async fn bots_finish_a_race(server: Handle<Server<FakeAccounts>>, addresses: Addresses) {
    let bot = |name, password, stride| Script { name, password, room: 1, stride };
    let bots = [bot("ada", "right", 3), bot("bob", "right", 0), bot("eve", "wrong", 3)];
    // Without datagrams ada would win too, but only at the time limit.
    let results = tokio::time::timeout(TIME_LIMIT, bots::play(addresses, &bots)).await;
    assert_eq!(results.unwrap().unwrap(), [won_by("ada"), won_by("ada"), Refused(WrongPassword)]);
    server.shutdown().await.unwrap();
}

#[tokio::test]
async fn bots_finish_a_race_over_tcp_and_udp() {
    let (server, addresses) = on_loopback("--tick 5");
    bots_finish_a_race(server.spawn(Tokio::new()).unwrap(), addresses).await;
}

#[tokio::test]
async fn bots_finish_a_race_on_threads_with_the_smallest_mailboxes() {
    let (server, addresses) = on_loopback("--tick 1 --capacity 1");
    bots_finish_a_race(server.spawn(Threads::new()).unwrap(), addresses).await;
}

#[test]
fn flags_out_of_range_are_refused() {
    for flags in ["--tick 0", "--tick 1001", "--capacity 0", "--serve 65536", "--host ::1"] {
        assert!(options(flags).is_err(), "{flags}");
    }
}
