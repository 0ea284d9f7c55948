use eventwire::prelude::*;

#[derive(Event)]
#[event(reply = u32)]
pub struct Riddle;

#[reactor(asks(Riddle))]
mod sphinx {
    use super::Riddle;

    #[state]
    pub struct Sphinx;

    #[on]
    async fn riddle(_: &Sphinx, riddle: Riddle, cx: &mut Cx) -> u32 {
        cx.ask(riddle).await.unwrap_or(0)
    }
}

#[wiring(inputs(Riddle))]
struct Thebes {
    #[mailbox(overflow = drop_oldest)]
    sphinx: sphinx::Sphinx,
}

fn main() {}
