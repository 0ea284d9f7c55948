//! Virtual time beside real work, and inside tokio.

use std::thread;
use std::time::{Duration, Instant};

use eventwire::actor::{Actor, Harness};
use eventwire::event::{Answer, Responder};
use eventwire::prelude::*;
use eventwire::time;
use eventwire::wiring::DeliveryErrorKind;
use eventwire_tests::{Log, with_watchdog};
use futures::FutureExt;
use futures::channel::oneshot;
use futures::future::BoxFuture;

use crate::{HOUR, current_thread, ms};

/// Is answered with whether the future was done within half a minute.
#[derive(Event)]
#[event(reply = bool)]
pub enum Save {
    InHandler(BoxFuture<'static, ()>),
    InBackground(BoxFuture<'static, ()>),
    /// A thread is given the responder.
    OnThread,
}

#[derive(Event)]
pub struct Saved(bool);

#[reactor(own(Saved))]
mod disk {
    use super::{Answer, Duration, FutureExt, Responder, Save, Saved, ms, thread, time};

    const LIMIT: Duration = Duration::from_secs(30);

    #[state]
    #[derive(Default)]
    pub struct Disk(Option<Responder<bool>>);

    #[on]
    async fn save(disk: &mut Disk, save: Save, cx: &mut Cx) -> Answer<bool> {
        let (responder, answer) = Responder::channel();
        match save {
            Save::InHandler(work) => responder.send(time::timeout(LIMIT, work).await.is_ok()),
            Save::InBackground(work) => {
                disk.0 = Some(responder);
                cx.spawn(work.map(|()| Saved(true)));
                cx.after(LIMIT, Saved(false));
            }
            Save::OnThread => drop(thread::spawn(|| (thread::sleep(ms(20)), responder.send(true)))),
        }
        answer
    }

    #[on]
    fn saved(disk: &mut Disk, saved: Saved) {
        if let Some(responder) = disk.0.take() {
            responder.send(saved.0);
        }
    }
}

#[wiring(inputs(Save))]
#[derive(Default)]
struct Storage(disk::Disk);

fn real_work() -> BoxFuture<'static, ()> {
    let (done, work) = oneshot::channel();
    thread::spawn(move || (thread::sleep(ms(20)), done.send(())));
    work.map(drop).boxed()
}

#[test]
fn virtual_time_waits_for_real_work() {
    let mut app = Storage::default().inline().unwrap();
    let start = app.now();
    assert!(app.ask(Save::InHandler(real_work())).unwrap());
    assert!(app.ask(Save::InBackground(real_work())).unwrap());
    assert!(app.ask_timeout(Save::OnThread, HOUR).unwrap());
    assert!(app.now() - start < Duration::from_secs(30));

    let mut disk = Harness::new(disk::Disk::default());
    assert!(disk.ask(Save::InHandler(real_work())).unwrap());
    assert!(disk.ask(Save::InBackground(real_work())).unwrap());
}

#[test]
fn virtual_time_does_not_wait_for_ever() {
    with_watchdog(|| {
        let (mut app, (_kept, never)) =
            (Storage::default().inline().unwrap(), oneshot::channel::<()>());
        let (start, never) = (app.now(), never.map(drop).shared());
        // Each would take half a minute in real time.
        (0..200).for_each(|_| assert!(!app.ask(Save::InHandler(never.clone().boxed())).unwrap()));
        assert_eq!(app.now() - start, Duration::from_mins(100));
    });
}

#[test]
fn an_inline_wiring_and_a_harness_work_inside_a_tokio_task() {
    let chores = || {
        let chores = async {
            let lock = tokio::sync::Mutex::new(());
            for _ in 0..500 {
                drop(lock.lock().await);
            }
            tokio::task::yield_now().await;
        };
        chores.boxed()
    };
    with_watchdog(move || {
        current_thread().block_on(async {
            for save in [Save::InHandler, Save::InBackground] {
                assert!(Storage::default().inline().unwrap().ask(save(chores())).unwrap());
                assert!(Harness::new(disk::Disk::default()).ask(save(chores())).unwrap());
            }
        });
    });
}

#[reactor]
mod tower {
    #[state]
    #[derive(Default, Clone)]
    pub struct Tower(pub super::Log<super::Instant>);

    #[on(every = super::HOUR)]
    fn strike(tower: &Tower, cx: &mut Cx) {
        tower.0.push(cx.now());
    }
}

#[tokio::test(start_paused = true)]
async fn timers_can_follow_a_paused_tokio() {
    #[wiring(inputs(Save))]
    struct Town(tower::Tower, disk::Disk);

    let (in_town, alone) = (tower::Tower::default(), tower::Tower::default());
    let executor = Tokio::new().tokio_time();
    let start = tokio::time::Instant::now().into_std();
    let app = Town(in_town.clone(), disk::Disk::default()).spawn(executor.clone()).unwrap();
    let _actor = Actor::new().spawn(executor, alone.clone()).await.unwrap();
    tokio::time::sleep(HOUR * 3 + ms(10)).await;
    for tower in [in_town, alone] {
        let hours: Vec<_> =
            tower.0.entries().iter().map(|at| (*at - start).as_secs() / 3600).collect();
        assert_eq!(hours, [1, 2, 3]);
    }
    let never = || Save::InHandler(std::future::pending().boxed());
    assert!(!app.ask(never()).await.unwrap());
    let error = app.ask_timeout(never(), Duration::from_secs(20)).await.unwrap_err();
    assert_eq!(error.kind(), DeliveryErrorKind::TimedOut);
    assert!(app.shutdown_timeout(Duration::from_secs(5)).await.is_err());
}
