use std::mem::MaybeUninit;

use windows_sys::Win32::System::Memory::DiscardVirtualMemory;
use windows_sys::Win32::System::SystemInformation::{GetSystemInfo, SYSTEM_INFO};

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
