//! Wirings with type and const parameters.

use std::fmt::Debug;

use eventwire::Named;
use eventwire::prelude::*;
use eventwire::reactor::Reactor;
use eventwire::wiring::DeliveryErrorKind;
use eventwire_renamed::auth::{Admitted, Auth, Login};
use eventwire_tests::{Latch, Runner, on_every_runner};

on_every_runner!(
    a_parameter_may_be_a_wiring_or_a_fake_reactor,
    a_generic_wiring_nests_with_generic_events_and_a_policy,
);

#[reactor(emits(Admitted))]
mod admit_all {
    use super::*;

    #[state]
    pub struct AdmitAll;

    #[on]
    fn login(_: &AdmitAll, login: Login, cx: &mut Cx) {
        cx.emit(Admitted(login.0));
    }
}

#[wiring(inputs(Login), outputs(Admitted))]
struct Server<A> {
    auth: A,
}

fn a_parameter_may_be_a_wiring_or_a_fake_reactor(runner: Runner) {
    let mut real = runner.start(Server { auth: Auth::default() });
    let mut fake = runner.start(Server { auth: admit_all::AdmitAll });
    let (mut by_real, mut by_fake) = (real.subscribe::<Admitted>(), fake.subscribe::<Admitted>());
    real.fire(Login(1)).unwrap();
    fake.fire(Login(1)).unwrap();
    assert_eq!(real.shutdown().unwrap().auth.admitted(), 0);
    fake.shutdown().unwrap();
    assert_eq!((by_real.try_recv(), by_fake.try_recv()), (None, Some(Admitted(1))));
}

#[derive(Event)]
pub struct Put<T>(T);

#[reactor]
mod shelf {
    use super::*;

    #[state]
    pub struct Shelf<T: Named + Send + 'static>(pub Vec<T>, pub Latch);

    #[on]
    async fn put<T: Named + Send + 'static>(shelf: &mut Shelf<T>, put: Put<T>) {
        shelf.1.wait().await;
        assert!(shelf.0.len() < 2, "the shelf is full");
        shelf.0.push(put.0);
    }
}

#[wiring(inputs(Put<T>), capacity = ROOM)]
struct Store<T, const ROOM: usize = 8>
where
    T: Named + Send + Debug + 'static,
{
    #[supervise(Supervision::restart(|_| shelf::Shelf(Vec::new(), Latch::opened())))]
    shelf: shelf::Shelf<T>,
}

fn a_generic_wiring_nests_with_generic_events_and_a_policy(runner: Runner) {
    #[wiring(inputs(Put<u8>, Put<char>))]
    struct Both(Store<u8>, Store<char>);

    let [numbers, letters] = [(); 2].map(|()| Latch::opened());
    let both = Both(
        Store { shelf: shelf::Shelf(Vec::new(), numbers) },
        Store { shelf: shelf::Shelf(Vec::new(), letters) },
    );
    let mut both = runner.start(both);
    (1..=4_u8).for_each(|number| both.fire(Put(number)).unwrap());
    both.fire(Put('a')).unwrap();
    let Both(numbers, letters) = both.shutdown().unwrap();
    assert_eq!((numbers.shelf.0, letters.shelf.0), (vec![4], vec!['a']));
}

#[test]
fn a_const_parameter_may_be_a_capacity() {
    let latch = Latch::default();
    let mut store =
        Store::<u8, 1> { shelf: shelf::Shelf(Vec::new(), latch.clone()) }.inline().unwrap();
    (0..2).for_each(|number| store.try_fire(Put(number)).unwrap());
    assert_eq!(store.try_fire(Put(2)).unwrap_err().kind(), DeliveryErrorKind::Full);
    latch.open();
}

#[test]
fn a_parameter_with_a_policy_is_bounded_as_a_reactor() {
    #[wiring(inputs(Login), outputs(Admitted))]
    struct Supervised<R: Reactor>(#[supervise(Supervision::resume())] Vec<R>);

    let mut app = Supervised(vec![admit_all::AdmitAll]).inline().unwrap();
    let mut admitted = app.subscribe::<Admitted>().unwrap();
    app.fire(Login(3)).unwrap();
    assert_eq!(admitted.try_recv(), Some(Admitted(3)));
}

#[test]
fn a_generic_wiring_takes_an_index_that_is_large_enough() {
    #[wiring(inputs(Login), outputs(Admitted))]
    #[derive(Default)]
    struct Four<A>(A, A, A, A);

    let mut app = Four::<Four<Four<Auth>>>::default().inline().unwrap();
    let mut admitted = app.subscribe::<Admitted>().unwrap();
    app.fire(Login(2)).unwrap();
    assert_eq!(std::iter::from_fn(|| admitted.try_recv()).count(), 64);
}
