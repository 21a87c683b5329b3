//! What the address of a `.source` means, once the environment has been filled in.

use std::path::{Path, PathBuf};

use finita_ir::Source;

use crate::Error;

#[derive(Clone, PartialEq)]
pub(crate) enum Location {
    Sqlite(PathBuf),
    /// The whole address, which may hold a password.
    Postgres(String),
    Folder(PathBuf),
}

impl Location {
    /// A relative path starts from `base`.
    pub(crate) fn of(source: &Source, base: &Path) -> Result<Self, Error> {
        let address = expanded(&source.location, |name| std::env::var(name).ok());
        let address = address.map_err(|cause| Error::at(super::place(source), cause))?;
        let base = if base == Path::new(".") { Path::new("") } else { base };
        let kinds = "an address must be `postgres://…`, `sqlite:FILE` or a folder";
        match address.split_once(':') {
            Some(("postgres" | "postgresql", rest)) if rest.starts_with("//") => {
                Ok(Location::Postgres(address))
            }
            Some(("sqlite", path)) if !path.is_empty() => {
                Ok(Location::Sqlite(base.join(path.strip_prefix("//").unwrap_or(path))))
            }
            _ if address.is_empty()
                || address.contains("://")
                || address.replace(' ', "").contains("password=")
                || address.contains(':') && address.contains('@') =>
            {
                Err(Error::at(super::place(source), kinds))
            }
            _ => Ok(Location::Folder(base.join(address))),
        }
    }
}

/// `template` with the value of each `${NAME}`. One that is a user or a password stays just that.
fn expanded(template: &str, variable: impl Fn(&str) -> Option<String>) -> Result<String, String> {
    let (mut address, mut rest) = (String::new(), template);
    while let Some((before, after)) = rest.split_once("${") {
        let (name, after) = after.split_once('}').ok_or("a `${` in its address has no `}`")?;
        let value =
            variable(name).ok_or_else(|| format!("the environment has no variable `{name}`"))?;
        address += before;
        let is_credential =
            address.ends_with("password=") || address.contains("://") && after.contains('@');
        for character in value.chars() {
            match character {
                '%' | '@' | ':' | '/' | '?' | '&' | '#' | '=' if is_credential => {
                    address += &format!("%{:02X}", character as u8)
                }
                _ => address.push(character),
            }
        }
        rest = after;
    }
    Ok(address + rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_variable_cannot_break_out_of_a_password() {
        let expand = |template| expanded(template, |name| (name == "V").then(|| "a@b:1".into()));
        assert_eq!(expand("postgres://u:${V}@${V}/d").unwrap(), "postgres://u:a%40b%3A1@a@b:1/d");
        assert_eq!(expand("${V}").unwrap(), "a@b:1");
        assert_eq!(expand("${W}").unwrap_err(), "the environment has no variable `W`");
    }
}
