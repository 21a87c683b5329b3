//! The `finita` command as scripts and people use it.

#![cfg(unix)]

mod chains;
mod changes;
mod cluster;
mod editor;
mod formats;
mod graphs;
mod infinite;
mod limits;
mod manual;
mod outputs;
#[path = "../support/sandbox.rs"]
mod sandbox;
mod souffle;
mod sources;
#[path = "../support/mod.rs"]
mod support;
mod terminal;
mod tools;
mod usage;
mod verdicts;
mod views;
mod watch;
mod why;

use sandbox::{Sandbox, assert_mentions};
