//! The wiring that the examples in the reference run.

/// Declares `App`, a counter with the inputs `Add` and `Total` and the output `Changed`.
/// `with log` adds a reactor that keeps each `Changed`.
#[doc(hidden)]
#[macro_export]
macro_rules! __counter_example {
    () => {
        use $crate::prelude::*;

        #[derive(Event, Debug)]
        pub struct Add(pub u64);

        #[derive(Event)]
        #[event(reply = u64)]
        pub struct Total;

        #[derive(Event, Debug, PartialEq)]
        pub struct Changed(pub u64);

        #[reactor(emits(Changed))]
        pub mod counter {
            use super::{Add, Changed, Total};

            #[state]
            #[derive(Default)]
            pub struct Counter {
                pub total: u64,
            }

            #[on]
            fn add(counter: &mut Counter, add: Add, cx: &mut Cx) -> Result<(), &'static str> {
                counter.total = counter.total.checked_add(add.0).ok_or("overflow")?;
                cx.emit(Changed(counter.total));
                Ok(())
            }

            #[on]
            fn total(counter: &Counter, _: Total) -> u64 {
                counter.total
            }
        }

        #[wiring(inputs(Add, Total), outputs(Changed))]
        #[derive(Default)]
        pub struct App {
            pub counter: counter::Counter,
        }
    };
    (with log) => {
        $crate::__counter_example!();

        #[reactor]
        pub mod log {
            #[state]
            pub struct Log(pub Vec<u64>);

            #[on]
            fn changed(log: &mut Log, changed: super::Changed) {
                log.0.push(changed.0);
            }
        }
    };
}
