//! Loads any bytes with each reader of the syntaxes of OWL and OBO.
#![no_main]
#![allow(unused, reason = "only the product calls all of these modules")]

include!("loading.rs");

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for format in ["ofn", "owx", "omn", "obo", "obographs"] {
        check("a", Some(Format::parse(format).unwrap()), bytes);
    }
});
