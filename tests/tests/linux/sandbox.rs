//! A child process for each test, which forbids itself `membarrier` as a server does once it has started.

#![expect(unsafe_code, reason = "system calls")]

use std::process::Command;
use std::{env, io, thread};

use eventwire_tests::with_watchdog;
use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W, c_ulong};

const IS_CHILD: &str = "EVENTWIRE_SANDBOXED_TEST";

/// Runs the calling test again, alone in a process, and there runs `test`. A filter cannot be removed.
pub fn in_child_process(test: fn()) {
    if env::var_os(IS_CHILD).is_some() {
        return with_watchdog(test);
    }
    let output = Command::new(env::current_exe().unwrap())
        .args(["--exact", thread::current().name().unwrap(), "--nocapture"])
        .env(IS_CHILD, "1")
        .output()
        .unwrap();
    let printed = [output.stdout, output.stderr].concat();
    let printed = String::from_utf8_lossy(&printed);
    assert!(output.status.success() && printed.contains("1 passed"), "{printed}");
}

fn membarrier() -> io::Result<()> {
    // SAFETY: the call takes no pointer, and changes no memory.
    let result = unsafe {
        libc::syscall(libc::SYS_membarrier, libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0)
    };
    if result == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Takes the fence away from a library that has registered for it.
pub fn revoke_membarrier() {
    membarrier().expect("the library has not registered for the fence, so there is none to lose");
    forbid_membarrier();
}

/// Makes the call fail with `EPERM` on every thread of this process.
pub fn forbid_membarrier() {
    let instruction = |code: u32, skip_unless_equal, k| libc::sock_filter {
        code: code.try_into().unwrap(),
        jt: 0,
        jf: skip_unless_equal,
        k,
    };
    let mut instructions = [
        // The number of the system call comes first in what a filter sees.
        instruction(BPF_LD | BPF_W | BPF_ABS, 0, 0),
        instruction(BPF_JMP | BPF_JEQ | BPF_K, 1, libc::SYS_membarrier.try_into().unwrap()),
        instruction(BPF_RET | BPF_K, 0, libc::SECCOMP_RET_ERRNO | libc::EPERM.cast_unsigned()),
        instruction(BPF_RET | BPF_K, 0, libc::SECCOMP_RET_ALLOW),
    ];
    let program = libc::sock_fprog { len: 4, filter: instructions.as_mut_ptr() };
    let (on, unused): (c_ulong, c_ulong) = (1, 0);
    // SAFETY: the first call takes no pointer. The second only reads the program, which outlives it.
    let is_installed = unsafe {
        libc::prctl(libc::PR_SET_NO_NEW_PRIVS, on, unused, unused, unused) == 0
            && libc::syscall(
                libc::SYS_seccomp,
                libc::SECCOMP_SET_MODE_FILTER,
                libc::SECCOMP_FILTER_FLAG_TSYNC,
                &raw const program,
            ) == 0
    };
    assert!(is_installed, "cannot install a seccomp filter: {}", io::Error::last_os_error());
    assert_eq!(membarrier().unwrap_err().raw_os_error(), Some(libc::EPERM));
}
