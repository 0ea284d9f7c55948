//! A reactor for each key.

/// A reactor for each key.
#[derive(Debug)]
pub struct Entities<K, R>(std::marker::PhantomData<(K, R)>);
