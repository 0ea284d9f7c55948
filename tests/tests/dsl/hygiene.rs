//! The user's names never meet those of generated code.

use eventwire::Reset;
use eventwire::prelude::*;
use eventwire_renamed::{Cooked, Ordered, Restaurant, Wish, kitchen, pantry};

#[test]
fn the_crate_may_be_renamed_and_the_prelude_shadowed() {
    let restaurant = Restaurant { kitchens: vec![kitchen::Kitchen], pantry: pantry::Pantry(9) };
    let mut app = restaurant.inline().unwrap();
    let mut order = Ordered::decode(b"\x12\x03hot").unwrap();
    order.reset();
    app.fire(Wish::Order(order)).unwrap();
    assert_eq!(app.subscribe().unwrap().try_recv(), Some(Cooked::Plate));
}

macro_rules! echo_app {
    ($app:ident, $event:ty, $option:meta, $bits:literal, $handler:item) => {
        #[derive(Event, Packet, Reset, Debug, PartialEq)]
        pub struct Echo {
            #[packet($option)]
            value: u16,
            #[packet(bits = $bits)]
            spare: u32,
        }

        #[reactor(emits(Echo))]
        mod echo {
            use super::{Echo, Shout};

            #[state]
            pub struct Wall;

            $handler

            #[on(stop)]
            fn stop(_: &Wall, cx: &mut Cx) {
                cx.emit(Echo { value: 0, spare: 0 });
            }
        }

        #[wiring(inputs($event), outputs(Echo))]
        struct $app(echo::Wall);
    };
}

#[derive(Event)]
pub struct Shout(u16);

echo_app!(
    Canyon,
    Shout,
    little,
    8,
    #[on]
    fn shout(_: &Wall, shout: Shout, cx: &mut Cx) {
        cx.emit(Echo { value: shout.0, spare: 3 });
    }
);

#[test]
fn the_macros_work_inside_macro_rules() {
    let mut app = Canyon(echo::Wall).inline().unwrap();
    app.fire(Shout(1)).unwrap();
    let echo = app.subscribe::<Echo>().unwrap().try_recv().unwrap();
    assert_eq!(echo.encode_to_vec().unwrap(), [1, 0, 3]);
}

#[test]
fn fields_may_have_the_names_that_generated_code_would_like() {
    #[derive(Event, Packet, Reset, Debug, Default, PartialEq)]
    struct Awkward {
        #[event(key)]
        size: u8,
        position: u8,
        reader: u8,
        order: u8,
        #[packet(assert = r#type < 9)]
        r#type: u8,
        #[packet(count = size + position)]
        input: Vec<u8>,
    }

    let mut awkward = Awkward::decode(&[1, 1, 3, 4, 5, 6, 7]).unwrap();
    assert_eq!((awkward.r#type, &awkward.input[..]), (5, &[6, 7][..]));
    let error = Awkward::decode(&[0, 0, 0, 0, 9]).unwrap_err();
    assert_eq!(error.path().to_string(), "Awkward.type");
    awkward.reset();
    assert_eq!(awkward, Awkward::default());
}

mod facade {
    pub use eventwire as inner;
}

#[test]
fn the_path_of_the_crate_may_be_given() {
    #[derive(Event, Packet, Reset)]
    #[event(crate = facade::inner)]
    #[packet(crate = facade::inner)]
    #[reset(crate = facade::inner)]
    struct Byte(u8);

    assert_eq!(Byte::decode(&[4]).unwrap().0, 4);
}

#[test]
fn an_event_and_a_reset_may_have_a_where_clause() {
    #[derive(Event, Reset)]
    struct Listed<T>(Vec<T>)
    where
        T: Copy;

    fn cleared<E: Event + Reset>(mut event: E) -> E {
        event.reset();
        event
    }

    assert!(cleared(Listed(vec![1_u8])).0.is_empty());
}
