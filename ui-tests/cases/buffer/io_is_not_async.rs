use eventwire::buffer::Framing;

struct Socket;

fn main() {
    let _ = Framing::new().reader::<u8, _>(Socket).read();
    let _ = Framing::new().writer(Socket).flush();
}
