//! What the standard library has no call for. Each system provides what it can.

#![expect(unsafe_code, reason = "system calls")]

#[cfg(target_os = "linux")]
mod coarse;
#[cfg(target_os = "linux")]
mod linux;
#[cfg(any(target_os = "linux", target_os = "macos"))]
mod unix;
#[cfg(windows)]
mod windows;

use std::num::NonZero;
use std::sync::LazyLock;
use std::thread;
use std::time::Instant;

#[cfg(target_os = "linux")]
pub(crate) use self::coarse::coarse_millis;
#[cfg(target_os = "linux")]
pub(crate) use self::linux::Cores;
#[cfg(target_os = "linux")]
pub(crate) use self::linux::{can_fence_all_threads, current_cpu, fence_all_threads};
#[cfg(not(target_os = "linux"))]
pub(crate) use self::no_linux::{can_fence_all_threads, current_cpu, fence_all_threads};
#[cfg(not(any(target_os = "linux", target_os = "macos", windows)))]
pub(crate) use self::no_pages::{discard_pages, page_size};
#[cfg(not(any(target_os = "linux", windows)))]
pub(crate) use self::no_pins::Cores;
#[cfg(any(target_os = "linux", target_os = "macos"))]
pub(crate) use self::unix::{discard_pages, page_size};
#[cfg(windows)]
pub(crate) use self::windows::Cores;
#[cfg(windows)]
pub(crate) use self::windows::{discard_pages, page_size};

/// Where there is no clock: an `Instant` to count virtual time from, which `std` has no other way to make.
#[cfg(all(target_family = "wasm", target_os = "unknown"))]
pub(crate) const ARBITRARY_INSTANT: Option<Instant> = {
    use std::time::Duration;
    // SAFETY: on this target an `Instant` wraps a `Duration`, which may have any value. As this is a
    // constant, the compiler checks that the sizes are equal and that the result is a valid value of
    // its type, so a `std` that stored something else in it would fail the build.
    Some(unsafe { std::mem::transmute::<Duration, Instant>(Duration::ZERO) })
};
#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
pub(crate) const ARBITRARY_INSTANT: Option<Instant> = None;

/// How many threads can run at once. Finding out reads files, so it is done once.
pub(crate) fn cores() -> usize {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| thread::available_parallelism().map_or(1, NonZero::get));
    *CORES
}

#[cfg(any(target_os = "linux", windows))]
fn no_such_core() -> std::io::Error {
    let why = "there is no such core, or this process may not use it";
    std::io::Error::new(std::io::ErrorKind::InvalidInput, why)
}

/// Asks for the cache line at `address` to be fetched, where the processor has a way to.
#[inline]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: the instruction is a hint, which any address is valid for, and every x86-64 has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// As `prefetch`, for a line that is about to be written.
#[inline]
pub(crate) fn prefetch_to_write<T>(address: *const T) {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: the instruction is a hint, which any address is valid for. A processor without it skips it.
    unsafe {
        std::arch::asm!("prefetchw [{}]", in(reg) address, options(nostack, preserves_flags, readonly));
    }
    #[cfg(not(all(target_arch = "x86_64", not(miri))))]
    let _ = address;
}

#[cfg(not(target_os = "linux"))]
mod no_linux {
    pub(crate) fn can_fence_all_threads() -> bool {
        false
    }

    pub(crate) fn fence_all_threads() -> bool {
        false
    }

    pub(crate) fn current_cpu() -> Option<usize> {
        None
    }
}

#[cfg(not(any(target_os = "linux", target_os = "macos", windows)))]
mod no_pages {
    pub(crate) fn page_size() -> Option<usize> {
        None
    }

    pub(crate) fn discard_pages(_: &mut [std::mem::MaybeUninit<u8>]) -> bool {
        false
    }
}

#[cfg(not(any(target_os = "linux", windows)))]
mod no_pins {
    use std::io;

    #[derive(Clone)]
    pub(crate) enum Cores {}

    impl Cores {
        pub(crate) fn pin(_: usize) -> io::Result<Self> {
            Err(io::Error::new(io::ErrorKind::Unsupported, "this system does not pin threads"))
        }

        pub(crate) const fn restore(&self) {
            match *self {}
        }
    }
}
