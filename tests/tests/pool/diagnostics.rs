//! Finding leaks. The switches for the whole process are in `tests/pool_switches.rs`.

use std::panic::catch_unwind;

use eventwire::pool::{BYTES, assert_no_leaks, stats_by_pool};
use eventwire::prelude::*;

fn message(panic: std::thread::Result<()>) -> String {
    *panic.unwrap_err().downcast().unwrap()
}

#[test]
fn a_tracking_pool_lists_what_is_out_by_source_line() {
    let pool = Pool::<u8>::builder().track().build();
    let (pair, first) = ([(); 2].map(|()| pool.get()), line!());
    let (single, second) = (pool.shard().get(), line!());
    let listed =
        || pool.unreturned().iter().map(|out| (out.location.line(), out.count)).collect::<Vec<_>>();
    assert_eq!(listed(), [(first, 2), (second, 1)]);
    drop(pair);
    let report = message(catch_unwind(|| pool.assert_all_returned()));
    let expected = format!("come back: 1\n  1 of `u8`, borrowed at {}:{second}:", file!());
    assert!(report.contains(&expected), "{report}");
    let _ = Pooled::detach(single);
    assert_eq!(listed(), []);
}

#[test]
fn the_leak_check_sees_any_pool_and_names_the_line() {
    let earlier = BYTES.get(8);
    assert_eq!(assert_no_leaks(|| BYTES.get(8).capacity()), 8);
    let (leak, line) = (|| std::mem::forget(BYTES.get(8)), line!());
    let report = message(catch_unwind(|| assert_no_leaks(leak)));
    assert!(report.contains(&format!("{}:{line}:", file!())), "{report}");
    drop(earlier);
}

#[test]
fn a_pool_is_listed_under_its_name_while_it_exists() {
    let listed = || stats_by_pool().into_iter().find(|(name, _)| name == "listed");
    let pool = Pool::<u8>::builder().name("listed").build();
    let value = pool.get();
    assert_eq!(listed().unwrap().1, pool.stats());
    drop((value, pool));
    // The thread's own record of the pool does not keep it alive.
    eventwire_tests::eventually(|| listed().is_none());
}
