use eventwire::prelude::*;
use eventwire_renamed::auth::{Auth, Login};

#[wiring(inputs(Login))]
struct Server {
    auth: Auth,
}

fn main() {}
