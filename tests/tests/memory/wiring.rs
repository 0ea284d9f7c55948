use eventwire::event::NoReply;
use eventwire::prelude::*;
use eventwire_tests::{Runner, on_runners};

use crate::{NOISE, NOISE_BYTES, allocations, alone, growth};

// The thread pool of `futures` is left out, as it allocates to wake a task.
on_runners!(a_steady_stream_allocates_nothing: inline Inline, threads Threads, tokio Tokio);

#[derive(Event, Packet, Reset, Default)]
pub struct Line(#[event(key)] String);

#[derive(Event, Clone)]
pub struct Measured(usize);

#[derive(Event)]
#[event(reply = usize)]
pub struct Scale;

#[derive(Event, Clone)]
pub struct Scaled(usize);

#[reactor(emits(Measured))]
mod ruler {
    use super::{Line, Measured, Pooled};

    #[state]
    pub struct Ruler;

    #[on]
    fn line(_: &Ruler, line: Pooled<Line>, cx: &mut Cx) {
        cx.emit(Measured(line.0.len()));
    }
}

#[reactor(emits(Scaled), asks(Scale))]
mod scaler {
    use super::{Measured, NoReply, Scale, Scaled};

    #[state]
    pub struct Scaler;

    #[on]
    async fn measured(_: &Scaler, measured: Measured, cx: &mut Cx) -> Result<(), NoReply> {
        let scale = cx.ask(Scale).await?;
        cx.emit(Scaled(measured.0 * scale));
        Ok(())
    }
}

#[reactor]
mod settings {
    use super::{Measured, Scale};

    #[state]
    pub struct Settings;

    #[on]
    fn scale(_: &Settings, _: Scale) -> usize {
        10
    }

    #[on]
    async fn measured(_: &Settings, _: Measured) {
        std::future::ready(()).await;
    }
}

#[wiring(inputs(Pooled<Line>, Scale), outputs(Scaled))]
struct App(Vec<ruler::Ruler>, scaler::Scaler, settings::Settings);

fn app() -> App {
    App(vec![ruler::Ruler, ruler::Ruler], scaler::Scaler, settings::Settings)
}

fn a_steady_stream_allocates_nothing(runner: Runner) {
    let _alone = alone();
    let (mut app, lines) = (runner.start(app()), Pool::<Line>::new());
    let mut scaled = app.subscribe::<Scaled>();
    let mut stream = |rounds| {
        for _ in 0..rounds {
            for letter in b'a'..=b'y' {
                let mut line = lines.get();
                line.decode_into(&[2, letter, letter]).unwrap();
                app.fire(line).unwrap();
            }
            assert_eq!(app.ask(Scale).unwrap(), 10);
            (0..25).for_each(|_| assert_eq!(scaled.recv_blocking().unwrap().0, 20));
        }
    };
    stream(40);
    let count = allocations(|| stream(400));
    assert!(count < NOISE, "{count} allocations for 10,000 inputs");
}

#[test]
fn subscribing_and_dropping_a_million_times_keeps_memory_flat() {
    let _alone = alone();
    let app = app().inline().unwrap();
    let grown = growth(|| (0..1_000_000).for_each(|_| drop(app.subscribe::<Scaled>().unwrap())));
    assert!(grown < NOISE_BYTES, "{grown} bytes");
}

#[test]
fn a_mailbox_grows_to_its_bound_instead_of_reserving_it() {
    #[wiring(inputs(Measured, Scale), capacity = usize::MAX)]
    struct Vast(settings::Settings);

    let _alone = alone();
    let mut app = None;
    let grown = growth(|| app = Vast(settings::Settings).spawn(Threads::new()).ok());
    assert!(grown < NOISE_BYTES, "{grown} bytes");
    assert_eq!(app.unwrap().ask_blocking(Scale).unwrap(), 10);
}
