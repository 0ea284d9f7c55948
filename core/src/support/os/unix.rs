use std::mem::MaybeUninit;

pub(crate) fn page_size() -> Option<usize> {
    // SAFETY: the call only reads a setting.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) }.try_into().ok()
}

/// Gives `pages`, which must be whole pages, back to the system. Returns whether it took them.
pub(crate) fn discard_pages(pages: &mut [MaybeUninit<u8>]) -> bool {
    #[cfg(target_os = "linux")]
    let advice = libc::MADV_DONTNEED;
    #[cfg(target_os = "macos")]
    let advice = {
        // The system zeroes such pages at a time of its own choosing, which must not show.
        pages.fill(MaybeUninit::new(0));
        libc::MADV_FREE
    };
    // SAFETY: the range is whole pages of an exclusive borrow. They stay mapped, and what they hold
    // changes during this call or not at all, as if it were written here.
    unsafe { libc::madvise(pages.as_mut_ptr().cast(), pages.len(), advice) == 0 }
}
