use eventwire::prelude::*;
use eventwire_renamed::auth::{Admitted, Auth, Login};

#[reactor(emits(Login))]
mod lobby {
    use super::*;

    #[state]
    pub struct Lobby;

    #[on]
    fn admitted(_: &Lobby, _: Admitted) {}
}

#[wiring(inputs(Login))]
struct Server {
    auth: Auth,
    lobby: lobby::Lobby,
}

fn main() {}
