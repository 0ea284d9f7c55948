//! The programs that fix the names of the DSL.

use std::path::Path;
use std::{env, fs};

#[test]
#[ignore = "needs EVENTWIRE_DESIGN, the path of the design document"]
fn the_programs_of_the_design_run_as_written() {
    let path = env::var_os("EVENTWIRE_DESIGN").expect("EVENTWIRE_DESIGN is set");
    let design = fs::read_to_string(path).unwrap();
    let programs: Vec<_> =
        design.split("```").filter_map(|part| part.strip_prefix("rust")).collect();
    assert_eq!(programs.len(), 2);
    let cases = trybuild::TestCases::new();
    for (index, program) in programs.iter().enumerate() {
        let file = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("design_{index}.rs"));
        fs::write(&file, program).unwrap();
        cases.pass(file);
    }
}
