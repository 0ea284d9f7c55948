use std::io;
use std::sync::LazyLock;

use super::CancelToken;

/// A token that is cancelled by Ctrl-C, or on Unix by SIGTERM or SIGHUP. Needs the `signal` feature.
///
/// From the first call on, the first of those signals no longer ends the process. A second one does,
/// with exit code 130, in case the shutdown is stuck.
///
/// ```
/// let terminating = eventwire::sync::termination_token()?;
/// assert!(!terminating.is_cancelled());
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Errors
///
/// If the signal handler cannot be set.
pub fn termination_token() -> io::Result<CancelToken> {
    static TOKEN: LazyLock<Result<CancelToken, String>> = LazyLock::new(|| {
        let token = CancelToken::new();
        let (cancelled, mut is_first) = (token.clone(), true);
        let on_signal = move || {
            if !std::mem::take(&mut is_first) {
                std::process::exit(130);
            }
            // Hooks get a thread of their own, so that one that blocks cannot hide the second signal.
            let token = cancelled.clone();
            if std::thread::Builder::new().spawn(move || token.cancel()).is_err() {
                cancelled.cancel();
            }
        };
        ctrlc::set_handler(on_signal).map(|()| token).map_err(|error| error.to_string())
    });
    TOKEN.as_ref().map(CancelToken::child).map_err(|error| io::Error::other(error.clone()))
}
