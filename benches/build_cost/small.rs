//! The same small program twice: one counter, which is told and then asked.

pub(crate) const OURS: &str = "
use eventwire::prelude::*;
#[derive(Event)] pub struct Add(u64);
#[derive(Event)] #[event(reply = u64)] pub struct Total;
#[reactor] mod counter {
    #[state] pub struct Counter(pub u64);
    #[on] fn add(counter: &mut Counter, add: super::Add) { counter.0 += add.0; }
    #[on] fn total(counter: &Counter, _: super::Total) -> u64 { counter.0 }
}
#[wiring(inputs(Add, Total))] struct App(counter::Counter);
fn main() {
    let app = App(counter::Counter(0)).spawn(Threads::new()).unwrap();
    app.fire_blocking(Add(2)).unwrap();
    assert_eq!(app.ask_blocking(Total).unwrap(), 2);
}";

pub(crate) const ACTIX: &str = r#"
use actix::prelude::*;
#[derive(Message)] #[rtype(result = "()")] struct Add(u64);
#[derive(Message)] #[rtype(result = "u64")] struct Total;
struct Counter(u64);
impl Actor for Counter { type Context = Context<Self>; }
impl Handler<Add> for Counter {
    type Result = ();
    fn handle(&mut self, add: Add, _: &mut Context<Self>) { self.0 += add.0; }
}
impl Handler<Total> for Counter {
    type Result = u64;
    fn handle(&mut self, _: Total, _: &mut Context<Self>) -> u64 { self.0 }
}
#[actix::main] async fn main() {
    let counter = Counter(0).start();
    counter.do_send(Add(2));
    assert_eq!(counter.send(Total).await.unwrap(), 2);
}"#;
