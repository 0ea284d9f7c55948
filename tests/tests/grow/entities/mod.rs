//! A reactor for each key.

mod agenda;
mod failures;
mod keys;
mod life;
mod model;
mod waits;

use eventwire::reactor::{Cause, ReactorStats};
use eventwire::wiring::{DeliveryError, Monitor};

/// Makes tests for each runner and placement out of each named `fn<W: Placed>(Runner)`.
macro_rules! apart_and_together {
    ($($test:ident),+ $(,)?) => {
        mod apart {$(
            fn $test(runner: eventwire_tests::Runner) {
                super::$test::<super::Apart>(runner);
            }
            eventwire_tests::on_every_runner!($test);
        )+}
        mod together {$(
            fn $test(runner: eventwire_tests::Runner) {
                super::$test::<super::Together>(runner);
            }
            eventwire_tests::on_every_executor!($test);
        )+}
    };
}

/// Declares the wirings `Apart` and `Together` with the same fields, and `Placed` for either.
macro_rules! placements {
    (inputs($($input:ty),*), outputs($($output:ty),*), $fields:tt, |$($name:ident: $type:ty),+|) => {
        #[wiring(inputs($($input),*), outputs($($output),*))]
        struct Apart $fields

        #[wiring(together, inputs($($input),*), outputs($($output),*))]
        struct Together $fields

        trait Placed: eventwire::wiring::SendWiring
            $(+ eventwire::wiring::HasInput<$input>)* $(+ eventwire::wiring::HasOutput<$output>)*
        {
            fn new($($name: $type),+) -> Self;
            #[allow(dead_code)]
            fn into_fields(self) -> ($($type,)+);
        }

        crate::entities::placements!(Apart, $($name: $type),+);
        crate::entities::placements!(Together, $($name: $type),+);
    };
    ($wiring:ident, $($name:ident: $type:ty),+) => {
        impl Placed for $wiring {
            fn new($($name: $type),+) -> Self {
                Self { $($name),+ }
            }

            fn into_fields(self) -> ($($type,)+) {
                ($(self.$name,)+)
            }
        }
    };
}

use {apart_and_together, placements};

fn cause<E>(error: &DeliveryError<E>) -> &Cause {
    error.failure().expect("the asker is told why").cause()
}

fn stats(monitor: &Monitor) -> ReactorStats {
    monitor.stats().remove(0)
}
