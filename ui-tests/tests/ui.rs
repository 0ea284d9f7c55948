//! What the compiler says to each mistake. `TRYBUILD=overwrite` records new messages.

#[test]
#[cfg_attr(feature = "nats", ignore = "rustc lists a trait's implementors, and `nats` adds some")]
fn each_mistake_gets_its_message() {
    trybuild::TestCases::new().compile_fail("cases/*/*.rs");
}

#[test]
#[cfg_attr(feature = "nats", ignore = "it is run without that feature")]
fn each_mistake_that_only_a_build_finds_gets_its_message() {
    let cases = trybuild::TestCases::new();
    cases.pass("built/passes/*.rs");
    cases.compile_fail("built/*.rs");
}

#[test]
#[cfg(feature = "nats")]
fn each_mistake_in_bridging_gets_its_message() {
    trybuild::TestCases::new().compile_fail("nats/*.rs");
}
