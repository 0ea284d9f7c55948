//! Only through a library does trybuild pass this crate's features on to the cases.
