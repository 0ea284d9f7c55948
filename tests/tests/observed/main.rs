//! The `tracing`, `metrics`, `timings`, `status` and `signal` features.

#![expect(missing_docs, reason = "events are `pub` for their reactors")]

mod page;
mod timings;

use std::fmt::Write;

use eventwire::prelude::*;
use eventwire_tests::{Runner, on_every_runner};
use metrics_util::debugging::{DebugValue, DebuggingRecorder};
use tracing::span::{Attributes, Id, Record};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::registry::{LookupSpan, Registry};

on_every_runner!(spans_follow_an_event_from_sender_to_handler, counters_are_exported);

#[derive(Event)]
pub struct Order(bool);

#[derive(Event)]
pub struct Parcel;

#[reactor(emits(Parcel))]
mod packer {
    use super::{Order, Parcel};

    #[state]
    pub struct Packer;

    #[on]
    fn order(_: &Packer, order: Order, cx: &mut Cx) -> Result<(), &'static str> {
        order.0.then(|| cx.emit(Parcel)).ok_or("out of stock")
    }
}

#[reactor]
mod courier {
    use super::{Described, LookupSpan, Parcel, Registry};

    /// The spans around its handler, outermost first.
    #[state]
    pub struct Courier(pub Vec<String>);

    #[on]
    async fn parcel(courier: &mut Courier, _: Parcel) {
        eventwire::time::sleep(std::time::Duration::from_millis(1)).await;
        tracing::Span::current().with_subscriber(|(id, subscriber)| {
            let span = subscriber.downcast_ref::<Registry>().unwrap().span(id).unwrap();
            for span in span.scope().from_root() {
                courier.0.push(span.extensions().get::<Described>().unwrap().0.clone());
            }
        });
    }
}

#[wiring(inputs(Order))]
struct Shop {
    #[supervise(Supervision::restart(|_| packer::Packer))]
    packer: packer::Packer,
    courier: courier::Courier,
}

fn shop() -> Shop {
    Shop { packer: packer::Packer, courier: courier::Courier(Vec::new()) }
}

pub struct Described(String);

struct Describer;

impl Layer<Registry> for Describer {
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, Registry>) {
        let mut words = vec![attributes.metadata().name().to_owned()];
        attributes.record(&mut |field: &tracing::field::Field, value: &dyn std::fmt::Debug| {
            words.push(format!("{field}={value:?}"));
        });
        context.span(id).unwrap().extensions_mut().insert(Described(words.join(" ")));
    }

    fn on_record(&self, id: &Id, values: &Record<'_>, context: Context<'_, Registry>) {
        let span = context.span(id).unwrap();
        let mut extensions = span.extensions_mut();
        values.record(&mut |field: &tracing::field::Field, value: &dyn std::fmt::Debug| {
            write!(extensions.get_mut::<Described>().unwrap().0, " {field}={value:?}").unwrap();
        });
    }
}

fn spans_follow_an_event_from_sender_to_handler(runner: Runner) {
    static SUBSCRIBER: std::sync::Once = std::sync::Once::new();
    SUBSCRIBER.call_once(|| {
        tracing::subscriber::set_global_default(Registry::default().with(Describer)).unwrap();
    });
    let mut app = runner.start(shop());
    tracing::info_span!("checkout").in_scope(|| app.fire(Order(true)).unwrap());
    let expected = [
        "checkout",
        r#"handle reactor="Packer" event=Order field="packer""#,
        r#"handle reactor="Courier" event=Parcel field="courier""#,
    ];
    assert_eq!(app.shutdown().unwrap().courier.0, expected);
}

fn counters_are_exported(runner: Runner) {
    let recorder = DebuggingRecorder::new();
    let mut app = metrics::with_local_recorder(&recorder, || runner.start(shop()));
    [true, false, true].into_iter().for_each(|in_stock| app.fire(Order(in_stock)).unwrap());
    app.shutdown().unwrap();
    let counters = recorder.snapshotter().snapshot().into_vec().into_iter();
    let mut counters: Vec<_> = counters
        .filter_map(|(key, _, _, value)| {
            let DebugValue::Counter(count @ 1..) = value else { return None };
            Some(format!("{} {} {count}", key.key().name(), key.key().labels().next()?.value()))
        })
        .collect();
    counters.sort();
    let expected = [
        "eventwire_handled_total courier 2",
        "eventwire_handled_total packer 3",
        "eventwire_restarts_total packer 1",
        "eventwire_unhandled_total packer 1",
    ];
    assert_eq!(counters, expected);
}

#[test]
#[cfg(unix)]
fn sigterm_shuts_a_wiring_down() {
    eventwire_tests::with_watchdog(|| {
        let app = shop().spawn(Threads::new()).unwrap();
        app.shutdown_on(&eventwire::sync::termination_token().unwrap());
        app.fire_blocking(Order(true)).unwrap();
        let signal_self = format!("kill -TERM {}", std::process::id());
        assert!(
            std::process::Command::new("sh").args(["-c", &signal_self]).status().unwrap().success()
        );
        app.ended().wait().unwrap();
        assert_eq!(app.monitor().stats()[1].handled, 1);
    });
}
