//! What the compiler says to each mistake. `TRYBUILD=overwrite` records new messages.

#[test]
#[cfg_attr(
    any(feature = "journal", feature = "nats", feature = "net"),
    ignore = "rustc lists a trait's implementors, and these features add some"
)]
fn each_mistake_gets_its_message() {
    trybuild::TestCases::new().compile_fail("cases/*/*.rs");
}

#[test]
#[cfg_attr(
    any(feature = "journal", feature = "nats", feature = "net"),
    ignore = "it is run without these features"
)]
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

#[test]
#[cfg(feature = "net")]
fn each_mistake_with_sockets_gets_its_message() {
    trybuild::TestCases::new().compile_fail("net/*.rs");
}

#[test]
#[cfg(feature = "journal")]
fn each_mistake_with_journals_gets_its_message() {
    trybuild::TestCases::new().compile_fail("journal/*.rs");
}
