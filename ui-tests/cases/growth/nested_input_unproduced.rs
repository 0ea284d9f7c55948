use eventwire::prelude::*;
use eventwire_renamed::auth::{Admitted, Auth};

#[wiring(outputs(Admitted))]
struct Server {
    auth: Auth,
}

fn main() {}
