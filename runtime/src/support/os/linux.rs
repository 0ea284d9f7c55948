use std::sync::LazyLock;

fn membarrier(command: libc::c_int) -> bool {
    // SAFETY: the call takes no pointer, and changes no memory.
    unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) == 0 }
}

/// Whether [`fence_all_threads`] works. It does from Linux 4.14, unless a sandbox forbids it.
pub(crate) fn can_fence_all_threads() -> bool {
    static REGISTERED: LazyLock<bool> =
        LazyLock::new(|| membarrier(libc::MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED));
    *REGISTERED
}

/// Makes every running thread of this process execute a full memory barrier. Returns whether it did.
pub(crate) fn fence_all_threads() -> bool {
    membarrier(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED)
}

pub(crate) fn current_cpu() -> Option<usize> {
    // SAFETY: the call has no arguments and no preconditions.
    unsafe { libc::sched_getcpu() }.try_into().ok()
}
