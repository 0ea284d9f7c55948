//! Asking for memory before it is needed.

#![cfg_attr(target_arch = "x86_64", expect(unsafe_code, reason = "a hint to the processor"))]

/// Asks for the cache line at `address` to be fetched, where the processor has a way to.
#[inline]
pub(super) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: the instruction is a hint, which faults on no address, and every x86-64 has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
