//! What the compiler says to each mistake. `TRYBUILD=overwrite` records new messages.

#[test]
#[cfg_attr(feature = "nats", ignore = "rustc lists a trait's implementors, and `nats` adds some")]
fn each_mistake_gets_its_message() {
    trybuild::TestCases::new().compile_fail("cases/*/*.rs");
}

#[test]
#[cfg(feature = "nats")]
fn each_mistake_in_bridging_gets_its_message() {
    trybuild::TestCases::new().compile_fail("nats/*.rs");
}
