//! How long the compiler takes, in the `dev` profile. Name `clean`, `wiring` or `packets` to run only that.

mod packets;
mod project;
mod small;
mod wiring;

use std::io;

use self::project::{Project, medians};

fn main() -> io::Result<()> {
    let is_wanted = |part| std::env::args().nth(1).is_none_or(|only| only == part);
    let ours = &*project::eventwire();
    if is_wanted("clean") {
        let projects = [
            ("ours", Project::new("ours", ours, small::OURS)?),
            ("actix", Project::new("on_actix", "actix = '0.13'", small::ACTIX)?),
        ];
        let times = medians(&projects, |(_, project)| project.time_clean())?;
        for ((name, project), time) in projects.iter().zip(times) {
            println!("clean build, {name}: {time:.1?}, {} crates", project.crates()?);
        }
    }
    if is_wanted("wiring") {
        for (shape, nested) in [("flat", None), ("nested by fives", Some(5))] {
            for reactors in [10, 100] {
                let project = Project::new("ours", ours, &wiring::chain(reactors, 5, nested))?;
                let [time] = medians(&[project], |project| project.time_again("check"))?;
                println!(
                    "check of {reactors} reactors and {} events, {shape}: {time:.2?}",
                    reactors * 5
                );
            }
        }
    }
    if is_wanted("packets") {
        let projects = [
            ("ours", Project::new("ours", ours, &packets::OURS.source(200))?),
            ("binrw", Project::new("on_binrw", "binrw = '0.15'", &packets::BINRW.source(200))?),
            ("deku", Project::new("on_deku", "deku = '0.20'", &packets::DEKU.source(200))?),
        ];
        let times = medians(&projects, |(_, project)| project.time_again("build"))?;
        for ((name, _), time) in projects.iter().zip(times) {
            println!("build of 200 packets, {name}: {time:.2?}");
        }
    }
    Ok(())
}
