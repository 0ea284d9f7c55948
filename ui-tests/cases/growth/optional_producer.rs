use eventwire::prelude::*;
use eventwire_renamed::auth::{Admitted, Auth, Login};

#[reactor]
mod lobby {
    use super::*;

    #[state]
    pub struct Lobby;

    #[on]
    fn admitted(_: &Lobby, _: Admitted) {}
}

#[wiring(inputs(Login), outputs(Login))]
struct Server {
    auth: Option<Auth>,
    lobby: lobby::Lobby,
}

fn main() {}
