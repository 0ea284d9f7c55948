//! A journal in a stream.

#[path = "../journal/bank.rs"]
mod bank;

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use async_nats::jetstream::{self, stream::Config};
use eventwire::journal::{Journal, JournalErrorKind, Journaled};
use eventwire::prelude::*;
use eventwire::wiring::Handle;
use eventwire_tests::{NatsServer, eventually};

use self::bank::{Balance, Bank, Changed, Deposit, Withdraw};

fn journal(address: &str) -> Journal {
    Journal::stream(address, "BANK").take_over_after(Duration::from_millis(700))
}

fn run(bank: Journaled<Bank>) -> Handle<Journaled<Bank>> {
    bank.spawn(Threads::new()).unwrap()
}

fn start(journal: &Journal) -> Handle<Journaled<Bank>> {
    run(journal.start(Bank::default()).unwrap())
}

/// Returns the balance once they are durable.
fn deposit(bank: &Handle<Journaled<Bank>>, count: u64) -> u64 {
    (0..count).for_each(|_| bank.fire_blocking(Deposit { amount: 1 }).unwrap());
    bank.ask_blocking(Balance).unwrap()
}

fn administer<T>(server: &NatsServer, work: impl AsyncFnOnce(jetstream::Context) -> T) -> T {
    let connected =
        async { work(jetstream::new(async_nats::connect(server.address()).await.unwrap())).await };
    tokio::runtime::Runtime::new().unwrap().block_on(connected)
}

/// The way to a server for one connection, which passes nothing on while the flag is set.
fn cable(server: &NatsServer) -> (String, Arc<AtomicBool>) {
    let (listener, is_cut) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::<AtomicBool>::default());
    let (address, far, flag) =
        (listener.local_addr().unwrap().to_string(), server.address(), is_cut.clone());
    thread::spawn(move || {
        let (near, far) = (listener.accept().unwrap().0, TcpStream::connect(far).unwrap());
        let pass = |mut from: &TcpStream, mut to: &TcpStream| {
            let mut bytes = [0; 4096];
            while let Ok(len @ 1..) = from.read(&mut bytes) {
                eventually(|| !flag.load(Relaxed));
                let _seen_by_the_next_read = to.write_all(&bytes[..len]);
            }
            to.shutdown(Shutdown::Both)
        };
        thread::scope(|scope| {
            scope.spawn(|| pass(&near, &far));
            pass(&far, &near)
        })
    });
    (address, is_cut)
}

#[test]
#[ignore = "needs nats-server"]
fn it_recovers_replays_and_lets_old_messages_go() {
    // Each snapshot, and most batches, take several messages.
    let server = NatsServer::start_with(|_| "max_payload: 600".into());
    let journal = journal(&server.address()).snapshot_after_bytes(5000);
    assert_eq!(journal.replay(Bank::default()).unwrap_err().kind(), JournalErrorKind::Store);
    for round in 0..3 {
        let bank = start(&journal);
        assert_eq!((0..10).map(|_| deposit(&bank, 200)).max(), Some(round * 2000 + 2000));
        assert_eq!(journal.start(Bank::default()).unwrap_err().kind(), JournalErrorKind::InUse);
        bank.shutdown_blocking().unwrap();
    }
    let mut replay = journal.replay(Bank::default()).unwrap();
    assert_eq!(
        replay.run_to(u64::MAX).unwrap(),
        journal.records::<Bank>().unwrap().last().unwrap().unwrap().position()
    );
    assert_eq!(replay.into_wiring().ledger.total, 6000);
    let state = administer(&server, async |streams| {
        streams.get_stream("BANK").await.unwrap().cached_info().state.clone()
    });
    assert!(state.bytes < 30_000, "{state:?}");
}

#[test]
#[ignore = "needs nats-server"]
fn standbys_follow_through_snapshots_and_take_over_one_at_a_time() {
    follow(&NatsServer::start(), 1);
    // Even the list of the snapshots takes several messages.
    follow(&NatsServer::start_with(|_| "max_payload: 400".into()), 6);
}

fn follow(server: &NatsServer, kept: usize) {
    let journal = journal(&server.address()).snapshot_after_bytes(2000).keep_snapshots(kept);
    let (mut writer, (promoted, next)) = (start(&journal), std::sync::mpsc::channel());
    for (journal, promoted) in [(journal.clone(), promoted.clone()), (journal, promoted)] {
        thread::spawn(move || promoted.send(journal.standby(Bank::default()).map(run)).unwrap());
    }
    for round in 1..=2 {
        assert_eq!((0..20).map(|_| deposit(&writer, 100)).max(), Some(round * 2000));
        let early = next.recv_timeout(Duration::from_secs(1));
        assert!(early.is_err(), "{early:?}, though the writer is alive");
        writer.shutdown_blocking().unwrap();
        writer = next.recv().unwrap().unwrap();
    }
    assert_eq!(deposit(&writer, 0), 4000);
}

#[test]
#[ignore = "needs nats-server"]
fn a_writer_that_is_cut_off_is_fenced_out_and_nothing_more_leaves_it() {
    for has_work in [true, false] {
        let server = NatsServer::start();
        let ((address, is_cut), direct) = (cable(&server), journal(&server.address()));
        let old = start(&journal(&address));
        let (standby, mut changes) = (
            thread::spawn(move || direct.standby(Bank::default())),
            old.subscribe::<Changed>().unwrap(),
        );
        assert_eq!((deposit(&old, 1), changes.try_recv()), (1, Some(Changed(1))));

        is_cut.store(true, Relaxed);
        thread::scope(|scope| {
            let asker = has_work.then(|| {
                old.fire_blocking(Deposit { amount: 100 }).unwrap();
                scope.spawn(|| old.ask_blocking(Withdraw(1)))
            });
            let new = run(standby.join().unwrap().unwrap());
            assert_eq!(deposit(&new, 2), 3);
            is_cut.store(false, Relaxed);
            eventually(|| old.monitor().failure().is_some());
            assert!(asker.is_none_or(|asker| asker.join().unwrap().is_err()));
            assert_eq!(deposit(&new, 1), 4);
            new.shutdown_blocking().unwrap();
        });
        let failure = old.shutdown_blocking().unwrap_err().to_string();
        assert!(
            failure.contains("another writer has taken over the journal's stream \"BANK\""),
            "{failure}"
        );
        assert_eq!(
            (changes.try_recv(), deposit(&start(&journal(&server.address())), 0)),
            (None, 4)
        );
    }
}

#[test]
#[ignore = "needs nats-server"]
fn the_writer_waits_for_a_server_that_restarts() {
    let mut server = NatsServer::start();
    let journal = journal(&server.address());
    let bank = start(&journal);
    for round in 1..=2 {
        (0..500).for_each(|_| bank.fire_blocking(Deposit { amount: 1 }).unwrap());
        server.restart();
        assert_eq!(deposit(&bank, 0), round * 500);
    }
    bank.shutdown_blocking().unwrap();
    let mut replay = journal.replay(Bank::default()).unwrap();
    replay.run_to(u64::MAX).unwrap();
    assert_eq!(replay.into_wiring().ledger.total, 1000);
}

#[test]
#[ignore = "needs nats-server"]
fn a_replicated_stream_outlives_its_leader() {
    let mut servers = NatsServer::cluster();
    let journal = journal(&servers.each_ref().map(NatsServer::address).join(",")).replicas(3);
    let bank = start(&journal);
    assert_eq!(deposit(&bank, 100), 100);
    let cluster = administer(&servers[0], async |streams| {
        streams.get_stream("BANK").await.unwrap().cached_info().cluster.clone()
    });
    (0..100).for_each(|_| bank.fire_blocking(Deposit { amount: 1 }).unwrap());
    servers[cluster.unwrap().leader.unwrap().parse::<usize>().unwrap()].kill();
    assert_eq!(deposit(&bank, 100), 300);
    bank.shutdown_blocking().unwrap();
    let mut replay = journal.replay(Bank::default()).unwrap();
    replay.run_to(u64::MAX).unwrap();
    assert_eq!(replay.into_wiring().ledger.total, 300);
}

fn make_stream(server: &NatsServer, config: Config) {
    let config = Config {
        name: "BANK".into(),
        subjects: vec!["_EVENTWIRE.journal.BANK.*".into()],
        ..config
    };
    administer(server, async |streams| streams.create_stream(config).await.map(drop)).unwrap();
}

#[test]
#[ignore = "needs nats-server"]
fn a_full_stream_stops_the_wiring_and_loses_nothing() {
    let server = NatsServer::start();
    make_stream(
        &server,
        Config {
            max_messages: 100,
            discard: jetstream::stream::DiscardPolicy::New,
            ..Config::default()
        },
    );
    let journal = journal(&server.address());
    let bank = start(&journal);
    let next = || {
        bank.fire_blocking(Deposit { amount: 1 })
            .ok()
            .and_then(|()| bank.ask_blocking(Balance).ok())
    };
    let acknowledged = std::iter::from_fn(next).take(1000).last().unwrap();
    let failure = bank.shutdown_blocking().unwrap_err().to_string();
    assert!(failure.contains("maximum messages exceeded"), "{failure}");
    let mut replay = journal.replay(Bank::default()).unwrap();
    replay.run_to(u64::MAX).unwrap();
    assert!(replay.into_wiring().ledger.total >= acknowledged);
}

#[test]
#[ignore = "needs nats-server"]
fn a_stream_that_would_drop_records_or_has_lost_one_is_refused() {
    let said = |server: &NatsServer| {
        journal(&server.address()).start(Bank::default()).unwrap_err().to_string()
    };
    let server = NatsServer::start();
    let discard = jetstream::stream::DiscardPolicy::New;
    make_stream(&server, Config { max_bytes: 20_000, discard, ..Config::default() });
    assert!(said(&server).contains("its retention or its limits would drop records"));
    let server = NatsServer::start();
    make_stream(&server, Config { max_age: Duration::from_hours(1), ..Config::default() });
    assert!(said(&server).contains("its retention or its limits would drop records"));
    let error = Journal::stream(&server.address(), "a.*").start(Bank::default()).unwrap_err();
    assert!(error.to_string().ends_with("a name has only letters, digits, `-` and `_`"), "{error}");

    let server = NatsServer::start();
    make_stream(&server, Config::default());
    let mut bank =
        journal(&server.address()).start(Bank::poisoned_by(13)).unwrap().inline().unwrap();
    assert!([1, 2, 13].into_iter().any(|amount| bank.fire(Deposit { amount }).is_err()));
    drop(bank);
    let lost = administer(&server, async |streams| {
        let stream = streams.get_stream("BANK").await.unwrap();
        let lost = stream.cached_info().state.last_sequence - 2;
        stream.delete_message(lost).await.map(|_| lost).unwrap()
    });
    assert_eq!(
        said(&server),
        format!("the journal is damaged in message {lost} of the stream \"BANK\": it is missing")
    );
}
