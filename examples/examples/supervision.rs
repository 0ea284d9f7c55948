//! A reactor that fails is restarted, and goes on with the events that were in its mailbox.

use std::num::ParseIntError;
use std::time::Duration;

use eventwire::prelude::*;

/// A line of input, which should be a number.
#[derive(Event)]
pub struct Line(&'static str);

#[reactor]
mod adder {
    use super::{Line, ParseIntError};

    #[state]
    #[derive(Default)]
    pub struct Adder {
        pub run: i64,
        pub earlier_runs: Vec<i64>,
    }

    #[on]
    fn line(adder: &mut Adder, line: Line) -> Result<(), ParseIntError> {
        adder.run += line.0.parse::<i64>()?;
        Ok(())
    }
}

/// The factory sees the failed state, and keeps what it still trusts.
fn begin_a_new_run() -> Supervision<adder::Adder> {
    let restart = Supervision::restart(|failed: &mut adder::Adder| {
        failed.earlier_runs.push(failed.run);
        adder::Adder { run: 0, earlier_runs: std::mem::take(&mut failed.earlier_runs) }
    });
    restart.backoff(Duration::from_millis(1), Duration::from_secs(1))
}

#[wiring(inputs(Line))]
#[derive(Default)]
struct Sums {
    #[supervise(begin_a_new_run())]
    adder: adder::Adder,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let sums = Sums::default().spawn(Threads::new())?;
    for line in ["1", "2", "three", "4", "5"] {
        sums.fire_blocking(Line(line))?;
    }
    let adder = sums.shutdown_blocking()?.adder;
    for failure in sums.monitor().recent_failures() {
        println!("restarted, as {failure}");
    }
    println!("runs: {:?}, then {}", adder.earlier_runs, adder.run);
    assert_eq!((&adder.earlier_runs[..], adder.run), (&[3][..], 9));
    Ok(())
}
