//! Loads any bytes under each suffix of an edge list.
#![no_main]
#![allow(unused, reason = "only the product calls all of these modules")]

include!("loading.rs");

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for name in ["a.g", "a.csv", "a.tsv", "a.txt", "a.facts"] {
        check(name, None, bytes);
    }
});
