//! Holding a schema against the file that a project commits.

use std::io::ErrorKind;
use std::path::Path;
use std::{env, fs};

use super::Schema;

const VARIABLE: &str = "EVENTWIRE_SCHEMAS";

impl Schema {
    /// For a test: checks that the file at `path` holds this schema.
    ///
    /// With `EVENTWIRE_SCHEMAS=update` in the environment it writes the file instead, provided that
    /// the new code reads the old bytes. `EVENTWIRE_SCHEMAS=overwrite` writes it in any case. Cargo
    /// runs tests in the package's folder, so a relative path starts there.
    ///
    /// ```no_run
    /// # #[derive(eventwire::Packet)]
    /// # struct Order(u32);
    /// eventwire::packet::Schema::of::<Order>().assert_committed("schemas/order.txt");
    /// ```
    ///
    /// # Panics
    ///
    /// If the file is missing or differs. The message says who can no longer read whom, and what to do.
    #[track_caller]
    pub fn assert_committed(&self, path: impl AsRef<Path>) {
        let path = path.as_ref();
        if let Err(message) = self.check_file(path) {
            panic!("{}: {message}", path.display());
        }
    }

    fn check_file(&self, path: &Path) -> Result<(), String> {
        let mode = env::var_os(VARIABLE).unwrap_or_default();
        if !["", "update", "overwrite"].iter().any(|known| mode == *known) {
            return Err(format!("{VARIABLE} is `update` or `overwrite`, not `{}`", mode.display()));
        }
        let (problem, needed) = match fs::read_to_string(path).map(|text| text.parse::<Self>()) {
            Ok(Ok(old)) if old == *self => return Ok(()),
            Ok(Ok(old)) => match Self::compare(&old, self) {
                verdict if verdict.new_reads_old() => {
                    (format!("the schema has changed.\n{verdict}\nTo accept that"), "update")
                }
                verdict => {
                    let advice = "Undo the change. Or, if no old bytes will be read again";
                    (format!("the schema has changed.\n{verdict}\n{advice}"), "overwrite")
                }
            },
            Ok(Err(error)) => {
                (format!("{error}.\nRestore the file. Or, to replace it"), "overwrite")
            }
            Err(error) if error.kind() == ErrorKind::NotFound => {
                ("there is no such file.\nTo create it".into(), "update")
            }
            Err(error) => return Err(format!("the file cannot be read: {error}")),
        };
        if mode != needed && mode != "overwrite" {
            return Err(format!(
                "{problem}, run this test with {VARIABLE}={needed} and commit the file."
            ));
        }
        let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
        let written = folder.and_then(|()| fs::write(path, self.to_string()));
        written.map_err(|error| format!("the file cannot be written: {error}"))
    }
}
