//! The handlers of a generic state, with traits that its module does not import.

use eventwire::prelude::*;

#[derive(Event)]
pub struct Put<T>(pub T);

#[derive(Event)]
#[event(reply = String)]
pub struct Total;

#[reactor(part)]
pub mod handlers {
    use std::fmt::Display;
    use std::ops::Add;
    use std::time::Duration;

    use eventwire::Named;

    use super::{Put, Total};
    use crate::large::Sum;
    use crate::large::adder::{Adder, Cx};

    #[on]
    fn put<T, const N: usize>(adder: &mut Adder<T, N>, put: Put<T>, cx: &mut Cx<T, N>)
    where
        T: Add<Output = T> + Named + Send + 'static,
    {
        adder.0.push(put.0);
        if adder.0.len() == N {
            cx.emit(Sum(adder.0.drain(..).reduce(T::add).unwrap()));
        }
    }

    #[on]
    fn total<T: Add + Copy + Default, const N: usize>(adder: &Adder<T, N>, _: Total) -> String
    where
        T::Output: Display,
    {
        (adder.0[0] + T::default()).to_string()
    }

    #[on(every = |_| Duration::from_hours(N as u64))]
    fn forget<T, const N: usize>(adder: &mut Adder<T, N>) {
        adder.0.clear();
    }
}
