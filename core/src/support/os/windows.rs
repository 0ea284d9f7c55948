use std::io;
use std::mem::MaybeUninit;

use windows_sys::Win32::System::Memory::DiscardVirtualMemory;
use windows_sys::Win32::System::SystemInformation::{GetSystemInfo, SYSTEM_INFO};
use windows_sys::Win32::System::Threading::{GetCurrentThread, SetThreadAffinityMask};

pub(crate) fn page_size() -> Option<usize> {
    let mut info = SYSTEM_INFO::default();
    // SAFETY: the pointer is valid for the one struct that the call writes.
    unsafe { GetSystemInfo(&raw mut info) };
    info.dwPageSize.try_into().ok()
}

/// Gives `pages`, which must be whole pages, back to the system. Returns whether it took them.
pub(crate) fn discard_pages(pages: &mut [MaybeUninit<u8>]) -> bool {
    // A discarded page may come back with its old contents or as a new one, which must not show.
    pages.fill(MaybeUninit::new(0));
    // SAFETY: the range is whole pages of an exclusive borrow, and they stay committed.
    unsafe { DiscardVirtualMemory(pages.as_mut_ptr().cast(), pages.len()) == 0 }
}

/// A new thread gets the cores of its process, so there is nothing to remember.
#[derive(Clone)]
pub(crate) struct Cores;

impl Cores {
    /// Keeps this thread on `core` of its processor group.
    pub(crate) fn pin(core: usize) -> io::Result<Self> {
        let mask = u32::try_from(core).ok().and_then(|core| 1_usize.checked_shl(core));
        // SAFETY: the handle stands for the calling thread, and is always valid.
        let before = mask.map(|mask| unsafe { SetThreadAffinityMask(GetCurrentThread(), mask) });
        before.filter(|before| *before != 0).map(|_| Self).ok_or_else(super::no_such_core)
    }

    #[expect(clippy::unused_self, reason = "other systems have something to restore")]
    pub(crate) const fn restore(&self) {}
}
