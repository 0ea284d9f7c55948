use eventwire::__private::Image;
use eventwire::packet::{HasLayout, WireLayout};

struct Flag(bool);

impl HasLayout for Flag {
    const LAYOUT: WireLayout = u8::LAYOUT;
    const IMAGE: Image<Self> = u8::IMAGE;
}

fn main() {}
