//! Packs a release for this machine's platform.

use std::env::consts::{ARCH, EXE_SUFFIX, OS};
use std::fs::read;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use flate2::{Compression, write::GzEncoder};

/// Where each text that the binary prints goes, as an install under `/usr/local` expects it.
const PRINTED: [(&str, &[&str]); 4] = [
    ("share/man/man1/finita.1", &["man"]),
    ("share/bash-completion/completions/finita", &["completions", "bash"]),
    ("share/fish/vendor_completions.d/finita.fish", &["completions", "fish"]),
    ("share/zsh/site-functions/_finita", &["completions", "zsh"]),
];
const COPIED: [&str; 3] = ["README.md", "LICENSE-APACHE", "LICENSE-MIT"];

pub(crate) fn run() -> Result<()> {
    let built =
        crate::cargo().args(["build", "--locked", "--release", "--package=finita"]).status()?;
    ensure!(built.success(), "the build failed");
    let binary = crate::target()?.join(format!("release/finita{EXE_SUFFIX}"));
    let mut files = vec![(format!("bin/finita{EXE_SUFFIX}"), 0o755, read(&binary)?)];
    for (path, arguments) in PRINTED {
        let output = Command::new(&binary).args(arguments).output()?;
        ensure!(output.status.success(), "`finita {}` failed", arguments.join(" "));
        files.push((path.into(), 0o644, output.stdout));
    }
    for name in COPIED {
        files.push((
            format!("share/doc/finita/{name}"),
            0o644,
            read(crate::root().join(name)).context(name)?,
        ));
    }

    let (name, folder) = (
        format!("finita-{}-{ARCH}-{OS}", env!("CARGO_PKG_VERSION")),
        crate::target()?.join("dist"),
    );
    let mut archive = tar::Builder::new(GzEncoder::new(Vec::new(), Compression::default()));
    let now = std::time::UNIX_EPOCH.elapsed()?.as_secs();
    for (path, mode, bytes) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        header.set_mode(mode);
        header.set_mtime(now);
        header.set_uid(0);
        header.set_gid(0);
        archive.append_data(&mut header, format!("{name}/{path}"), &*bytes)?;
    }
    std::fs::create_dir_all(&folder)?;
    let path = folder.join(format!("{name}.tar.gz"));
    std::fs::write(&path, archive.into_inner()?.finish()?)?;
    println!("{}", path.display());
    Ok(())
}
