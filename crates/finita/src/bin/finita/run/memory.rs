//! How much memory this process uses, and how much it can have.

use std::fs::read_to_string;
use std::path::Path;

/// The resident bytes of this process; zero if the system will not say.
pub(crate) fn in_use() -> u64 {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem as u64)
}

/// Nine tenths of the least that Linux reports for the machine, the control group and
/// `ulimit -v`. The rest is for what a run takes between passing the limit and stopping.
pub(super) fn default_limit() -> Option<u64> {
    let read = |path: &str| read_to_string(path).unwrap_or_default();
    let machine = number_after(&read("/proc/meminfo"), "MemAvailable:");
    let machine = machine.map(|kilobytes| (kilobytes << 10) + in_use());
    let group = group_limit(&read("/proc/self/cgroup"), Path::new("/sys/fs/cgroup"));
    let address_space = number_after(&read("/proc/self/limits"), "Max address space");
    [machine, group, address_space].into_iter().flatten().min().map(|least| least / 10 * 9)
}

/// The tightest limit on the control groups listed in `membership` and on those above them.
fn group_limit(membership: &str, mount: &Path) -> Option<u64> {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (mount.to_owned(), "memory.max"),
            "memory" => (mount.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let own =
            |group: &Path| read_to_string(root.join(group).join(file)).ok()?.trim().parse().ok();
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(own).min()
    };
    membership.lines().filter_map(limit).min()
}

fn number_after(text: &str, label: &str) -> Option<u64> {
    text.split_once(label)?.1.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_group_counts_under_either_version() {
        let mount = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("outer/inner/memory.max", "max\n"),
            ("outer/memory.max", "2000\n"),
            ("memory/memory.limit_in_bytes", "3000\n"),
        ] {
            let path = mount.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, limit).unwrap();
        }
        assert_eq!(group_limit("0::/outer/inner\n", mount.path()), Some(2000));
        assert_eq!(group_limit("5:cpu:/outer\n4:memory:/unmounted\n", mount.path()), Some(3000));
        assert_eq!(group_limit("0::/\n", mount.path()), None);
    }
}
