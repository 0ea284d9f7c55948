//! Fields that configuration may leave out.

use eventwire::prelude::*;
use eventwire_renamed::auth::{Admitted, Auth, Login};
use eventwire_tests::{Runner, on_every_runner};

on_every_runner!(each_mix_of_fields_runs_and_comes_back, an_optional_field_may_feed_itself);

#[reactor]
mod tally {
    use super::*;

    #[state]
    #[derive(Clone, Default)]
    pub struct Tally(pub u32);

    #[on]
    fn login(tally: &mut Tally, _: Login) {
        tally.0 += 1;
    }
}

#[wiring(inputs(Login), outputs(#[optional] Admitted))]
struct App {
    first: Option<tally::Tally>,
    always: tally::Tally,
    shards: Option<Vec<tally::Tally>>,
    auth: Option<Auth>,
}

fn each_mix_of_fields_runs_and_comes_back(runner: Runner) {
    for mix in 0..8 {
        let [has_first, has_shards, has_auth] = [1, 2, 4].map(|bit| mix & bit != 0);
        let mut app = runner.start(App {
            first: has_first.then(tally::Tally::default),
            always: tally::Tally(0),
            shards: has_shards.then(|| vec![tally::Tally(0); 3]),
            auth: has_auth.then(Auth::default),
        });
        let reactors =
            1 + usize::from(has_first) + 3 * usize::from(has_shards) + 2 * usize::from(has_auth);
        assert_eq!(app.monitor().stats().len(), reactors);
        (0..10).for_each(|user| app.fire(Login(user)).unwrap());

        let App { first, always, shards, auth } = app.shutdown().unwrap();
        assert_eq!((first.map(|tally| tally.0), always.0), (has_first.then_some(10), 10));
        assert_eq!(
            shards.map(|shards| shards.iter().map(|tally| tally.0).sum()),
            has_shards.then_some(10)
        );
        assert_eq!(auth.map(|auth| auth.admitted()), has_auth.then_some(5));
    }
}

#[test]
fn an_empty_vec_is_not_taken_for_none() {
    let app = App { first: None, always: tally::Tally(0), shards: Some(Vec::new()), auth: None };
    assert_eq!(app.inline().unwrap_err().reactor(), "shards");
}

#[test]
fn a_wiring_may_have_no_reactor_left() {
    #[wiring(inputs(Login), outputs(Login), together)]
    struct Hollow(Option<tally::Tally>);

    for runner in [Runner::Inline, Runner::Threads] {
        let mut app = runner.start(Hollow(None));
        let mut logins = app.subscribe::<Login>();
        app.fire(Login(1)).unwrap();
        assert!(app.shutdown().unwrap().0.is_none());
        assert_eq!(logins.try_recv().unwrap().0, 1);
    }
}

#[derive(Event)]
pub struct Retry(#[event(key)] u32);

#[reactor(emits(Retry))]
mod retrier {
    use super::*;

    #[state]
    #[derive(Clone)]
    pub struct Retrier(pub u32);

    #[on(start)]
    fn start(_: &Retrier, cx: &mut Cx) {
        cx.emit(Retry(4));
    }

    #[on]
    fn retry(retrier: &mut Retrier, retry: Retry, cx: &mut Cx) {
        retrier.0 += 1;
        if retry.0 > 0 {
            cx.emit(Retry(retry.0 - 1));
        }
    }
}

fn an_optional_field_may_feed_itself(runner: Runner) {
    #[wiring(feedback(Retry))]
    struct Retries(Option<Vec<retrier::Retrier>>);

    let retries = runner.start(Retries(Some(vec![retrier::Retrier(0); 2]))).shutdown().unwrap();
    assert_eq!(retries.0.unwrap().iter().map(|retrier| retrier.0).sum::<u32>(), 10);
    assert!(runner.start(Retries(None)).shutdown().unwrap().0.is_none());
}
