//! Loads any bytes in the format that they seem to be in.
#![no_main]
#![allow(unused, reason = "only the product calls all of these modules")]

include!("loading.rs");

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let name = ["a", "a.nt", "a.ttl", "a.n3"][bytes.len() % 4];
    check(name, None, bytes);
});
