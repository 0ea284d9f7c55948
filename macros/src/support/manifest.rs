//! The name under which the user's manifest lists eventwire.
//!
//! This reads lines instead of TOML, since a parser would be a sixth of every clean build. A manifest that
//! it misreads gets the usual name, and `crate = ..` is the way out.

use std::path::PathBuf;
use std::{env, fs};

const USUAL: &str = "eventwire";

pub(super) fn runtime_name() -> String {
    let find = || {
        let folder = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR")?);
        let mut manifests = folder
            .ancestors()
            .filter_map(|folder| fs::read_to_string(folder.join("Cargo.toml")).ok());
        let own = manifests.next()?;
        let entries = dependencies(&own, false);
        let inherited = || {
            let root = [own.clone()]
                .into_iter()
                .chain(manifests)
                .find(|text| text.contains("[workspace"))?;
            let is_inherited = |name: &String| {
                entries.iter().any(|entry| entry.0 == *name && entry.1.contains("workspace=true"))
            };
            renamed(&dependencies(&root, true)).find(is_inherited)
        };
        let is_usual = entries.iter().any(|entry| entry.0 == USUAL);
        (!is_usual).then(|| renamed(&entries).next().or_else(inherited))?
    };
    find().map_or_else(|| USUAL.into(), |name| name.replace('-', "_"))
}

fn renamed(entries: &[(String, String)]) -> impl Iterator<Item = String> {
    let is_ours =
        |text: &str| text.split(['{', '}', ',', '.']).any(|pair| pair == "package=eventwire");
    entries.iter().filter(move |entry| is_ours(&entry.1)).map(|entry| entry.0.clone())
}

/// Each line about a dependency, without spaces and quotes, and that dependency's name.
fn dependencies(manifest: &str, of_workspace: bool) -> Vec<(String, String)> {
    // `name` is that of a table of its own, or of a value that goes on over several lines.
    let (mut entries, mut is_wanted, mut name, mut depth) = (Vec::new(), false, None, 0_usize);
    let mut has_own_table = false;
    for line in manifest.trim_start_matches('\u{feff}').lines() {
        let line = bare(line);
        if depth == 0
            && let Some(table) = line.strip_prefix('[')
        {
            let parts = table.trim_end_matches(']').split_once("dependencies");
            is_wanted = parts.is_some_and(|(before, _)| (before == "workspace.") == of_workspace);
            name = parts.and_then(|(_, after)| after.strip_prefix('.')).map(String::from);
            has_own_table = name.is_some();
        } else if is_wanted {
            if depth == 0 && !has_own_table {
                name = line.split(['=', '.']).next().map(String::from);
            }
            depth = (depth + line.matches(['{', '[']).count())
                .saturating_sub(line.matches(['}', ']']).count());
            entries.extend(name.clone().map(|name| (name, line)));
        }
    }
    entries
}

/// The line without its comment, spaces and quotes.
fn bare(line: &str) -> String {
    let mut quote = None;
    let is_code = |mark: &char| {
        if matches!(mark, '"' | '\'') && quote.is_none_or(|open| open == *mark) {
            quote = quote.xor(Some(*mark));
        }
        *mark != '#' || quote.is_some()
    };
    line.chars().take_while(is_code).filter(|mark| !" \t\"'".contains(*mark)).collect()
}

#[cfg(test)]
mod tests {
    use super::{dependencies, renamed};

    #[test]
    fn every_way_to_rename_a_dependency_is_found() {
        for manifest in [
            "[dependencies]\nwire = { package = \"eventwire\", version = \"0.1\" }",
            "\u{feff}[dev-dependencies]\r\n'wire'={git='x#y',package='eventwire'}\r\n",
            "[dependencies]\nother = \"1\"\nwire.package = \"eventwire\" # renamed",
            "[target.'cfg(unix)'.dependencies.wire]\nversion = \"0.1\"\npackage = \"eventwire\"",
            "[dependencies]\nwire = { features = [\n  \"tokio\",\n], package = \"eventwire\" }",
            "[dependencies]\nwire = {\n  version = \"0.1\",\n  package = \"eventwire\",\n}",
        ] {
            assert_eq!(
                renamed(&dependencies(manifest, false)).collect::<Vec<_>>(),
                ["wire"],
                "{manifest}"
            );
        }
    }

    #[test]
    fn comments_namesakes_and_other_tables_are_not() {
        let manifest = "[dependencies]\n# a = { package = \"eventwire\" }\nb = { package = \"eventwire-x\" }\n\
                        [workspace.dependencies]\nc = { package = \"eventwire\" }\n[lib]\npackage = \"eventwire\"";
        assert_eq!(renamed(&dependencies(manifest, false)).count(), 0);
        assert_eq!(renamed(&dependencies(manifest, true)).collect::<Vec<_>>(), ["c"]);
    }
}
