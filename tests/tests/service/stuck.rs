//! What a wiring says when it is asked why it is stuck.

use std::time::{Duration, Instant};

use eventwire::event::{Answer, Responder};
use eventwire::prelude::*;
use eventwire::wiring::{Entities, Monitor, Tap};
use eventwire_tests::{
    Latch, Runner, eventually, on_every_executor, on_every_runner, with_watchdog,
};

use crate::{HOUR, Number, ms};

on_every_runner!(
    a_chain_of_waits_is_told_from_its_cause,
    only_the_requests_that_are_still_awaited_are_named,
    a_reply_that_is_put_off_is_said_to_be,
    entities_that_wait_alike_share_a_line,
    a_wait_for_a_restart_is_told,
    only_a_responder_in_the_askers_own_copy_of_a_wiring_is_named,
    an_overdue_shutdown_says_who_waits_for_whom,
    an_overdue_shutdown_names_hooks_and_background_work,
);
on_every_executor!(an_unread_subscription_is_blamed);

const IDLE: &str = "no reactor is in a handler, waits or has events queued";
const OUTSIDE: &str = "waits for something outside the wiring, such as I/O, a timer or a lock";

/// The text with `T` for each time.
fn without_times(text: &str) -> String {
    let mut words: Vec<String> = text.split(' ').map(String::from).collect();
    for at in (1..words.len()).rev() {
        let rest = ["ms", "s"].iter().find_map(|unit| words[at].strip_prefix(unit));
        if let (Some(rest), Ok(_)) = (rest, words[at - 1].parse::<f64>()) {
            words[at - 1] = format!("T{rest}");
            words.remove(at);
        }
    }
    words.join(" ")
}

#[track_caller]
fn expect(monitor: &Monitor, lines: &[&str]) {
    let (began, expected) = (Instant::now(), lines.join("\n"));
    let mut said = String::new();
    eventually(|| {
        said = without_times(&monitor.why_stuck().to_string());
        said == expected || began.elapsed() > Duration::from_secs(20)
    });
    assert_eq!(said, expected);
}

#[derive(Event, Clone)]
pub struct Order(u32);

#[derive(Event)]
#[event(reply = ())]
pub struct Check(#[event(key)] u32);

#[derive(Event)]
#[event(reply = ())]
pub struct Price;

#[reactor(emits(Order))]
mod door {
    use super::{Number, Order};

    #[state]
    pub struct Door;

    #[on]
    fn number(_: &Door, number: Number, cx: &mut Cx) {
        cx.emit(Order(number.0));
    }
}

#[reactor(asks(Check, Price))]
mod clerk {
    use super::{Check, Order, Price};

    #[state]
    pub struct Clerk;

    #[on]
    async fn order(_: &Clerk, order: Order, cx: &mut Cx) {
        let (check, price) = (cx.ask(Check(order.0)), cx.ask(Price));
        drop(futures::join!(check, price));
    }
}

#[reactor]
mod bank {
    use super::{Check, Latch};

    #[state]
    pub struct Bank(pub Latch);

    #[on]
    async fn check(bank: &Bank, _: Check) {
        bank.0.wait().await;
    }
}

#[reactor]
mod catalog {
    use super::{Answer, Price, Responder};

    /// With a list, it keeps its responders there.
    #[state]
    pub struct Catalog(pub Option<Vec<Responder<()>>>);

    #[on]
    fn price(catalog: &mut Catalog, _: Price) -> Answer<()> {
        let (responder, answer) = Responder::channel();
        match &mut catalog.0 {
            Some(kept) => kept.push(responder),
            None => responder.send(()),
        }
        answer
    }
}

#[wiring(inputs(Number))]
struct Shop {
    door: door::Door,
    #[mailbox(capacity = 2)]
    clerk: clerk::Clerk,
    banks: Vec<bank::Bank>,
    catalog: catalog::Catalog,
}

fn shop(latch: &Latch, banks: usize) -> Shop {
    let banks = (0..banks).map(|_| bank::Bank(latch.clone())).collect();
    Shop { door: door::Door, clerk: clerk::Clerk, banks, catalog: catalog::Catalog(None) }
}

fn a_chain_of_waits_is_told_from_its_cause(runner: Runner) {
    let (latch, launched) = (Latch::default(), Instant::now());
    let mut shop = runner.start(shop(&latch, 1));
    let monitor = shop.monitor();
    expect(&monitor, &[IDLE]);

    shop.fire(Number(0)).unwrap();
    eventually(|| monitor.why_stuck().longest() >= Some(ms(30)));
    assert!(monitor.why_stuck().longest().unwrap() <= launched.elapsed() + ms(20));
    (1..5).for_each(|number| shop.fire(Number(number)).unwrap());
    expect(
        &monitor,
        &[
            &format!("`banks[0]` has been in its `Check` handler for T, and {OUTSIDE}"),
            "`clerk` has been in its `Order` handler for T, and waits for `banks[0]` to answer `Check`; \
         its mailbox is full, with 3 events",
            "`door` has been waiting for T for room in the mailbox of `clerk`; 1 event is queued",
        ],
    );

    latch.open();
    shop.until(|| monitor.stats()[2].handled == 5);
    expect(&monitor, &[IDLE]);
    eventually(|| monitor.why_stuck().longest().is_none());
}

fn only_the_requests_that_are_still_awaited_are_named(runner: Runner) {
    let mut shop = runner.start(shop(&Latch::default(), 8));
    let monitor = shop.monitor();
    shop.fire(Number(7)).unwrap();
    let busy =
        || monitor.stats().into_iter().find(|it| it.name.starts_with("banks") && it.handled > 0);
    eventually(|| busy().is_some());
    let shard = busy().unwrap().name;
    expect(
        &monitor,
        &[
            &format!("`{shard}` has been in its `Check` handler for T, and {OUTSIDE}"),
            &format!(
                "`clerk` has been in its `Order` handler for T, and waits for `{shard}` to answer `Check`"
            ),
        ],
    );
    drop(shop.shutdown_timeout(ms(1)));
}

fn a_reply_that_is_put_off_is_said_to_be(runner: Runner) {
    let catalog = catalog::Catalog(Some(Vec::new()));
    let mut shop = runner.start(Shop { catalog, ..shop(&Latch::opened(), 1) });
    shop.fire(Number(0)).unwrap();
    expect(
        &shop.monitor(),
        &["`clerk` has been in its `Order` handler for T, and waits for `catalog`, \
        which has put off its reply, to answer `Price`"],
    );
}

fn an_overdue_shutdown_says_who_waits_for_whom(runner: Runner) {
    let mut shop = runner.start(shop(&Latch::default(), 1));
    (0..2).for_each(|number| shop.fire(Number(number)).unwrap());
    let lines = [
        &format!("`banks[0]` has been in its `Check` handler for T, and {OUTSIDE}"),
        "`clerk` has been in its `Order` handler for T, and waits for `banks[0]` to answer `Check`; 1 event is queued",
    ];
    expect(&shop.monitor(), &lines);
    let error = shop.shutdown_timeout(ms(500)).err().unwrap();
    assert_eq!(without_times(&error.diagnosis().unwrap().to_string()), lines.join("\n"));
    let first = "reactor `banks[0]` failed: it had not stopped by the shutdown's deadline; 1 event was unhandled";
    assert_eq!(without_times(&error.to_string()), [first, lines[0], lines[1]].join("\n"));
}

#[reactor(own(Order))]
mod worker {
    use super::{Latch, Number, Order};

    #[state]
    pub struct Worker(pub Latch);

    #[on]
    fn number(worker: &Worker, _: Number, cx: &mut Cx) {
        let wait = worker.0.wait();
        cx.spawn(async {
            wait.await;
            Order(0)
        });
    }

    #[on]
    fn done(_: &Worker, _: Order) {}

    #[on(stop)]
    async fn stop(worker: &Worker) {
        worker.0.wait().await;
    }
}

#[wiring(inputs(Number))]
struct Works {
    worker: worker::Worker,
}

fn an_overdue_shutdown_names_hooks_and_background_work(runner: Runner) {
    let overdue = |events| {
        // A busy machine may not let it get that far in a short time.
        [50, 500, 5000].into_iter().find_map(|limit| {
            let mut works = runner.start(Works { worker: worker::Worker(Latch::default()) });
            (0..events).for_each(|_| works.fire(Number(0)).unwrap());
            let error = works.shutdown_timeout(ms(limit)).err().unwrap();
            Some(without_times(&error.diagnosis().unwrap().to_string())).filter(|text| {
                text.contains("waits for something") || text.contains("background work to end")
            })
        })
    };
    assert_eq!(
        overdue(0).unwrap(),
        format!("`worker` has been in its stop hook for T, and {OUTSIDE}")
    );
    assert_eq!(
        overdue(1).unwrap(),
        "`worker` has been waiting for T for its background work to end"
    );
}

#[reactor]
mod account {
    use super::{Latch, Number};

    #[state]
    pub struct Account(pub Latch);

    #[on(create)]
    async fn number(account: &Account, _: Number) {
        account.0.wait().await;
    }
}

#[wiring(inputs(Number))]
struct Accounts {
    accounts: Entities<u32, account::Account>,
}

fn entities_that_wait_alike_share_a_line(runner: Runner) {
    let latch = Latch::default();
    let kept = latch.clone();
    let mut app =
        runner.start(Accounts { accounts: Entities::new(move |_| account::Account(kept.clone())) });
    let monitor = app.monitor();
    app.fire(Number(1)).unwrap();
    expect(
        &monitor,
        &[&format!(
            "an entity of `accounts` has been in its `Number` handler for T, and {OUTSIDE}"
        )],
    );
    [2, 3, 3].into_iter().for_each(|key| app.fire(Number(key)).unwrap());
    let line = format!(
        "each of 3 entities of `accounts` has been in its `Number` handler for up to T, and {OUTSIDE}"
    );
    expect(&monitor, &[&line]);
    latch.open();
    app.until(|| monitor.stats()[0].handled == 4);
    expect(&monitor, &[IDLE]);
}

#[reactor]
mod brittle {
    #[state]
    pub struct Brittle;

    #[on]
    fn number(_: &Brittle, _: super::Number) -> Result<(), &'static str> {
        Err("broken")
    }
}

#[wiring(inputs(Number))]
struct Patient {
    #[supervise(Supervision::restart(|_| brittle::Brittle).backoff(HOUR, HOUR))]
    brittle: brittle::Brittle,
}

#[wiring(inputs(Number))]
struct Impatient {
    brittle: brittle::Brittle,
}

fn a_wait_for_a_restart_is_told(runner: Runner) {
    let mut app = runner.start(Patient { brittle: brittle::Brittle });
    (0..3).for_each(|number| app.fire(Number(number)).unwrap());
    expect(
        &app.monitor(),
        &["`brittle` has been waiting for T to be restarted; 2 events are queued"],
    );
    drop(app.shutdown_timeout(ms(1)));

    let mut app = runner.start(Impatient { brittle: brittle::Brittle });
    drop(app.fire(Number(0)));
    let line =
        "the wiring has been told to stop, because reactor `brittle` failed on `Number`: broken";
    expect(&app.monitor(), &[line]);
}

#[wiring(inputs(Number), outputs(Order), capacity = 1)]
struct Unread {
    door: door::Door,
}

fn an_unread_subscription_is_blamed(runner: Runner) {
    let mut app = runner.start(Unread { door: door::Door });
    let _orders = app.subscribe::<Order>();
    (0..2).for_each(|number| app.fire(Number(number)).unwrap());
    expect(&app.monitor(), &["`door` has been waiting for T for a subscriber to read `Order`"]);
}

#[derive(Event)]
pub struct Ping;

#[reactor]
mod blocker {
    use super::{Latch, Order, Ping};

    #[state]
    pub struct Blocker(pub Latch);

    #[on(optional)]
    fn ping(_: &Blocker, _: Ping) {}

    #[on]
    fn order(blocker: &Blocker, _: Order) {
        super::eventually(|| futures::FutureExt::now_or_never(blocker.0.wait()).is_some());
    }
}

#[wiring(inputs(Number))]
struct Apart {
    door: door::Door,
    blocker: blocker::Blocker,
}

#[wiring(together, inputs(Number))]
struct Together {
    door: door::Door,
    blocker: blocker::Blocker,
}

const BLOCKING: &str = "`blocker` has been running its `Order` handler for T";

#[test]
fn a_handler_that_blocks_its_thread_is_timed_from_its_start_and_not_from_the_first_look() {
    with_watchdog(|| {
        let latch = Latch::default();
        let app = Apart { door: door::Door, blocker: blocker::Blocker(latch.clone()) };
        let app = app.spawn(Threads::new()).unwrap();
        let (monitor, started) = (app.monitor(), Instant::now());
        eventually(|| started.elapsed() > ms(100));

        let fired = Instant::now();
        app.fire_blocking(Number(0)).unwrap();
        eventually(|| monitor.stats()[1].handled == 1);
        let begun = Instant::now();
        eventually(|| begun.elapsed() > ms(100));
        let longest = monitor.why_stuck().longest().unwrap();
        assert!((ms(50)..fired.elapsed() + ms(50)).contains(&longest), "{longest:?}");
        expect(&monitor, &[BLOCKING]);

        let error = app.shutdown_timeout_blocking(ms(1)).err().unwrap();
        assert!(without_times(&error.to_string()).contains(BLOCKING), "{error}");
        latch.open();
    });
}

#[test]
fn the_neighbours_of_a_blocked_reactor_wait_for_its_thread() {
    with_watchdog(|| {
        let latch = Latch::default();
        let app = Together { door: door::Door, blocker: blocker::Blocker(latch.clone()) };
        let app = app.spawn(Threads::new()).unwrap();
        (0..3).for_each(|number| app.fire_blocking(Number(number)).unwrap());
        let door = "`door` has been waiting for at least T for the thread that `blocker` has; 2 events are queued";
        expect(&app.monitor(), &[BLOCKING, door]);
        latch.open();
        expect(&app.monitor(), &[IDLE]);
    });
}

#[test]
fn another_thread_sees_where_an_inline_call_is_blocked() {
    with_watchdog(|| {
        let latch = Latch::default();
        let mut app =
            Apart { door: door::Door, blocker: blocker::Blocker(latch.clone()) }.inline().unwrap();
        let monitor = app.monitor();
        let watcher = std::thread::spawn(move || {
            let seen = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
                expect(&monitor, &[BLOCKING]);
            }));
            latch.open();
            seen.unwrap();
        });
        app.fire(Number(0)).unwrap();
        watcher.join().unwrap();
    });
}

#[wiring(inputs(Number))]
struct Mall {
    shops: Vec<Shop>,
}

fn only_a_responder_in_the_askers_own_copy_of_a_wiring_is_named(runner: Runner) {
    let latch = Latch::default();
    let mut mall = runner.start(Mall { shops: vec![shop(&latch, 1), shop(&latch, 1)] });
    let monitor = mall.monitor();
    let is_served =
        |bank: &str| monitor.stats().iter().any(|it| it.name == bank && it.handled == 1);
    (0..16).for_each(|number| mall.fire(Number(number)).unwrap());
    eventually(|| is_served("shops[0].banks[0]") && is_served("shops[1].banks[0]"));
    for shop in ["shops[0]", "shops[1]"] {
        let line = format!(
            "`{shop}.clerk` has been in its `Order` handler for T, and waits for `{shop}.banks[0]` to answer"
        );
        eventually(|| without_times(&monitor.why_stuck().to_string()).contains(&line));
    }
    latch.open();
}

#[reactor]
mod vault {
    use super::{Check, Latch};

    #[state]
    pub struct Vault(pub Latch);

    #[on(create)]
    fn check(vault: &Vault, _: Check) {
        futures::executor::block_on(vault.0.wait());
    }
}

#[wiring(together, inputs(Order))]
struct Counter {
    clerk: clerk::Clerk,
    vault: vault::Vault,
    catalog: catalog::Catalog,
}

#[test]
fn an_asker_that_has_called_its_responder_is_not_the_cause() {
    with_watchdog(|| {
        let latch = Latch::default();
        let app = Counter {
            clerk: clerk::Clerk,
            vault: vault::Vault(latch.clone()),
            catalog: catalog::Catalog(None),
        };
        let app = app.spawn(Threads::new()).unwrap();
        futures::executor::block_on(app.caught_up()).unwrap();
        app.fire_blocking(Order(0)).unwrap();
        let monitor = app.monitor();
        eventually(|| monitor.stats()[1].handled == 1);
        eventually(|| monitor.why_stuck().longest() > Some(ms(20)));
        let said = without_times(&monitor.why_stuck().to_string());
        latch.open();
        assert!(said.starts_with("`vault` has been running its `Check` handler for T\n"), "{said}");
        assert!(
            said.contains("`clerk` has been in its `Order` handler for T, and waits for `vault`"),
            "{said}"
        );
    });
}

#[wiring(inputs(Number))]
struct Tapped {
    door: door::Door,
    blocker: blocker::Blocker,
    tap: Tap,
}

#[test]
fn a_factory_or_a_tap_that_blocks_is_seen() {
    with_watchdog(|| {
        let latch = Latch::default();
        let kept = latch.clone();
        let accounts = Entities::new(move |_| {
            futures::executor::block_on(kept.wait());
            account::Account(Latch::opened())
        });
        let app = Accounts { accounts }.spawn(Threads::new()).unwrap();
        app.fire_blocking(Number(0)).unwrap();
        expect(&app.monitor(), &["`accounts` has been running its factory for T"]);

        let kept = latch.clone();
        let tap = Tap::new(move |passage| {
            if passage.sender().is_some() {
                futures::executor::block_on(kept.wait());
            }
        });
        let tapped = Tapped { door: door::Door, blocker: blocker::Blocker(Latch::opened()), tap };
        let tapped = tapped.spawn(Threads::new()).unwrap();
        tapped.fire_blocking(Number(0)).unwrap();
        expect(
            &tapped.monitor(),
            &["`door` has been sending an event for T, through its taps and `Clone`"],
        );
        latch.open();
        [app.monitor(), tapped.monitor()].iter().for_each(|monitor| expect(monitor, &[IDLE]));
    });
}

#[wiring(inputs(Number, Order))]
struct Crowded {
    blocker: blocker::Blocker,
    worker: worker::Worker,
}

#[test]
fn a_reactor_without_a_thread_is_timed_from_the_first_look_and_is_not_blamed() {
    with_watchdog(|| {
        let latch = Latch::default();
        let app = Crowded {
            blocker: blocker::Blocker(latch.clone()),
            worker: worker::Worker(latch.clone()),
        };
        let app = Runner::OneThread.spawn(app);
        app.fire_blocking(Order(0)).unwrap();
        let monitor = app.monitor();
        eventually(|| monitor.stats()[0].handled == 1);
        app.fire_blocking(Number(0)).unwrap();
        let starved = "`worker` has been waiting for at least T for its executor to run it";
        eventually(|| without_times(&monitor.why_stuck().to_string()).contains(starved));
        let error = app.shutdown_timeout_blocking(ms(1)).err().unwrap();
        latch.open();
        assert_eq!(error.failure().unwrap().reactor(), "blocker", "{error}");
    });
}
