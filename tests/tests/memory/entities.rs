use std::time::Duration;

use eventwire::prelude::*;
use eventwire::wiring::Entities;

use crate::{NOISE, NOISE_BYTES, allocations, alone, growth};

#[derive(Event)]
pub struct Touch(#[event(key)] u64);

#[derive(Event)]
pub struct Remind(#[event(key)] u64);

#[derive(Event)]
pub struct Reminder;

#[reactor(own(Reminder))]
mod session {
    use super::*;

    #[state]
    pub struct Session(pub u64);

    #[on(create)]
    fn touch(session: &mut Session, _: Touch) {
        session.0 += 1;
    }

    #[on]
    fn remind(_: &Session, _: Remind, cx: &mut Cx) {
        cx.after(Duration::from_secs(1), Reminder);
    }

    #[on]
    fn reminder(_: &Session, _: Reminder) {}
}

#[wiring(inputs(Touch, Remind))]
struct Sessions(Entities<u64, session::Session>);

const IDLE: Duration = Duration::from_mins(1);

fn start() -> eventwire::wiring::Inline<Sessions> {
    Sessions(Entities::new(|_| session::Session(0)).idle_timeout(IDLE)).inline().unwrap()
}

#[test]
fn a_million_idle_entities_take_under_128_bytes_each_beside_state_and_key() {
    let (_alone, mut app) = (alone(), start());
    let grown = growth(|| (0..1_000_000).for_each(|key| app.fire(Touch(key)).unwrap()));
    let each = grown / 1_000_000 - size_of::<(u64, session::Session)>();
    assert!(each < 128, "{each} bytes");
    assert_eq!(app.monitor().stats()[0].alive, 1_000_000);
}

#[test]
fn an_event_for_an_idle_entity_allocates_nothing() {
    let (_alone, mut app) = (alone(), start());
    let mut touch_all = || (0..10_000).for_each(|key| app.fire(Touch(key)).unwrap());
    touch_all();
    assert!(allocations(touch_all) < NOISE);
}

#[test]
fn entities_give_back_what_their_timers_took_and_at_their_end_the_rest() {
    let (_alone, mut app) = (alone(), start());
    let kept = growth(|| {
        (0..20_000).for_each(|key| app.fire(Touch(key)).unwrap());
        let after_timers = growth(|| {
            (0..20_000).for_each(|key| app.fire(Remind(key)).unwrap());
            app.advance(Duration::from_secs(1)).unwrap();
        });
        assert!(after_timers < 20_000 * 2, "{after_timers} bytes");
        app.advance(IDLE).unwrap();
    });
    assert!(kept < 4 * NOISE_BYTES, "{kept} bytes");
}
