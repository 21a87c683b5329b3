//! Times a process from its start to its exit, and reads its peak memory from the kernel.

use std::fs::File;
use std::io::{Read, Seek};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use wait4::Wait4;

#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub(super) time: Duration,
    /// In bytes. Setting it puts a shell's start into the measured time.
    pub(super) address_space: Option<u64>,
}

pub(super) struct Run {
    pub(super) seconds: f64,
    pub(super) megabytes: f64,
    pub(super) end: End,
}

impl Run {
    /// Its standard output, which is empty unless it finished.
    pub(super) fn output(&self) -> &str {
        if let End::Finished(output) = &self.end { output } else { "" }
    }
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum End {
    /// With its standard output.
    Finished(String),
    TimedOut,
    /// With its exit status and standard error.
    Failed(String),
}

/// The run of median time among `runs`, or the first that does not finish.
pub(super) fn median(command: &Command, limits: Limits, runs: u32) -> Result<Run> {
    let mut finished = Vec::new();
    for _ in 0..runs {
        let run = once(command, limits).with_context(|| format!("cannot run {command:?}"))?;
        if !matches!(run.end, End::Finished(_)) {
            return Ok(run);
        }
        finished.push(run);
    }
    Ok(middle(finished))
}

/// The run of median time among `runs`, which must all finish.
pub(super) fn finished(command: &Command, limits: Limits, runs: u32) -> Result<Run> {
    let run = median(command, limits, runs)?;
    ensure!(matches!(run.end, End::Finished(_)), "{command:?} gave {:?}", run.end);
    Ok(run)
}

/// The run of median time for each of `commands`, which must finish. They take turns, so that a
/// busy machine slows all alike.
pub(super) fn in_turns(commands: &[Command], limits: Limits, runs: u32) -> Result<Vec<Run>> {
    let mut all = Vec::from_iter(commands.iter().map(|_| Vec::new()));
    for _ in 0..runs {
        for (command, own) in commands.iter().zip(&mut all) {
            own.push(finished(command, limits, 1)?);
        }
    }
    Ok(all.into_iter().map(middle).collect())
}

pub(super) fn middle(mut runs: Vec<Run>) -> Run {
    runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    runs.swap_remove(runs.len() / 2)
}

fn once(command: &Command, limits: Limits) -> Result<Run> {
    let mut limited = Command::new(command.get_program());
    if let Some(bytes) = limits.address_space {
        limited = Command::new("sh");
        limited.arg("-c").arg(format!("ulimit -v {}; exec \"$0\" \"$@\"", bytes >> 10));
        limited.arg(command.get_program());
    }
    let (stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
    limited.args(command.get_args()).stdin(Stdio::null());
    limited.stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);

    // On Linux a child starts with its parent's peak, so that is reset to the present size.
    _ = std::fs::write("/proc/self/clear_refs", "5");
    let start = Instant::now();
    let mut child = limited.spawn()?;
    let mut timed_out = false;
    let usage = loop {
        if let Some(usage) = child.try_wait4()? {
            break usage;
        }
        timed_out = start.elapsed() > limits.time;
        if timed_out {
            child.kill()?;
            break child.wait4()?;
        }
        // Polling adds at most half a percent, and hardly competes for the cores.
        std::thread::sleep(start.elapsed() / 200);
    };
    let seconds = start.elapsed().as_secs_f64();

    let end = if timed_out {
        End::TimedOut
    } else if usage.status.success() {
        End::Finished(contents(stdout)?)
    } else {
        End::Failed(format!("{}: {}", usage.status, contents(stderr)?.trim()))
    };
    Ok(Run { seconds, megabytes: usage.rusage.maxrss as f64 / f64::from(1 << 20), end })
}

fn contents(mut file: File) -> Result<String> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// The resident size of a running process. Only Linux tells it.
pub(super) fn resident_megabytes(process: u32) -> Result<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status"))?;
    let kilobytes =
        status.split_once("VmRSS:").and_then(|(_, rest)| rest.split_whitespace().next());
    Ok(kilobytes.context("the process has ended")?.parse::<f64>()? / 1024.0)
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    fn end_of(script: &str, time: Duration) -> End {
        let limits = Limits { time, address_space: Some(1 << 30) };
        median(Command::new("sh").args(["-c", script]), limits, 1).unwrap().end
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn memory_that_the_benchmark_once_held_does_not_count() {
        drop(std::hint::black_box(vec![1_u8; 200 << 20]));
        let limits = Limits { time: Duration::MAX, address_space: None };
        assert!(median(&Command::new("true"), limits, 1).unwrap().megabytes < 100.0);
    }

    #[test]
    fn tells_the_ways_to_end_apart() {
        assert_eq!(end_of("echo done", Duration::MAX), End::Finished("done\n".into()));
        let failure = End::Failed("exit status: 3: why".into());
        assert_eq!(end_of("echo why >&2; exit 3", Duration::MAX), failure);
        assert_eq!(end_of("exec sleep 1000", Duration::ZERO), End::TimedOut);
    }
}
