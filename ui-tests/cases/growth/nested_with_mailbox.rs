use eventwire::prelude::*;
use eventwire_renamed::auth::{Admitted, Auth, Login};

#[wiring(inputs(Login), outputs(Admitted))]
struct Server {
    #[mailbox(capacity = 8)]
    auth: Auth,
}

fn main() {}
