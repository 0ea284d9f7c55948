//! What must work without a clock and without threads, and what must say that it cannot.

use std::fmt::Display;
use std::time::{Duration, SystemTime};

use eventwire::future::{Promise, PromiseError};
use eventwire::pool::BoundedPool;
use eventwire::prelude::*;
use eventwire::stream::{ChannelBuilder, Publisher};
use eventwire::time::{self, Clock};
use eventwire::wiring::DeliveryErrorKind;
use futures::FutureExt;
use futures::executor::LocalPool;
use futures::task::LocalSpawnExt;

use crate::game::{
    BACKOFF, Burst, Corrupt, Credit, Fetch, Guests, IDLE_TIMEOUT, Join, Observe, Pulse, Score,
    Scored, Start, Total, TotalAfter, game,
};

pub struct Check {
    pub name: &'static str,
    pub run: fn(),
    /// Part of the message of the panic that it must end in.
    pub panic: Option<&'static str>,
}

macro_rules! checks {
    ($($name:ident: $panic:expr,)+) => {
        &[$(Check { name: stringify!($name), run: $name, panic: $panic }),+]
    };
}

const NO_CLOCK: Option<&str> = Some("this target has no system clock");
const ENDLESS: Option<&str> = Some("this call would block for ever");

pub const CHECKS: &[Check] = checks![
    events_reach_the_shard_of_their_key_and_a_shutdown_returns_the_states: None,
    entities_are_made_by_key_and_end_when_idle: None,
    timers_fire_at_their_own_times_on_the_virtual_clock: None,
    a_handler_reads_the_virtual_time_and_repeatable_random_numbers: None,
    an_async_handler_sleeps_and_asks: None,
    a_handler_that_waits_for_the_outside_goes_on_in_a_later_call: None,
    a_subscription_gets_every_output_and_ends_with_the_wiring: None,
    a_burst_beyond_every_capacity_arrives_whole: None,
    the_monitor_counts_what_each_reactor_handled: None,
    a_reactor_that_fails_is_restarted_after_its_backoff: None,
    packets_are_decoded_into_pooled_values: None,
    a_bounded_pool_expires_values_on_a_manual_clock: None,
    channels_and_broadcasts_carry_items: None,
    a_wait_for_the_outside_with_a_limit_times_out: None,
    a_wiring_without_timers_runs_on_a_local_executor: None,
    spawning_on_threads_fails_and_says_why: None,
    an_ask_that_waits_for_the_outside_panics: ENDLESS,
    an_ask_that_waits_for_the_outside_beside_a_repeating_timer_panics: ENDLESS,
    a_blocking_wait_for_a_promise_panics: ENDLESS,
    reading_the_system_clock_panics: NO_CLOCK,
    a_timer_on_the_system_clock_panics: NO_CLOCK,
];

const SECOND: Duration = Duration::from_secs(1);

fn score(player: impl Display, points: u16) -> Score {
    Score { player: format!("{player}"), points }
}

fn events_reach_the_shard_of_their_key_and_a_shutdown_returns_the_states() {
    let mut game = game().inline().unwrap();
    for points in 1..=3 {
        (0..40).for_each(|player| game.fire(score(player, points)).unwrap());
    }
    assert_eq!(game.ask(Total).unwrap(), 240);
    let ended = game.shutdown().unwrap();
    assert_eq!(ended.ledger.0, 240);
    for board in ended.boards {
        assert!(!board.0.is_empty());
        for first in &board.0 {
            let same = board.0.iter().filter(|other| other.player == first.player);
            assert_eq!(same.map(|score| score.points).collect::<Vec<_>>(), [1, 2, 3]);
        }
    }
}

fn entities_are_made_by_key_and_end_when_idle() {
    let mut game = game().inline().unwrap();
    [1, 2, 1].into_iter().for_each(|room| game.fire(Join(room)).unwrap());
    assert_eq!([1, 2, 3].map(|room| game.ask(Guests(room)).ok()), [Some(2), Some(1), None]);
    game.advance(IDLE_TIMEOUT / 2).unwrap();
    game.fire(Join(2)).unwrap();
    game.advance(IDLE_TIMEOUT * 3 / 4).unwrap();
    assert_eq!([1, 2].map(|room| game.ask(Guests(room)).ok()), [None, Some(2)]);
}

fn timers_fire_at_their_own_times_on_the_virtual_clock() {
    let mut game = game().inline().unwrap();
    let start = game.now();
    game.fire(Start).unwrap();
    game.advance(3 * SECOND).unwrap();
    let signals = game.shutdown_timeout(SECOND).unwrap().referee.0;
    let times: Vec<_> =
        signals.iter().map(|(name, at)| (*name, (*at - start).as_millis())).collect();
    assert_eq!(times, [("tick", 1000), ("tick", 2000), ("whistle", 2500), ("tick", 3000)]);
}

fn a_handler_reads_the_virtual_time_and_repeatable_random_numbers() {
    let run = || {
        let mut game = game().inline().unwrap();
        let (start, date, first) = game.ask(Observe).unwrap();
        assert_eq!((start, date), (game.now(), SystemTime::UNIX_EPOCH));
        assert!(start.checked_sub(3600 * SECOND).is_some());
        game.advance(5 * SECOND).unwrap();
        let (now, later_date, second) = game.ask(Observe).unwrap();
        assert_eq!((now, later_date), (start + 5 * SECOND, date + 5 * SECOND));
        assert_ne!(first, second);
        (first, second)
    };
    assert_eq!(run(), run());
}

fn an_async_handler_sleeps_and_asks() {
    let mut game = game().inline().unwrap();
    let start = game.now();
    game.fire(score("ada", 7)).unwrap();
    assert_eq!(game.ask(TotalAfter(3600 * SECOND)).unwrap(), 7);
    assert_eq!(game.now() - start, 3600 * SECOND);
}

fn a_handler_that_waits_for_the_outside_goes_on_in_a_later_call() {
    let (mut game, (completer, points)) = (game().inline().unwrap(), Promise::pending());
    game.fire(Credit(points)).unwrap();
    game.advance(SECOND).unwrap();
    assert_eq!(game.ask(Total).unwrap(), 0);
    completer.complete(9);
    game.advance(Duration::ZERO).unwrap();
    assert_eq!(game.ask(Total).unwrap(), 9);
}

fn a_subscription_gets_every_output_and_ends_with_the_wiring() {
    let mut game = game().inline().unwrap();
    let mut scored = game.subscribe::<Scored>().unwrap();
    game.fire(score("ada", 1)).unwrap();
    assert_eq!([scored.try_recv(), scored.try_recv()], [Some(Scored(1)), None]);
    game.fire(score("ada", 2)).unwrap();
    game.shutdown().unwrap();
    assert_eq!([scored.recv_blocking(), scored.recv_blocking()], [Some(Scored(2)), None]);
    assert!(scored.has_ended());
}

/// Its queues grow enough to be trimmed, and the ask is held up by the unread subscription.
fn a_burst_beyond_every_capacity_arrives_whole() {
    let mut game = game().inline().unwrap();
    let mut scored = game.subscribe::<Scored>().unwrap();
    assert_eq!(game.ask(Burst(50_000)).unwrap(), 50_000);
    assert_eq!(std::iter::from_fn(|| scored.try_recv()).count(), 50_000);
    assert_eq!(game.ask(Total).unwrap(), 50_000);
}

fn the_monitor_counts_what_each_reactor_handled() {
    let mut game = game().inline().unwrap();
    game.ask(Burst(5)).unwrap();
    [1, 2, 1].into_iter().for_each(|room| game.fire(Join(room)).unwrap());
    let stats = game.monitor().stats();
    let of = |name| stats.iter().find(|reactor| reactor.name == name).unwrap();
    assert_eq!(["referee", "ledger", "rooms"].map(|name| of(name).handled), [1, 6, 3]);
    assert_eq!((of("rooms").alive, of("ledger").queued), (2, 0));
}

fn a_reactor_that_fails_is_restarted_after_its_backoff() {
    let mut game = game().inline().unwrap();
    let start = game.now();
    game.fire(score("ada", 7)).unwrap();
    game.fire(Corrupt).unwrap();
    assert_eq!((game.ask(Total).unwrap(), game.now() - start), (0, BACKOFF));
    assert_eq!(game.monitor().recent_failures().len(), 1);
}

fn packets_are_decoded_into_pooled_values() {
    let bytes = score("ada", 258).encode_to_vec().unwrap();
    assert_eq!(bytes, b"\x03ada\x01\x02");
    assert!(Score::decode(&bytes[..5]).is_err());
    let pool = Pool::<Score>::new();
    for _ in 0..3 {
        let mut pooled = pool.get();
        assert_eq!(*pooled, Score::default());
        pooled.decode_into(&bytes).unwrap();
        assert_eq!(*pooled, score("ada", 258));
    }
    assert_eq!((pool.stats().hits, pool.stats().misses, pool.stats().idle), (2, 1, 1));
    pool.clear();
    assert_eq!(pool.stats().size(), 0);
}

fn a_bounded_pool_expires_values_on_a_manual_clock() {
    let clock = Clock::manual();
    let options = BoundedPool::builder(1, || "7".parse::<u8>()).idle_timeout(SECOND);
    let pool = clock.enter(|| options.build_blocking()).unwrap();
    assert_eq!(*pool.get_blocking().unwrap(), 7);
    assert_eq!(pool.stats().idle, 1);
    clock.advance(SECOND);
    assert_eq!(pool.stats().idle, 0);
}

fn channels_and_broadcasts_carry_items() {
    let ((sender, receiver), publisher) = (ChannelBuilder::unbounded().build(), Publisher::new());
    let mut subscriber = publisher.broadcast().subscribe();
    for number in 0..10_000 {
        sender.send_blocking(number).unwrap();
        publisher.add_blocking(receiver.recv_blocking().unwrap()).unwrap();
        assert_eq!(subscriber.recv_blocking(), Some(number));
    }
}

fn a_wait_for_the_outside_with_a_limit_times_out() {
    let (mut game, (_completer, never)) = (game().inline().unwrap(), Promise::pending());
    assert_eq!(never.wait_timeout(3600 * SECOND), Err(PromiseError::TimedOut));
    let start = game.now();
    let error = game.ask_timeout(Fetch(never), 5 * SECOND).unwrap_err();
    assert_eq!(error.kind(), DeliveryErrorKind::TimedOut);
    assert_eq!(game.now() - start, 5 * SECOND);
    let error = game.shutdown_timeout(SECOND).err().unwrap().to_string();
    assert!(error.contains("referee"), "{error}");
}

fn a_wiring_without_timers_runs_on_a_local_executor() {
    let mut executor = LocalPool::new();
    let game = game().spawn(executor.spawner()).unwrap();
    let play = async move {
        for player in 0..10_000 {
            game.fire(score(player, 2)).await.unwrap();
        }
        game.shutdown().await.unwrap().ledger.0
    };
    let total = executor.spawner().spawn_local_with_handle(play).unwrap();
    executor.run_until_stalled();
    assert_eq!(total.now_or_never(), Some(20_000));
}

fn spawning_on_threads_fails_and_says_why() {
    let error = game().spawn(Threads::new()).err().unwrap().to_string();
    assert!(error.contains("this target has no threads"), "{error}");
}

fn an_ask_that_waits_for_the_outside_panics() {
    let (_completer, never) = Promise::pending();
    drop(game().inline().unwrap().ask(Fetch(never)));
}

fn an_ask_that_waits_for_the_outside_beside_a_repeating_timer_panics() {
    let (mut game, (_completer, never)) = (game().inline().unwrap(), Promise::pending());
    game.fire(Pulse).unwrap();
    drop(game.ask(Fetch(never)));
}

fn a_blocking_wait_for_a_promise_panics() {
    let (_completer, never) = Promise::<u8>::pending();
    drop(never.wait());
}

fn reading_the_system_clock_panics() {
    let _ = time::now();
}

fn a_timer_on_the_system_clock_panics() {
    let (_completer, never) = Promise::<u8>::pending();
    drop(never.timeout(SECOND));
}
