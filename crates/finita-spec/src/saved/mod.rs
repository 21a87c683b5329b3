//! A specification as a JSON file. `docs/specification-files.md` defines the format.

mod open;
mod read;
mod write;

use std::fmt;

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use crate::instants::Instant;

const FORMAT: &str = "finita-specification";
/// The latest version. Every earlier one must stay readable, and a file is written in the earliest
/// that can hold it.
const VERSION: u64 = 3;

/// A saved specification whose outer form has been checked.
#[derive(Debug, Serialize, Deserialize)]
pub struct Saved {
    format: String,
    version: u64,
    declarations: String,
    constructors: Vec<Constructor>,
    /// Each is the position of a constructor, and then its arguments.
    terms: Vec<Vec<Json>>,
    relations: Vec<Relation>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Constructor {
    r#type: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    spine: Option<usize>,
}

/// It has `rows`, or else a `column` and one of the other two.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Relation {
    name: String,
    /// If it may have further rows, the columns in which those may have unknown values.
    #[serde(skip_serializing_if = "Option::is_none")]
    open: Option<Vec<usize>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rows: Option<Vec<Vec<Json>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    column: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    instants: Option<Vec<Instants>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    states: Option<Vec<State>>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Instants {
    key: Vec<Json>,
    /// For times, whether each field that they are written with is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    form: Option<Vec<bool>>,
    spans: Vec<Span>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Span {
    #[serde(deserialize_with = "Option::deserialize")]
    from: Option<Instant>,
    #[serde(deserialize_with = "Option::deserialize")]
    until: Option<Instant>,
    #[serde(skip_serializing_if = "Option::is_none")]
    period: Option<Instant>,
    #[serde(skip_serializing_if = "Option::is_none")]
    residues: Option<Vec<(Instant, Instant)>>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct State {
    keys: Vec<Vec<Json>>,
    edges: Vec<Edge>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Edge {
    constructor: Option<usize>,
    arguments: Vec<Json>,
    to: usize,
}

/// Why a file cannot be used as a specification.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Damage {
    /// It is some other kind of file.
    Foreign,
    /// It ends too soon, on this line.
    CutOff(usize),
    /// A later Finita wrote it, in this version of the format.
    Newer(u64),
    /// It does not follow the format, as this says.
    Malformed(String),
}

impl Saved {
    /// Reads the contents of a file.
    pub fn parse(bytes: &[u8]) -> Result<Self, Damage> {
        #[derive(Deserialize)]
        struct Header {
            format: String,
            version: u64,
        }
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let malformed = |error: serde_json::Error| Damage::Malformed(error.to_string());
        let header: Header = serde_json::from_slice(bytes).map_err(|error| {
            let is_ours =
                bytes.windows(FORMAT.len()).take(200).any(|each| each == FORMAT.as_bytes());
            let ends_in_sign = bytes.ends_with(b"-");
            match (error.is_eof() || ends_in_sign, is_ours) {
                (true, _) if is_ours || bytes.len() < 40 => Damage::CutOff(error.line()),
                (_, true) => malformed(error),
                (_, false) => Damage::Foreign,
            }
        })?;
        match header.version {
            _ if header.format != FORMAT => Err(Damage::Foreign),
            0 => Err(Damage::Malformed("there is no version 0".into())),
            1..=VERSION => serde_json::from_slice(bytes).map_err(malformed),
            newer => Err(Damage::Newer(newer)),
        }
    }

    /// The types and relations, as a program without rules.
    pub fn declarations(&self) -> &str {
        &self.declarations
    }
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Damage::Foreign => f.write_str("this is not a specification that `finita spec` saved"),
            Damage::CutOff(line) => write!(f, "the specification is cut off at line {line}"),
            Damage::Newer(version) => write!(
                f,
                "the specification has format version {version}, and this Finita reads up to {VERSION}; a newer Finita wrote it"
            ),
            Damage::Malformed(cause) => write!(f, "the specification is damaged: {cause}"),
        }
    }
}

impl std::error::Error for Damage {}
