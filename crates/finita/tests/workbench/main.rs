//! `finita serve` on loopback: its API, its access rules, and its page in headless Chromium.

#![expect(clippy::print_stderr, reason = "a user must learn that these tests did not run")]

mod access;
mod api;
mod browser;
mod limits;
mod page;
#[path = "../support/sandbox.rs"]
mod sandbox;
mod server;
#[path = "../support/mod.rs"]
mod support;

use std::process::ExitCode;

use libtest_mimic::{Arguments, Trial};

type Test = (&'static str, fn());

/// The tests of a module, under their names.
macro_rules! tests {
    ($($name:ident),* $(,)?) => {
        pub(crate) const TESTS: &[crate::Test] = &[$((stringify!($name), $name)),*];
    };
}
use tests;

fn main() -> ExitCode {
    let has_browser = browser::is_installed();
    if !has_browser {
        eprintln!(
            "Chromium and ChromeDriver are not installed, so the tests of the page are skipped."
        );
    }
    let trial = |&(name, test): &Test| {
        Trial::test(name, move || {
            test();
            Ok(())
        })
    };
    let served = [api::TESTS, access::TESTS, limits::TESTS].into_iter().flatten().map(trial);
    let browsed = page::TESTS.iter().map(|test| trial(test).with_ignored_flag(!has_browser));
    libtest_mimic::run(&Arguments::from_args(), served.chain(browsed).collect()).exit_code()
}
