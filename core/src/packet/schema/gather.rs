//! A schema from the descriptions of its types.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use super::model::{Declaration, Type, is_builtin};
use super::{Schema, parse};
use crate::packet::describe::{Describe, Level};

pub(super) fn gather(root: Describe) -> Schema {
    let mut found = Found::default();
    let mut root = found.resolve(root);
    let mut declarations = Vec::new();
    while let Some((text, parts)) = found.derived.get(declarations.len()).cloned() {
        let mut resolve = |name: &str| {
            let part = parts.get(name.strip_prefix('T')?.parse::<usize>().ok()?)?;
            Some(found.resolve(*part))
        };
        let declaration = parse::declaration(&text, &mut resolve);
        declarations.push(declaration.expect("the derive writes a valid declaration"));
    }
    let mut declarations = merge_equal(&mut root, &declarations);
    number_namesakes(&mut declarations);
    Schema { root, declarations }
}

/// The derived types that have been met. Functions at one address give the same description. One
/// type may have several addresses, which `merge_equal` makes up for.
#[derive(Default)]
struct Found {
    indices: BTreeMap<usize, usize>,
    derived: Vec<(String, Vec<Describe>)>,
}

impl Found {
    fn resolve(&mut self, describe: Describe) -> Type {
        let address = describe as usize;
        if let Some(index) = self.indices.get(&address) {
            return Type::Declared(*index);
        }
        self.place(describe().0, address)
    }

    fn place(&mut self, level: Level, address: usize) -> Type {
        match level {
            Level::AtMost(inner, capacity) => {
                let capacity = Type::Builtin(capacity.to_string(), Vec::new());
                Type::Builtin("at_most".into(), [self.place(*inner, address), capacity].into())
            }
            Level::Builtin(name, parts, last) => {
                let parts = parts.into_iter().map(|part| self.resolve(part));
                let last = last.into_iter().map(|word| Type::Builtin(word, Vec::new()));
                Type::Builtin(name.into(), parts.chain(last).collect())
            }
            Level::Derived(text, parts) => {
                self.indices.insert(address, self.derived.len());
                self.derived.push((text, parts));
                Type::Declared(self.derived.len() - 1)
            }
        }
    }
}

/// One of each set of declarations that nothing tells apart, in the order of their first mention.
fn merge_equal(root: &mut Type, all: &[Declaration]) -> Vec<Declaration> {
    // All start in one class, which splits until the members of each name the same classes.
    let mut classes = alloc::vec![0; all.len()];
    loop {
        let mut distinct = BTreeMap::new();
        let classify = |declaration: &Declaration| {
            let (mut key, next) = (declaration.clone(), distinct.len());
            key.renumber(&mut |index| classes[index]);
            *distinct.entry(key).or_insert(next)
        };
        let split: Vec<_> = all.iter().map(classify).collect();
        if split == classes {
            break;
        }
        classes = split;
    }

    let mention = |kept: &mut Vec<usize>, index: usize| {
        kept.iter().position(|each| classes[*each] == classes[index]).unwrap_or_else(|| {
            kept.push(index);
            kept.len() - 1
        })
    };
    let (mut kept, mut merged) = (Vec::new(), Vec::new());
    root.renumber(&mut |index| mention(&mut kept, index));
    while let Some(&index) = kept.get(merged.len()) {
        let mut declaration = all[index].clone();
        declaration.renumber(&mut |index| mention(&mut kept, index));
        merged.push(declaration);
    }
    merged
}

/// Numbers the types that share a name, and those whose name could be taken for a builtin's.
fn number_namesakes(declarations: &mut [Declaration]) {
    let mut counts = BTreeMap::new();
    for Declaration { name, .. } in declarations {
        let count = counts.entry(name.clone()).or_insert(0_usize);
        *count += 1;
        if *count > 1 || is_builtin(name) {
            *name = format!("{name}#{count}");
        }
    }
}
