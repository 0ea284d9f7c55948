use eventwire::actor::{Actor, AnyEvent, Dynamic};
use eventwire::prelude::*;
use eventwire::stream::Collector;
use eventwire_tests::{Log, Runner, on_every_executor, on_every_runner};
use futures::{StreamExt, stream};

use crate::ms;

on_every_runner!(
    handlers_are_added_replaced_and_removed_from_inside_a_handler,
    an_event_without_a_handler_is_counted_and_observed,
    it_has_timers_and_sources,
    a_type_of_event_goes_into_a_collector,
    a_handler_that_panics_stays_registered,
);
on_every_executor!(a_running_actor_is_changed_in_the_order_of_its_events);

type Plugins = Dynamic<Log<String>>;

#[wiring(inputs(AnyEvent))]
struct Host(#[supervise(Supervision::resume())] Plugins);

fn plugins() -> (Plugins, Log<String>) {
    let log = Log::default();
    (Dynamic::new(log.clone()), log)
}

/// Logs numbers after `prefix`. Returns whether that replaces a handler.
fn log_numbers(plugins: &mut Plugins, prefix: &'static str) -> bool {
    plugins.on(move |plugins, number: u32, _| {
        plugins.state.push(format!("{prefix}{}", 12 / number));
        Ok(())
    })
}

fn handlers_are_added_replaced_and_removed_from_inside_a_handler(runner: Runner) {
    let (mut plugins, log) = plugins();
    plugins.on(|plugins, prefix: &'static str, _| {
        assert_eq!(log_numbers(plugins, prefix), prefix == "b");
        if prefix == "b" {
            assert!(plugins.on(|plugins, _: &'static str, _| {
                assert!(plugins.remove::<u32>() && plugins.remove::<&str>());
                Ok(())
            }));
        }
        Ok(())
    });
    let mut app = runner.start(Host(plugins));
    for prefix in ["a", "b", "c", "d"] {
        app.fire(AnyEvent::new(prefix)).unwrap();
        app.fire(AnyEvent::new(4_u32)).unwrap();
    }
    let monitor = app.monitor();
    assert_eq!(app.shutdown().unwrap().0.unhandled(), 3);
    assert_eq!(log.entries(), ["a3", "b3"]);
    assert!(monitor.recent_failures().is_empty());
}

fn an_event_without_a_handler_is_counted_and_observed(runner: Runner) {
    let (mut plugins, log) = plugins();
    let observed = log.clone();
    plugins.on_unhandled(move |event| {
        observed.push(format!("{} {:?}", event.type_name(), event.downcast::<char>().ok()));
    });
    let mut app = runner.start(Host(plugins));
    app.feed(stream::iter([AnyEvent::new('x'), AnyEvent::new(1_u8)])).unwrap();
    assert_eq!(app.shutdown().unwrap().0.unhandled(), 2);
    assert_eq!(log.entries(), ["char Some('x')", "u8 None"]);
}

fn it_has_timers_and_sources(runner: Runner) {
    let (mut plugins, log) = plugins();
    log_numbers(&mut plugins, "");
    plugins.on(|_, (): (), cx| {
        cx.attach(
            stream::iter([1_u32, 2]).map(AnyEvent::new).chain(stream::iter([AnyEvent::new(true)])),
        );
        Ok(())
    });
    plugins.on(|_, _: bool, cx| {
        cx.after(ms(2), AnyEvent::new(3_u32));
        Ok(())
    });
    let mut app = runner.start(Host(plugins));
    app.fire(AnyEvent::new(())).unwrap();
    app.until(|| log.entries() == ["12", "6", "4"]);
}

fn a_type_of_event_goes_into_a_collector(runner: Runner) {
    let ((mut plugins, _), collector) = (plugins(), Collector::<u64>::new());
    plugins.collect::<u32, _>(&collector);
    let mut app = runner.start(Host(plugins));
    app.feed(stream::iter([1_u32, 2]).map(AnyEvent::new)).unwrap();
    assert_eq!([collector.take_blocking(), collector.take_blocking()], [Some(1), Some(2)]);
}

fn a_handler_that_panics_stays_registered(runner: Runner) {
    let (mut plugins, log) = plugins();
    log_numbers(&mut plugins, "");
    let mut app = runner.start(Host(plugins));
    app.feed(stream::iter([0_u32, 6]).map(AnyEvent::new)).unwrap();
    app.shutdown().unwrap();
    assert_eq!(log.entries(), ["2"]);
}

fn a_running_actor_is_changed_in_the_order_of_its_events(runner: Runner) {
    let (plugins, log) = plugins();
    let address = runner.actor(Actor::new(), plugins).unwrap();
    let change = AnyEvent::change(|plugins| _ = log_numbers(plugins, ""));
    for event in [AnyEvent::new(1_u32), change, AnyEvent::new(2_u32)] {
        address.fire_blocking(event).unwrap();
    }
    assert_eq!(address.shutdown_blocking().unwrap().unhandled(), 1);
    assert_eq!(log.entries(), ["6"]);
}
