//! Who is asking, and which sources they may read.
//!
//! Every request passes [`admit`], and a worker's list of sources can only come from the [`Grant`]
//! that this gives. The worker compiles the program as if the other sources' `.input`s were not
//! there, so nothing that it derives, proves or reports can depend on them.

use std::net::IpAddr;

use axum::http::uri::Authority;
use axum::http::{HeaderMap, header};
use subtle::ConstantTimeEq;

use crate::{Cause, Refusal};

/// A shorter token could be guessed.
const SHORTEST_TOKEN: usize = 16;

/// The users of a server, each with a token and some sources.
pub struct Access(Vec<(String, Grant)>);

/// What one user may do.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Grant {
    /// Their name, unless the server has no access file.
    pub(crate) user: Option<String>,
    /// None if they may read all.
    sources: Option<Vec<String>>,
}

impl Access {
    /// Reads an access file for a program that has these `sources`. Each line has a name, a token,
    /// and then sources or `*`. An error has its line, and never a token.
    pub fn parse(text: &str, sources: &[String]) -> Result<Self, (usize, String)> {
        let mut access = Access(Vec::new());
        for (line, number) in text.lines().zip(1..) {
            let words = line.split(|it: char| it.is_whitespace() || it == ',');
            let words = words.filter(|it| !it.is_empty()).take_while(|it| !it.starts_with('#'));
            access.add(&Vec::from_iter(words), sources).map_err(|cause| (number, cause))?;
        }
        if access.0.is_empty() { Err((1, "it names no user".into())) } else { Ok(access) }
    }

    fn add(&mut self, words: &[&str], known: &[String]) -> Result<(), String> {
        let [name, token, sources @ ..] = words else {
            let form = "a line has a name, a token, and then sources or `*`";
            return if words.is_empty() { Ok(()) } else { Err(form.into()) };
        };
        let is_taken = |grant: &Grant| grant.user.iter().any(|it| it.eq_ignore_ascii_case(name));
        let is_unknown = |name: &&str| *name != "*" && !known.iter().any(|it| it == name);
        if !name.chars().all(|it| it.is_ascii_alphanumeric() || "-_".contains(it)) {
            return Err("a name has only letters, digits, `-` and `_`".into());
        } else if token.len() < SHORTEST_TOKEN || !token.chars().all(|it| it.is_ascii_graphic()) {
            return Err(format!("a token needs at least {SHORTEST_TOKEN} characters of ASCII"));
        } else if self.0.iter().any(|(other, grant)| other == token || is_taken(grant)) {
            return Err("an earlier line has this name or this token".into());
        } else if let Some(at) = sources.iter().position(is_unknown) {
            let known = if known.is_empty() { "none".into() } else { known.join(", ") };
            return Err(format!("word {} is no source of the program, which has {known}", at + 3));
        }
        let sources =
            (!sources.contains(&"*")).then(|| sources.iter().map(|&it| it.into()).collect());
        self.0.push(((*token).into(), Grant { user: Some((*name).into()), sources }));
        Ok(())
    }

    fn holder(&self, token: &str) -> Option<&Grant> {
        let matches = self.0.iter().filter(|it| it.0.as_bytes().ct_eq(token.as_bytes()).into());
        matches.map(|it| &it.1).fold(None, |_, grant| Some(grant))
    }
}

impl Grant {
    /// The sources for a request that `wants` these, or else all that it may have.
    pub(crate) fn sources(
        &self,
        wants: Option<Vec<String>>,
    ) -> Result<Option<Vec<String>>, Refusal> {
        let Some(own) = &self.sources else { return Ok(wants) };
        match wants.iter().flatten().find(|name| !own.contains(name)) {
            Some(name) => Err(forbidden(format!("this token does not have the source `{name}`"))),
            None => Ok(wants.or_else(|| Some(own.clone()))),
        }
    }
}

/// What a request with these `headers` may do. One that `is_public` asks only for a file of the
/// page, needs no token, and is given no source.
pub(crate) fn admit(
    access: Option<&Access>,
    headers: &HeaderMap,
    is_public: bool,
) -> Result<Grant, Refusal> {
    let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or_default());
    let host = text(header::HOST).unwrap_or_default();
    // Another site could point a name of its own at this address, and would then count as its origin.
    if access.is_none() && !is_loopback(host) {
        return Err(forbidden("this server answers only as localhost"));
    }
    let is_own = |origin: &str| {
        let rest = origin.strip_prefix("http://").or(origin.strip_prefix("https://"));
        rest.is_some_and(|rest| rest.eq_ignore_ascii_case(host))
    };
    if !text(header::ORIGIN).is_none_or(is_own) {
        return Err(forbidden("this server answers no other site's page"));
    } else if is_public {
        return Ok(Grant { user: None, sources: Some(Vec::new()) });
    }
    let Some(access) = access else { return Ok(Grant::default()) };
    let credentials = text(header::AUTHORIZATION).and_then(|it| it.split_once(' '));
    let token = credentials.filter(|it| it.0.eq_ignore_ascii_case("bearer")).map(|it| it.1.trim());
    let grant = token.and_then(|token| access.holder(token)).cloned();
    grant.ok_or_else(|| Refusal::new(Cause::Token, "this server needs a token that it knows"))
}

fn is_loopback(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let name = authority.host().trim_matches(['[', ']']);
        name.eq_ignore_ascii_case("localhost")
            || name.parse().is_ok_and(|it: IpAddr| it.is_loopback())
    })
}

fn forbidden(message: impl Into<String>) -> Refusal {
    Refusal::new(Cause::Forbidden, message)
}
