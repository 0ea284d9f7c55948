use eventwire::prelude::*;

fn main() {
    let text = Pool::<String>::new().get();
    drop(text);
    drop(text);
}
