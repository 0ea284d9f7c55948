use eventwire::prelude::*;
use eventwire::reactor::Cause;
use eventwire::sync::{CancelToken, ShutdownGroup};
use eventwire::wiring::LossKind;
use eventwire_tests::{Latch, Log, Runner, eventually, on_every_executor, on_every_runner};

use crate::{HOUR, Number, ms};

on_every_runner!(
    a_deadline_reports_what_was_left,
    a_shutdown_inside_its_deadline_gives_the_states,
    a_reactor_stops_its_wiring,
);
on_every_executor!(a_token_begins_the_shutdown, a_group_stops_its_members);

#[reactor]
pub mod clerk {
    use super::{Latch, Log, Number};

    #[state]
    #[derive(Default, Clone)]
    pub struct Clerk(pub Log<u32>, pub Latch);

    #[on]
    async fn number(clerk: &Clerk, number: Number, cx: &mut Cx) {
        clerk.0.push(number.0);
        clerk.1.wait().await;
        if number.0 == 13 {
            cx.stop();
        }
    }

    #[on(stop)]
    fn stop(clerk: &Clerk) {
        clerk.0.push(u32::MAX);
    }
}

#[wiring(inputs(Number))]
struct Desk {
    clerk: clerk::Clerk,
}

fn open_desk() -> (Desk, Log<u32>) {
    let log = Log::default();
    (Desk { clerk: clerk::Clerk(log.clone(), Latch::opened()) }, log)
}

fn a_deadline_reports_what_was_left(runner: Runner) {
    let clerk = clerk::Clerk::default();
    let mut app = runner.start(Desk { clerk: clerk.clone() });
    (0..4).for_each(|number| app.fire(Number(number)).unwrap());
    clerk.0.wait_for(1);
    let (monitor, ended) = (app.monitor(), app.ended());
    let error = app.shutdown_timeout(ms(10)).err().unwrap();
    assert!(matches!(error.failure().unwrap().cause(), Cause::TimedOut));
    assert_eq!((error.failure().unwrap().reactor(), error.unhandled()), ("clerk", 3));
    assert!(matches!(ended.wait().unwrap_err().into_error().unwrap().cause(), Cause::TimedOut));
    eventually(|| monitor.lost(LossKind::Unhandled) == 4);
    assert_eq!(clerk.0.entries(), [0]);
}

fn a_shutdown_inside_its_deadline_gives_the_states(runner: Runner) {
    let mut app = runner.start(open_desk().0);
    app.fire(Number(1)).unwrap();
    let ended = app.ended();
    assert!(ended.peek().is_none());
    assert_eq!(app.shutdown_timeout(HOUR).unwrap().clerk.0.entries(), [1, u32::MAX]);
    ended.wait().unwrap();
}

fn a_reactor_stops_its_wiring(runner: Runner) {
    let (desk, log) = open_desk();
    let mut app = runner.start(desk);
    app.fire(Number(13)).unwrap();
    app.ended().wait().unwrap();
    assert_eq!(log.entries(), [13, u32::MAX]);
    assert_eq!(app.fire(Number(1)).unwrap_err().into_event(), Some(Number(1)));
    app.shutdown().unwrap();
}

fn a_token_begins_the_shutdown(runner: Runner) {
    let ((desk, log), token) = (open_desk(), CancelToken::new());
    let app = runner.spawn(desk);
    app.shutdown_on(&token);
    app.fire_blocking(Number(1)).unwrap();
    token.cancel();
    app.ended().wait().unwrap();
    assert_eq!(log.entries(), [1, u32::MAX]);
}

fn a_group_stops_its_members(runner: Runner) {
    let (group, desks) = (ShutdownGroup::new(), [open_desk(), open_desk()]);
    let logs = desks.map(|(desk, log)| {
        let app = runner.spawn(desk);
        assert!(app.join_group(&group));
        app.fire_blocking(Number(1)).unwrap();
        log
    });
    group.shutdown_blocking().unwrap();
    assert!(logs.iter().all(|log| log.entries() == [1, u32::MAX]));
}

#[test]
fn every_way_to_stop_begins_without_being_awaited() {
    use eventwire::wiring::Handle;

    let ways: [fn(&Handle<Desk>); 3] =
        [Handle::stop, |app| drop(app.shutdown()), |app| drop(app.shutdown_timeout(HOUR))];
    for stop in ways {
        let app = open_desk().0.spawn(Threads::new()).unwrap();
        stop(&app);
        assert!(app.try_fire(Number(1)).is_err());
        assert_eq!(app.ended().wait().map_err(|failure| failure.to_string()), Ok(()));
    }
    let actor = eventwire::actor::Actor::new();
    let clerk = actor.spawn_blocking(Threads::new(), open_desk().0.clerk).unwrap();
    drop(clerk.shutdown());
    assert!(clerk.try_fire(Number(1)).is_err());
}
