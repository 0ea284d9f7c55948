//! Generic events and generic states.

use std::collections::HashMap;
use std::hash::Hash;
use std::io::{self, Write};

use eventwire::Named;
use eventwire::event::{Fireable, NoReply};
use eventwire::prelude::*;
use eventwire_tests::{Runner, on_every_runner};

on_every_runner!(
    each_instantiation_is_an_event_of_its_own,
    a_state_may_be_generic_over_what_it_writes_to,
    a_state_may_be_generic_over_the_event_itself,
);

#[derive(Event)]
pub struct Put<K, V>(#[event(key)] K, V);

#[derive(Event)]
#[event(reply = Option<V>)]
pub struct Get<K, V>(#[event(key)] K, std::marker::PhantomData<V>);

#[derive(Event)]
pub struct Duplicate<K>(K, K);

#[derive(Named, Clone, Debug, PartialEq)]
pub struct Price(u32);

#[reactor]
mod store {
    use super::{Get, Hash, HashMap, Put};

    #[state]
    pub struct Store<K: Hash + Eq, V>(pub HashMap<K, V>);

    #[on]
    fn put<K: Hash + Eq, V>(store: &mut Store<K, V>, put: Put<K, V>) {
        store.0.insert(put.0, put.1);
    }

    #[on]
    async fn get<K, V>(store: &mut Store<K, V>, get: Get<K, V>) -> Option<V>
    where
        K: Hash + Eq,
        V: Clone,
    {
        std::future::ready(store.0.get(&get.0).cloned()).await
    }
}

#[reactor(emits(Put<K, Price>), asks(Get<K, Price>))]
mod copier {
    use super::{Duplicate, Get, Hash, Named, NoReply, Price, Put};

    #[state]
    pub struct Copier<K>(pub std::marker::PhantomData<K>);

    #[on]
    async fn duplicate<K: Named + Hash + Send + 'static>(
        _: &mut Copier<K>,
        Duplicate(from, to): Duplicate<K>,
        cx: &mut Cx<K>,
    ) -> Result<(), NoReply> {
        if let Some(price) = cx.ask(Get(from, std::marker::PhantomData::<Price>)).await? {
            cx.emit(Put(to, price));
        }
        Ok(())
    }
}

fn each_instantiation_is_an_event_of_its_own(runner: Runner) {
    use store::Store;

    #[wiring(inputs(Put<u8, Price>, Put<u8, String>, Get<u8, String>, Duplicate<u8>))]
    struct App {
        copier: copier::Copier<u8>,
        prices: Store<u8, Price>,
        names: Vec<Store<u8, String>>,
    }

    let names = vec![Store(HashMap::new()), Store(HashMap::new())];
    let copier = copier::Copier(std::marker::PhantomData);
    let mut app = runner.start(App { copier, prices: Store(HashMap::new()), names });
    app.fire(Put(1_u8, Price(5))).unwrap();
    app.fire(Put(1_u8, String::from("tea"))).unwrap();
    app.fire(Duplicate(1_u8, 2)).unwrap();
    let get = |key: u8| Get(key, std::marker::PhantomData::<String>);
    assert_eq!([1, 2].map(|key| app.ask(get(key)).unwrap()), [Some("tea".into()), None]);
    assert_eq!(app.shutdown().unwrap().prices.0, HashMap::from([(1, Price(5)), (2, Price(5))]));
}

#[derive(Event, Clone, Debug, PartialEq)]
pub struct Line(&'static str);

#[reactor]
mod printer {
    use super::{Line, Write, io};

    #[state]
    pub struct Printer<W>(pub W);

    #[on]
    fn line<W: Write>(printer: &mut Printer<W>, line: &Line) -> io::Result<()> {
        writeln!(printer.0, "{}", line.0)
    }
}

fn a_state_may_be_generic_over_what_it_writes_to(runner: Runner) {
    #[wiring(inputs(Line))]
    struct App(printer::Printer<Vec<u8>>, printer::Printer<io::Sink>);

    let mut app = runner.start(App(printer::Printer(Vec::new()), printer::Printer(io::sink())));
    app.fire(Line("one")).unwrap();
    assert_eq!(app.shutdown().unwrap().0.0, b"one\n");
}

#[derive(Event, Debug, PartialEq)]
pub struct Batch<T, const N: usize>([T; N]);

#[reactor(emits(Batch<E, N>))]
mod batcher {
    use super::{Batch, Fireable};

    #[state]
    pub struct Batcher<E, const N: usize>(pub Vec<E>);

    #[on]
    fn item<E: Fireable, const N: usize>(batcher: &mut Batcher<E, N>, item: E, cx: &mut Cx<E, N>) {
        batcher.0.push(item);
        match <[E; N]>::try_from(std::mem::take(&mut batcher.0)) {
            Ok(items) => cx.emit(Batch(items)),
            Err(items) => batcher.0 = items,
        }
    }
}

fn a_state_may_be_generic_over_the_event_itself(runner: Runner) {
    use batcher::Batcher;

    #[wiring(inputs(Line), outputs(Batch<Line, 1>, Batch<Line, 2>))]
    struct App(Batcher<Line, 1>, Batcher<Line, 2>);

    let mut app = runner.start(App(Batcher(Vec::new()), Batcher(Vec::new())));
    let (mut ones, mut twos) = (app.subscribe::<Batch<_, 1>>(), app.subscribe::<Batch<_, 2>>());
    app.fire(Line("a")).unwrap();
    app.fire(Line("b")).unwrap();
    assert_eq!(ones.recv_blocking(), Some(Batch([Line("a")])));
    assert_eq!(twos.recv_blocking(), Some(Batch([Line("a"), Line("b")])));
}

#[derive(Event)]
pub struct Note<T>(T);

#[derive(Event)]
#[event(reply = Result<&'static str, Box<dyn std::error::Error + Send + Sync>>)]
pub struct Motto;

#[derive(Event)]
pub struct Job(Box<dyn FnOnce() -> &'static str + Send>);

#[reactor(asks(Motto))]
mod scribe {
    use super::{Job, Motto, Note};

    #[state]
    pub struct Scribe(pub Vec<&'static str>);

    #[on]
    async fn note(scribe: &mut Scribe, note: Note<&'static str>, cx: &mut Cx) {
        let mottos = futures::future::join_all([cx.ask(Motto), cx.ask(Motto)]).await;
        scribe.0.extend(mottos.into_iter().flatten().flatten().chain([note.0]));
    }

    #[on]
    fn job(scribe: &mut Scribe, job: Job) {
        scribe.0.push(job.0());
    }
}

#[reactor]
mod herald {
    #[state]
    pub struct Herald;

    #[on]
    fn motto(_: &Herald, _: super::Motto) -> <super::Motto as eventwire::event::Askable>::Reply {
        Ok("motto")
    }
}

#[tokio::test]
async fn static_references_and_trait_objects_work_in_async_code()
-> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    #[wiring(inputs(Note<&'static str>, Job))]
    struct App(scribe::Scribe, herald::Herald);

    let app = App(scribe::Scribe(Vec::new()), herald::Herald).spawn(Tokio::new())?;
    let sender = app.clone();
    tokio::spawn(async move { sender.fire(Note("note")).await }).await??;
    app.fire(Job(Box::new(|| "job"))).await?;
    assert_eq!(app.shutdown().await?.0.0, ["motto", "motto", "note", "job"]);
    Ok(())
}
