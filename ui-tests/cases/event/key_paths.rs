use eventwire::prelude::*;

struct Header {
    stock: u32,
    price: f64,
}

#[derive(Event)]
#[event(key = heder.stock)]
struct NoSuchField {
    header: Header,
}

#[derive(Event)]
#[event(key = header.stok)]
struct NoSuchInnerField {
    header: Header,
}

#[derive(Event)]
#[event(key = header.price)]
struct NotHash {
    header: Header,
}

#[derive(Event)]
#[event(key = header.stock())]
struct NoPath {
    header: Header,
}

#[derive(Event)]
#[event(key = header.stock)]
struct Twice {
    header: Header,
    #[event(key)]
    id: u32,
}

#[derive(Event)]
#[event(key = header.stock)]
enum OnTheEnum {
    Added { header: Header },
}

fn main() {}
