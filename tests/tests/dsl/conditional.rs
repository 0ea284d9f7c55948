//! What is under a false `#[cfg]` is as if it were not there.

use eventwire::Reset;
use eventwire::prelude::*;

#[derive(Event, Packet, Reset, Debug, PartialEq)]
pub struct Sample {
    #[cfg(false)]
    #[event(key)]
    missing: Missing,
    #[cfg_attr(test, packet(little), reset(value = 9))]
    #[cfg_attr(false, packet(no_such_option))]
    value: u16,
}

#[derive(Event, Packet, Debug, PartialEq)]
#[event(split)]
pub enum Frame {
    #[cfg(false)]
    Missing(Missing),
    Sample(Sample),
}

#[reactor]
mod meter {
    use super::Sample;

    #[state]
    #[cfg(false)]
    pub struct Meter(Missing);

    #[cfg(not(false))]
    #[state]
    pub struct Meter(pub u16);

    #[cfg(false)]
    #[on]
    fn missing(_: &mut Meter, _: Missing) {}

    #[on]
    #[cfg(not(test))]
    fn sample(_: &mut Meter, _: Sample) {}

    #[cfg_attr(test, on)]
    fn sample(meter: &mut Meter, sample: Sample) {
        meter.0 = sample.value;
    }
}

#[wiring(inputs(Frame))]
struct App {
    #[cfg(false)]
    missing: Missing,
    #[cfg_attr(test, mailbox(capacity = 1))]
    meter: meter::Meter,
}

#[test]
fn fields_variants_handlers_and_states_may_be_configured_out() {
    let mut app = App { meter: meter::Meter(0) }.inline().unwrap();
    app.fire(Frame::decode(&[0, 7, 0]).unwrap()).unwrap();
    assert_eq!(app.shutdown().unwrap().meter.0, 7);

    let mut sample = Sample { value: 1 };
    sample.reset();
    assert_eq!(sample, Sample { value: 9 });
}

#[test]
fn a_variant_of_a_reset_may_be_configured_out() {
    #[derive(Reset, Default, Debug, PartialEq)]
    enum Mode {
        #[cfg(false)]
        Missing(Missing),
        #[default]
        Idle,
        Busy(u8),
    }

    let mut mode = Mode::Busy(3);
    mode.reset();
    assert_eq!(mode, Mode::Idle);
}
