//! Runs [`finita_fuzz::specification`] under libFuzzer.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    _ = finita_fuzz::specification(bytes);
});
