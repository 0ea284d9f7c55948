use eventwire::prelude::*;

#[derive(Event)]
pub struct Line(String);

#[reactor]
mod log {
    #[state]
    pub struct Log(Vec<String>);

    #[on]
    fn line(log: &mut Log, line: super::Line) {
        log.0.push(line.0);
    }
}

#[wiring(inputs(Line))]
struct App {
    log: log::Log,
}

impl Drop for App {
    fn drop(&mut self) {}
}

fn main() {}
