//! How long the compiler takes, in the `dev` profile. Name `clean`, `wiring` or `packets` to run only that.

mod packets;
mod project;
mod small;
mod wiring;

use std::io;

use self::project::Project;

fn main() -> io::Result<()> {
    let is_wanted = |part| std::env::args().nth(1).is_none_or(|only| only == part);
    let ours = &*project::eventwire();
    if is_wanted("clean") {
        for (name, dependency, source) in
            [("ours", ours, small::OURS), ("on_actix", "actix = '0.13'", small::ACTIX)]
        {
            let (time, crates) = Project::new(name, dependency)?.time_clean(source)?;
            println!("clean build, {name}: {time:.1?}, {crates} crates");
        }
    }
    if is_wanted("wiring") {
        for reactors in [10, 100] {
            let time =
                Project::new("ours", ours)?.time_again("check", &wiring::chain(reactors, 5))?;
            println!("check of {reactors} reactors and {} events: {time:.2?}", reactors * 5);
        }
    }
    if is_wanted("packets") {
        let peers = [
            ("on_binrw", "binrw = '0.15'", packets::BINRW),
            ("on_deku", "deku = '0.20'", packets::DEKU),
        ];
        for (name, dependency, dialect) in [("ours", ours, packets::OURS)].into_iter().chain(peers)
        {
            let time = Project::new(name, dependency)?.time_again("build", &dialect.source(200))?;
            println!("build of 200 packets, {name}: {time:.2?}");
        }
    }
    Ok(())
}
