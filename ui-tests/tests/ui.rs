//! What the compiler says to each mistake. `TRYBUILD=overwrite` records new messages.

#[test]
fn each_mistake_gets_its_message() {
    trybuild::TestCases::new().compile_fail("cases/*/*.rs");
}
