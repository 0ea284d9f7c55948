use std::io;
use std::sync::LazyLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use libc::c_ulong;

/// A sandbox has taken the fence away since it was found to work.
static HAS_LOST_FENCE: AtomicBool = AtomicBool::new(false);

fn membarrier(command: libc::c_int) -> bool {
    // SAFETY: the call takes no pointer, and changes no memory.
    unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) == 0 }
}

/// Whether [`fence_all_threads`] works. It does from Linux 4.14, unless a sandbox forbids it.
pub(crate) fn can_fence_all_threads() -> bool {
    static REGISTERED: LazyLock<bool> =
        LazyLock::new(|| membarrier(libc::MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED));
    *REGISTERED && !HAS_LOST_FENCE.load(Relaxed)
}

/// Makes every running thread of this process execute a full memory barrier. Returns whether it did.
pub(crate) fn fence_all_threads() -> bool {
    let has_fenced = membarrier(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED);
    if !has_fenced {
        HAS_LOST_FENCE.store(true, Relaxed);
    }
    has_fenced
}

pub(crate) fn current_cpu() -> Option<usize> {
    // SAFETY: the call has no arguments and no preconditions.
    unsafe { libc::sched_getcpu() }.try_into().ok()
}

/// The cores that a thread may run on, one bit for each. The kernel can be built for 8,192.
#[derive(Clone)]
pub(crate) struct Cores(Box<[c_ulong; 8192 / BITS]>);

const BITS: usize = c_ulong::BITS as usize;

impl Cores {
    fn none() -> Self {
        Self(Box::new([0; _]))
    }

    /// Keeps this thread on `core`, and returns those that it had.
    pub(crate) fn pin(core: usize) -> io::Result<Self> {
        let (mut before, mut only) = (Self::none(), Self::none());
        *only.0.get_mut(core / BITS).ok_or_else(super::no_such_core)? = 1 << (core % BITS);
        let (size, mask) = (size_of_val(&*before.0), before.0.as_mut_ptr().cast());
        // SAFETY: the call writes at most `size` bytes.
        if unsafe { libc::sched_getaffinity(0, size, mask) } != 0 {
            return Err(io::Error::last_os_error());
        }
        match only.apply() {
            Err(error) if error.raw_os_error() == Some(libc::EINVAL) => Err(super::no_such_core()),
            result => result.map(|()| before),
        }
    }

    pub(crate) fn restore(&self) {
        let _stays_where_it_is = self.apply();
    }

    fn apply(&self) -> io::Result<()> {
        // SAFETY: the call reads no more than the size that it is given.
        let result =
            unsafe { libc::sched_setaffinity(0, size_of_val(&*self.0), self.0.as_ptr().cast()) };
        if result == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
    }
}
