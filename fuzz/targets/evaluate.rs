#![no_main]

libfuzzer_sys::fuzz_target!(|input: &str| krl_fuzz::evaluate(input));
