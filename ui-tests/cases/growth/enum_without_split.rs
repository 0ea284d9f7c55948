use eventwire::prelude::*;

#[derive(Event)]
pub struct Login;

#[derive(Event)]
pub struct Logout;

#[derive(Event)]
pub enum Message {
    Login(Login),
    Logout(Logout),
}

#[reactor]
mod session {
    use super::*;

    #[state]
    pub struct Session;

    #[on]
    fn login(_: &Session, _: Login) {}

    #[on]
    fn logout(_: &Session, _: Logout) {}
}

#[wiring(inputs(Message))]
struct Server {
    session: session::Session,
}

fn main() {}
