use eventwire::prelude::*;
use eventwire_renamed::auth::{Admitted, Auth, Login};

#[wiring(inputs(Login), outputs(Login, Admitted))]
struct Server {
    auth: Option<Auth>,
}

fn main() {}
