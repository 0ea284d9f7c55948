//! Sessions that expire after half an hour of silence. On an inline wiring's clock, hours pass at once.

use std::collections::HashMap;
use std::time::Duration;

use eventwire::prelude::*;
use eventwire::reactor::Scheduled;

/// This user has done something.
#[derive(Event)]
pub struct Seen(&'static str);

/// This user has not been seen for half an hour.
#[derive(Event)]
pub struct Idle(&'static str);

/// The hourly count of users.
#[derive(Event)]
pub struct Census(usize);

#[reactor(own(Idle), emits(Census))]
mod sessions {
    use super::{Census, Duration, HashMap, Idle, Scheduled, Seen};

    #[state]
    #[derive(Default)]
    pub struct Sessions(HashMap<&'static str, Scheduled>);

    #[on]
    fn seen(sessions: &mut Sessions, Seen(user): Seen, cx: &mut Cx) {
        let expiry = cx.after(Duration::from_mins(30), Idle(user));
        if let Some(earlier) = sessions.0.insert(user, expiry) {
            cx.cancel(earlier);
        }
    }

    #[on]
    fn idle(sessions: &mut Sessions, Idle(user): Idle) {
        sessions.0.remove(user);
    }

    #[on(every = Duration::from_hours(1))]
    fn count(sessions: &Sessions, cx: &mut Cx) {
        cx.emit(Census(sessions.0.len()));
    }
}

#[wiring(inputs(Seen), outputs(Census))]
#[derive(Default)]
struct Site(sessions::Sessions);

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut site = Site::default().inline()?;
    let mut census = site.subscribe::<Census>()?;
    site.fire(Seen("guest"))?;
    for _ in 0..4 {
        site.fire(Seen("admin"))?;
        site.advance(Duration::from_mins(20))?;
    }
    site.advance(Duration::from_hours(1))?;

    let counts: Vec<_> = std::iter::from_fn(|| census.try_recv()).map(|count| count.0).collect();
    println!("users after each hour: {counts:?}");
    assert_eq!(counts, [1, 0]);
    Ok(())
}
