//! Writes the samples that a fuzz target starts from: `finita-fuzz TARGET FOLDER`.

use std::io;
use std::path::Path;

fn main() -> io::Result<()> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let [target, folder] = &arguments[..] else {
        return Err(io::Error::other("give a target and a folder"));
    };
    std::fs::create_dir_all(folder)?;
    let mut samples = finita_fuzz::samples(target).into_iter().enumerate();
    samples.try_for_each(|(at, bytes)| {
        std::fs::write(Path::new(folder).join(format!("sample-{at}")), bytes)
    })
}
