//! Random events, against a map that handles each at once.

use std::collections::BTreeMap;
use std::time::Duration;

use eventwire::prelude::*;
use eventwire::wiring::{Entities, LossKind};
use eventwire_tests::{Log, Runner};

use super::{apart_and_together, placements, stats};

#[derive(Clone, Copy, Debug)]
pub enum Then {
    Nothing,
    Stop,
    Fail,
    /// Sets a timer, which keeps the entity active for a while.
    Timer,
}

#[derive(Event)]
pub struct Open(#[event(key)] u8, u32, Then);

#[derive(Event)]
pub struct Push(#[event(key)] u8, u32, Then);

#[derive(Event)]
pub struct SlowPush(#[event(key)] u8, u32, Then);

#[derive(Event, Clone)]
pub struct PushAll(u32);

#[derive(Event)]
pub struct Ring;

/// The key and the numbers of each entity whose stop hook has run.
type Stopped = Log<(u8, Vec<u32>)>;

#[reactor(own(Ring))]
mod list {
    use super::*;

    #[state]
    pub struct List(pub u8, pub Vec<u32>, pub Stopped);

    fn apply(list: &mut List, number: u32, then: Then, cx: &mut Cx) -> Result<(), &'static str> {
        list.1.push(number);
        match then {
            Then::Nothing => {}
            Then::Stop => cx.stop(),
            Then::Fail => return Err("as planned"),
            Then::Timer => _ = cx.after(Duration::from_micros(20), Ring),
        }
        Ok(())
    }

    #[on(create)]
    fn open(list: &mut List, open: Open, cx: &mut Cx) -> Result<(), &'static str> {
        apply(list, open.1, open.2, cx)
    }

    #[on]
    fn push(list: &mut List, push: Push, cx: &mut Cx) -> Result<(), &'static str> {
        apply(list, push.1, push.2, cx)
    }

    #[on]
    async fn slow_push(list: &mut List, push: SlowPush, cx: &mut Cx) -> Result<(), &'static str> {
        eventwire::time::sleep(Duration::from_micros((push.1 % 30).into())).await;
        apply(list, push.1, push.2, cx)
    }

    #[on(every_shard)]
    fn push_all(list: &mut List, push: PushAll) {
        list.1.push(push.0);
    }

    #[on]
    fn ring(_: &List, _: Ring) {}

    #[on(stop)]
    async fn stop(list: &mut List, cx: &mut Cx) {
        cx.flush().await;
        list.2.push((list.0, list.1.clone()));
    }
}

type Lists = Vec<Entities<u8, list::List>>;

placements!(inputs(Open, Push, SlowPush, PushAll), outputs(), { lists: Lists }, |lists: Lists|);

#[derive(Default)]
struct Model {
    alive: BTreeMap<u8, Vec<u32>>,
    stopped: Vec<(u8, Vec<u32>)>,
    absent: u64,
    failed: u64,
}

impl Model {
    fn push(&mut self, key: u8, number: u32, then: Then) {
        let Some(list) = self.alive.get_mut(&key) else { return self.absent += 1 };
        list.push(number);
        match then {
            Then::Nothing | Then::Timer => {}
            Then::Stop => self.stopped.extend(self.alive.remove_entry(&key)),
            Then::Fail => self.failed += u64::from(self.alive.remove(&key).is_some()),
        }
    }
}

apart_and_together!(entities_agree_with_a_map);

fn entities_agree_with_a_map<W: Placed>(runner: Runner) {
    for seed in 0..if runner == Runner::Inline { 200 } else { 20 } {
        check::<W>(runner, seed);
    }
}

fn check<W: Placed>(runner: Runner, seed: u64) {
    let (mut random, mut model) = (fastrand::Rng::with_seed(seed), Model::default());
    let (stopped, backlog, keys) = (Stopped::default(), 1 << random.u8(..8), random.u8(1..8));
    let lists = (0..random.u8(1..=2)).map(|_| {
        let stopped = stopped.clone();
        Entities::new(move |&key| list::List(key, Vec::new(), stopped.clone())).backlog(backlog)
    });
    let mut app = runner.start(W::new(lists.collect()));
    for number in 0..200 {
        let key = random.u8(..keys);
        let then = [Then::Stop, Then::Fail, Then::Timer].get(random.usize(..10)).copied();
        let then = then.unwrap_or(Then::Nothing);
        match random.u8(..10) {
            0 => {
                app.fire(PushAll(number)).unwrap();
                model.alive.values_mut().for_each(|list| list.push(number));
                continue;
            }
            1..=3 => {
                app.fire(Open(key, number, then)).unwrap();
                model.alive.entry(key).or_default();
            }
            4..=6 => app.fire(Push(key, number, then)).unwrap(),
            _ => app.fire(SlowPush(key, number, then)).unwrap(),
        }
        model.push(key, number, then);
        if let eventwire_tests::Running::Inline(inline) = &mut app {
            inline.advance(Duration::from_micros(random.u64(..8))).unwrap();
        }
    }

    let monitor = app.monitor();
    let (lists,) = app.shutdown().unwrap().into_fields();
    let states = lists.into_iter().flat_map(Entities::into_states);
    let alive: BTreeMap<_, _> = states.map(|(key, list)| (key, list.1)).collect();
    assert_eq!(alive, model.alive, "seed {seed}");
    let mut stopped = stopped.entries();
    model.stopped.extend(model.alive);
    stopped.sort_by_key(|(key, _)| *key);
    model.stopped.sort_by_key(|(key, _)| *key);
    assert_eq!(stopped, model.stopped, "seed {seed}");
    let lost =
        [LossKind::Absent, LossKind::Unhandled, LossKind::Dropped].map(|it| monitor.lost(it));
    assert_eq!((lost, stats(&monitor).queued), ([model.absent, model.failed, 0], 0), "seed {seed}");
}
