//! What the compiler says to each mistake. `TRYBUILD=overwrite` records new messages.

#[test]
fn each_mistake_gets_its_message() {
    trybuild::TestCases::new().compile_fail("cases/*/*.rs");
}

#[test]
#[cfg(feature = "nats")]
fn each_mistake_in_bridging_gets_its_message() {
    trybuild::TestCases::new().compile_fail("nats/*.rs");
}
