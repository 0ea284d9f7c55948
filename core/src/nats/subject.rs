//! Subjects: names joined by dots.

/// Whether `pattern` matches `subject`. In a pattern, `*` is any one name, and `>` is one or more.
pub(super) fn covers(pattern: &str, subject: &str) -> bool {
    let mut names = subject.split('.');
    for wanted in pattern.split('.') {
        match (wanted, names.next()) {
            (">", Some(_)) => return true,
            (_, Some(name)) if wanted == "*" || wanted == name => {}
            _ => return false,
        }
    }
    names.next().is_none()
}

/// The number at the end of a subject for replies, which tells what is being answered.
pub(super) fn serial_of(subject: &str) -> Option<u64> {
    subject.rsplit('.').next()?.parse().ok()
}
