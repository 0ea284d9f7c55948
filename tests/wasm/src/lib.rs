//! Checks of the library on `wasm32-unknown-unknown`, and their interface to `run.mjs`.

#![expect(unsafe_code, reason = "imports and exports")]

mod checks;
mod game;

use self::checks::CHECKS;

#[cfg(target_family = "wasm")]
fn report(text: &str) {
    #[link(wasm_import_module = "host")]
    unsafe extern "C" {
        fn report(start: *const u8, len: usize);
    }
    // SAFETY: the host only reads those bytes, and only during the call.
    unsafe { report(text.as_ptr(), text.len()) }
}

/// So that the workspace also builds for the machine that it is on.
#[cfg(not(target_family = "wasm"))]
fn report(text: &str) {
    println!("{text}");
}

/// Reports the name of a check, if there is one at `index`, and then the panic that it must end in.
#[unsafe(no_mangle)]
pub extern "C" fn describe(index: usize) {
    if let Some(check) = CHECKS.get(index) {
        report(check.name);
        check.panic.into_iter().for_each(report);
    }
}

/// Runs a check, and reports its panic.
#[unsafe(no_mangle)]
pub extern "C" fn run(index: usize) {
    std::panic::set_hook(Box::new(|panic| report(&panic.to_string())));
    (CHECKS[index].run)();
}
