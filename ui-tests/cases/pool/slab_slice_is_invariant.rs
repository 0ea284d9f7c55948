use eventwire::pool::SlabSlice;

fn narrow(slice: SlabSlice<for<'a> fn(&'a u8)>) -> SlabSlice<fn(&'static u8)> {
    slice
}

fn main() {}
