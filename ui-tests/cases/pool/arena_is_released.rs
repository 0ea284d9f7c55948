fn main() {
    let mut arena = eventwire::pool::SlabPool::<u8>::new(8).arena();
    let slice = arena.get(1);
    arena.release();
    slice[0] = 1;
}
