use eventwire::prelude::*;

#[derive(Event)]
struct Shared(std::rc::Rc<u8>);

fn main() {}
