//! Giving the memory of a buffer back to the system while keeping its addresses.

#![expect(unsafe_code, reason = "views memory as bytes that need not be initialised")]

use std::mem::MaybeUninit;
use std::slice;

use crate::support::os;

/// Gives the whole pages inside `buffer` back to the system, and returns how many bytes that was.
///
/// The buffer stays valid, and takes memory again as it is written. What those pages held is lost;
/// on the heap they then read as zeros. Bytes outside them are untouched.
///
/// It acts on Linux, macOS and Windows, and does nothing elsewhere. Only Linux has been tested.
/// Do not use it with a heap on explicit huge pages: some Linux kernels round the range up to those.
///
/// ```
/// let mut buffer = vec![1_u8; 1 << 20];
/// let released = eventwire::pool::decommit(&mut buffer[1..]);
/// assert!(released < 1 << 20 && buffer[0] == 1);
/// ```
pub fn decommit(buffer: &mut [u8]) -> usize {
    // SAFETY: the layout is the same, and discarding leaves every byte initialised.
    discard(unsafe { slice::from_raw_parts_mut(buffer.as_mut_ptr().cast(), buffer.len()) })
}

/// [`decommit`] for the capacity of a vector beyond its length. Its items are untouched.
///
/// ```
/// let mut samples = vec![7_u32; 1 << 20];
/// samples.truncate(2);
/// eventwire::pool::decommit_spare(&mut samples);
/// assert_eq!((&samples[..], samples.capacity()), (&[7, 7][..], 1 << 20));
/// ```
pub fn decommit_spare<T>(items: &mut Vec<T>) -> usize {
    let spare = items.spare_capacity_mut();
    // SAFETY: it is the same memory, which may hold anything.
    discard(unsafe { slice::from_raw_parts_mut(spare.as_mut_ptr().cast(), size_of_val(spare)) })
}

fn discard(bytes: &mut [MaybeUninit<u8>]) -> usize {
    let Some(page) = os::page_size() else { return 0 };
    let before = (page - bytes.as_ptr().addr() % page) % page;
    let len = bytes.len().saturating_sub(before) / page * page;
    if len > 0 && os::discard_pages(&mut bytes[before..][..len]) { len } else { 0 }
}
