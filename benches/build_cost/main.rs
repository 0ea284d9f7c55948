//! How long the compiler takes over generated programs.

mod project;
mod wiring;

use std::io;

use self::project::Project;

fn main() -> io::Result<()> {
    let project = Project::new("wiring", &project::eventwire())?;
    let small = project.time_recheck(&wiring::chain(10, 5))?;
    let large = project.time_recheck(&wiring::chain(100, 5))?;
    println!("cargo check, 10 reactors and 50 events: {small:.2?}");
    println!("cargo check, 100 reactors and 500 events: {large:.2?}");
    println!("ratio: {:.1}", large.div_duration_f64(small));
    Ok(())
}
