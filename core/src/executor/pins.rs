//! Matching the names that threads are pinned by with those of reactors.

use std::collections::BTreeSet;
use std::sync::Mutex;

use crate::support::lock::lock;

pub(super) type Pins = [(String, usize)];

/// `pins` with this one in place of any other for `name`. Each list that comes of it is kept for good, once.
pub(super) fn with(pins: &Pins, name: String, core: usize) -> &'static Pins {
    static KEPT: Mutex<BTreeSet<&'static Pins>> = Mutex::new(BTreeSet::new());
    let mut pins: Vec<_> = pins.iter().filter(|(earlier, _)| *earlier != name).cloned().collect();
    pins.push((name, core));
    let mut kept = lock(&KEPT);
    let pins = kept.get(&*pins).copied().unwrap_or_else(|| pins.leak());
    kept.insert(pins);
    pins
}

/// The names that `reactor` goes by, from the most exact: `auth.checks[1]`, `auth.checks` and `auth`.
fn names_of(reactor: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(reactor), |name| Some(&name[..name.rfind(['.', '['])?]))
}

pub(super) fn core_of(pins: &Pins, reactor: &str) -> Option<usize> {
    let find = |wanted: &str| pins.iter().find(|(name, _)| name == wanted);
    names_of(reactor).find_map(find).map(|(_, core)| *core)
}

/// The first name that none of `reactors` has, and what to say of it.
pub(crate) fn unknown<'a, 'b>(pins: &'a Pins, reactors: &[&'b str]) -> Option<(&'a str, String)> {
    let is_known = |name: &str| {
        reactors.iter().flat_map(|reactor| names_of(reactor)).any(|known| known == name)
    };
    let (name, core) = pins.iter().find(|(name, _)| !is_known(name))?;
    let with_field = |reactor: &&'b str| reactor.strip_suffix("[0]").into_iter().chain([*reactor]);
    let names = reactors.iter().flat_map(with_field).collect::<Vec<_>>().join("`, `");
    Some((name, format!("nothing of that name can be pinned to core {core}; there is `{names}`")))
}

/// The name to start one task for all of `reactors` under, if any is pinned. If two are pinned apart, the
/// error has the second, and what to say of it.
pub(crate) fn shared<'a>(
    pins: &Pins,
    reactors: &[&'a str],
) -> Result<Option<&'a str>, (&'a str, String)> {
    let mut pinned = reactors.iter().filter_map(|&name| Some((name, core_of(pins, name)?)));
    let Some((first, core)) = pinned.next() else { return Ok(None) };
    match pinned.find(|(_, other)| *other != core) {
        None => Ok(Some(first)),
        Some((name, other)) => Err((
            name,
            format!(
                "cannot pin it to core {other}: in a `together` wiring it shares a thread with \
                 `{first}`, which is pinned to core {core}"
            ),
        )),
    }
}
