//! The locality hint of threads that are pinned to cores.

use std::sync::mpsc;

use eventwire::executor::{Executor, Threads};
use eventwire::shard::locality_hint;

/// The index that a new thread gets on `core`, if this process may use that.
fn index_on(core: usize) -> Option<usize> {
    let (sender, receiver) = mpsc::channel();
    let task = async move { sender.send([(); 200].map(|()| locality_hint().index())).unwrap() };
    Threads::new().pin("probe", core).execute("probe", Box::pin(task)).ok()?;
    let indexes = receiver.recv().unwrap();
    assert_eq!(indexes, [indexes[0]; 200]);
    Some(indexes[0])
}

#[test]
fn the_hint_differs_between_cores_and_is_the_same_for_all_threads_of_one() {
    let mut cores = (0..1024).filter_map(|core| Some((core, index_on(core)?)));
    let (first, its_index) = cores.next().expect("no thread can be pinned");
    assert_eq!([index_on(first), index_on(first)], [Some(its_index); 2]);
    let Some((second, other_index)) = cores.next() else {
        return eprintln!("this process has only one core, so there is no other to compare with");
    };
    assert_ne!(its_index, other_index);
    assert_eq!([index_on(second), index_on(first)], [Some(other_index), Some(its_index)]);
}
