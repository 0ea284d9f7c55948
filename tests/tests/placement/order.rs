//! A hop that is a call behaves as one through the queue would.

use eventwire::prelude::*;
use eventwire::wiring::{HasInput, SendWiring};
use eventwire_tests::{Log, with_watchdog};
use futures::executor::block_on;

/// Its digits are the way that it has come.
#[derive(Event, Clone, Debug)]
pub struct At<const PLACE: usize>(u32);

type Seen = Log<(&'static str, u32)>;

/// Sends two events for each.
#[reactor(emits(At<TO>))]
mod fork {
    use super::{At, Seen};

    #[state]
    pub struct Fork<const FROM: usize, const TO: usize>(pub &'static str, pub u32, pub Seen);

    #[on]
    fn at<const FROM: usize, const TO: usize>(
        fork: &Fork<FROM, TO>,
        at: At<FROM>,
        cx: &mut Cx<FROM, TO>,
    ) {
        fork.2.push((fork.0, at.0));
        cx.emit(At::<TO>(at.0 * 10 + fork.1));
        cx.emit(At::<TO>(at.0 * 10 + fork.1 + 1));
    }
}

#[reactor]
mod end {
    use super::{At, Seen};

    #[state]
    pub struct End<const FROM: usize>(pub &'static str, pub Seen);

    #[on]
    fn at<const FROM: usize>(end: &End<FROM>, at: At<FROM>) {
        end.1.push((end.0, at.0));
    }
}

use self::end::End;
use self::fork::Fork;

/// Both ways to the end have two hops.
#[wiring(inputs(At<0>), together)]
struct Diamond(Fork<0, 1>, End<1>, Fork<1, 2>, Fork<1, 2>, End<2>);

/// One way to the end is a hop longer than the other.
#[wiring(inputs(At<0>), together)]
struct Detour(Fork<0, 1>, Fork<1, 2>, Fork<1, 3>, Fork<2, 3>, End<3>);

fn diamond(seen: &Seen) -> Diamond {
    let seen = || seen.clone();
    Diamond(
        Fork("top", 1, seen()),
        End("tap", seen()),
        Fork("left", 1, seen()),
        Fork("right", 3, seen()),
        End("end", seen()),
    )
}

fn detour(seen: &Seen) -> Detour {
    let seen = || seen.clone();
    Detour(
        Fork("top", 1, seen()),
        Fork("long", 1, seen()),
        Fork("short", 3, seen()),
        Fork("on", 1, seen()),
        End("end", seen()),
    )
}

fn inline<W: Wiring + HasInput<At<0>>>(new: fn(&Seen) -> W) -> Vec<(&'static str, u32)> {
    let seen = Seen::default();
    new(&seen).inline().unwrap().fire(At::<0>(0)).unwrap();
    seen.entries()
}

fn together<W: SendWiring + HasInput<At<0>>>(new: fn(&Seen) -> W) -> Vec<(&'static str, u32)> {
    let seen = Seen::default();
    let app = new(&seen).spawn(Threads::new()).unwrap();
    // Once they have all started they are at rest, and can be called.
    block_on(app.caught_up()).unwrap();
    app.fire_blocking(At::<0>(0)).unwrap();
    let total = inline(new).len();
    seen.wait_for(total);
    seen.entries()
}

fn at_end(seen: &[(&str, u32)]) -> Vec<u32> {
    seen.iter().filter(|(name, _)| *name == "end").map(|(_, way)| *way).collect()
}

#[test]
fn inline_handles_all_events_in_the_order_sent() {
    let first =
        [("top", 0), ("tap", 1), ("left", 1), ("right", 1), ("tap", 2), ("left", 2), ("right", 2)];
    let last = [11, 12, 13, 14, 21, 22, 23, 24].map(|way| ("end", way));
    assert_eq!(inline(diamond), [&first[..], &last].concat());
}

#[test]
fn each_reactor_together_sees_what_follows_from_an_input_in_the_inline_order() {
    with_watchdog(|| {
        assert_eq!(at_end(&together(diamond)), at_end(&inline(diamond)));
        let expected = [13, 14, 23, 24, 111, 112, 121, 122, 211, 212, 221, 222];
        assert_eq!(at_end(&inline(detour)), expected);
        assert_eq!(at_end(&together(detour)), expected);
    });
}

#[derive(Event, Debug)]
pub struct Large(#[expect(dead_code, reason = "only its size matters")] [u8; 64 << 10]);

#[reactor(emits(At<TO>, Large))]
mod link {
    use super::{At, Large};

    #[state]
    pub struct Link<const FROM: usize, const TO: usize>;

    #[on]
    #[expect(clippy::large_stack_arrays, reason = "what is tested")]
    fn at<const FROM: usize, const TO: usize>(
        _: &Link<FROM, TO>,
        at: At<FROM>,
        cx: &mut Cx<FROM, TO>,
    ) {
        if TO == 11 { cx.emit(Large([0; _])) } else { cx.emit(At::<TO>(at.0)) }
    }
}

#[test]
fn a_chain_of_reactors_that_may_send_a_large_event_fits_a_small_stack() {
    use link::Link;

    #[wiring(inputs(At<0>), outputs(At<11>, Large))]
    #[rustfmt::skip]
    struct Chain(
        Link<0, 1>, Link<1, 2>, Link<2, 3>, Link<3, 4>, Link<4, 5>, Link<5, 6>,
        Link<6, 7>, Link<7, 8>, Link<8, 9>, Link<9, 10>, Link<10, 11>,
    );

    let run = || {
        let chain = Chain(Link, Link, Link, Link, Link, Link, Link, Link, Link, Link, Link);
        let mut chain = chain.inline().unwrap();
        chain.fire(At::<0>(0)).unwrap();
        chain.monitor().stats().iter().all(|stats| stats.handled == 1)
    };
    assert!(std::thread::Builder::new().stack_size(2 << 20).spawn(run).unwrap().join().unwrap());
}
