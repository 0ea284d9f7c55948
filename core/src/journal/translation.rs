//! From the catalog that a journal was written with to that of this build.

use std::any::TypeId;
use std::borrow::Cow;
use std::sync::Arc;

use super::catalog::Catalog;
use super::error::{JournalError, JournalErrorKind};
use super::format::{Kind, Role};
use super::recorded::{Recorded, attempt};
use crate::packet::Schema;

/// What the user has said about the changes since earlier builds.
#[derive(Clone, Default)]
pub(super) struct Changes {
    pub(super) upgrades: Vec<Upgrade>,
    /// Each name in a journal, and what it is now. `None` means that it has gone.
    pub(super) names: Vec<(String, Option<String>)>,
}

#[derive(Clone)]
pub(super) struct Upgrade {
    from: fn() -> Schema,
    to: TypeId,
    convert: Convert,
}

type Convert = Arc<dyn Fn(&[u8]) -> Result<Vec<u8>, String> + Send + Sync>;

impl Upgrade {
    pub(super) fn new<Old: Recorded, New: Recorded>(
        convert: impl Fn(Old) -> New + Send + Sync + 'static,
    ) -> Self {
        let convert = move |old: &[u8]| {
            let (old, mut new) = (attempt(|| Old::read(old))?, Vec::new());
            attempt(|| convert(old).write(&mut new)).map(|()| new)
        };
        Self { from: Old::schema, to: TypeId::of::<New>(), convert: Arc::new(convert) }
    }
}

impl Changes {
    /// What the event or the field `name` is called now. The name of a nested wiring covers its fields.
    fn name_now<'a>(&self, kind: &'a Kind) -> Option<Cow<'a, str>> {
        let rest = |old: &str| match kind.name.strip_prefix(old) {
            Some(rest) if rest.is_empty() || rest.starts_with('.') => Some(rest),
            _ => (kind.path == old).then_some(""),
        };
        match self.names.iter().find_map(|(old, new)| Some((new, rest(old)?))) {
            Some((new, rest)) => Some(format!("{}{rest}", new.as_ref()?).into()),
            None => Some(kind.name.as_str().into()),
        }
    }
}

/// The reasons why this build cannot read a journal, so that the user hears of all at once.
#[derive(Default)]
pub(super) struct Problems(Vec<String>);

impl Problems {
    /// A conversion may fail in other words for each of many entities.
    const MOST: usize = 100;

    pub(super) fn note(&mut self, problem: String) {
        if self.0.len() < Self::MOST && !self.0.contains(&problem) {
            self.0.push(problem);
        }
    }

    pub(super) fn check(&self) -> Result<(), JournalError> {
        if self.0.is_empty() {
            return Ok(());
        }
        let text = format!("this build cannot read the journal:\n  {}", self.0.join("\n  "));
        Err(JournalError::new(JournalErrorKind::Incompatible, text))
    }
}

enum Target {
    Kind(u32, Option<Convert>),
    /// The user has let it go.
    Removed,
    Refused(String),
}

pub(super) struct Translation {
    stored: Vec<Kind>,
    targets: Vec<Target>,
    /// Whether outputs and replies that are the same as they were give the same digest.
    pub(super) can_compare: bool,
    /// Whether nothing at all has changed.
    pub(super) is_same: bool,
}

impl Translation {
    pub(super) fn new(stored: Vec<Kind>, catalog: &Catalog, changes: &Changes) -> Self {
        let is_same = stored == catalog.kinds;
        let target = |(kind, old): (u32, &Kind)| {
            if is_same { Target::Kind(kind, None) } else { find_target(old, catalog, changes) }
        };
        let is_unchanged = |old: &Kind| {
            let is_it = |new: &Kind| {
                (new.role, &new.name, &new.schema) == (old.role, &old.name, &old.schema)
            };
            !matches!(old.role, Role::Output | Role::Reply) || catalog.kinds.iter().any(is_it)
        };
        let (targets, can_compare) =
            ((0..).zip(&stored).map(target).collect(), stored.iter().all(is_unchanged));
        Self { stored, targets, can_compare, is_same }
    }

    /// The name that `kind` had.
    pub(super) fn name(&self, kind: u32) -> &str {
        self.stored.get(kind as usize).map_or("", |kind| &kind.name)
    }

    /// What `kind`, which must have this `role`, is now. `None` if it has been removed.
    #[inline]
    pub(super) fn kind(&self, kind: u32, role: Role) -> Result<Option<u32>, String> {
        match self.stored.get(kind as usize).zip(self.targets.get(kind as usize)) {
            Some((old, Target::Kind(kind, _))) if old.role == role => Ok(Some(*kind)),
            Some((_, Target::Removed)) => Ok(None),
            Some((_, Target::Refused(why))) => Err(why.clone()),
            _ => Err(format!("its catalog has no {role:?} with the number {kind}")),
        }
    }

    /// The `bytes` of `kind`, as this build writes them.
    #[inline]
    pub(super) fn bytes<'a>(&self, kind: u32, bytes: &'a [u8]) -> Result<Cow<'a, [u8]>, String> {
        let Some(Target::Kind(_, Some(convert))) = self.targets.get(kind as usize) else {
            return Ok(bytes.into());
        };
        convert(bytes)
            .map(Cow::Owned)
            .map_err(|cause| format!("`{}` cannot be upgraded: {cause}", self.name(kind)))
    }
}

fn find_target(old: &Kind, catalog: &Catalog, changes: &Changes) -> Target {
    let Some(name) = changes.name_now(old) else { return Target::Removed };
    let what = match old.role {
        Role::Input => "the input",
        Role::Own => "the own event",
        Role::State => "the state of the field",
        Role::Key => "the key of the field",
        Role::Output | Role::Reply => return Target::Removed,
    };
    let of_role = || (0..).zip(&catalog.kinds).filter(|(_, new)| new.role == old.role);
    let mut found: Vec<(u32, _)> =
        of_role().filter(|(_, new)| new.name == name || new.path == name).collect();
    if found.len() > 1 {
        found.retain(|(_, new)| new.path == old.path);
    }
    let [(kind, new)] = found[..] else {
        return Target::Refused(format!(
            "{what} `{name}` is in the journal, but this build has none of that name, or several; \
             say what has become of it with `renamed` or `removed`"
        ));
    };
    if old.schema == new.schema {
        return Target::Kind(kind, None);
    }
    let (Ok(stored), Ok(own)) = (old.schema.parse(), new.schema.parse()) else {
        return Target::Refused(format!("the schema of {what} `{name}` cannot be read"));
    };
    // The user's word goes first: bytes that still decode may have come to mean something else.
    let fits = |upgrade: &&Upgrade| {
        Some(upgrade.to) == catalog.types[kind as usize].id
            && Schema::compare(&stored, &(upgrade.from)()).new_reads_old()
    };
    if let Some(upgrade) = changes.upgrades.iter().find(fits) {
        return Target::Kind(kind, Some(upgrade.convert.clone()));
    }
    let verdict = Schema::compare(&stored, &own);
    if verdict.new_reads_old() {
        return Target::Kind(kind, None);
    }
    let conflicts: Vec<_> =
        verdict.conflicts_reading_old().iter().map(ToString::to_string).collect();
    Target::Refused(format!(
        "{what} `{name}` has changed, and no `upgrade` takes it as it was: {}",
        conflicts.join("; ")
    ))
}
