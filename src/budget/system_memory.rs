//! How much memory the machine has, and how much of it this process uses.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

/// What is assumed where the system does not tell its memory.
const UNKNOWN_CAPACITY: u64 = u32::MAX as u64;

/// The memory limit if none is given. The other half is for the data, and for other programs.
pub(crate) fn default_limit() -> usize {
    capacity() / 2
}

/// The least of the machine's memory, the limits of its cgroups and the limit on address space.
pub(crate) fn capacity() -> usize {
    static CAPACITY: LazyLock<u64> = LazyLock::new(|| {
        let mut system = System::new();
        system.refresh_memory();
        let physical = Some(system.total_memory()).filter(|&bytes| bytes > 0);
        let membership = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        let limits = [
            physical,
            cgroup_limit(Path::new("/sys/fs/cgroup"), &membership),
            number_after("/proc/self/limits", "Max address space"),
        ];
        (limits.into_iter().flatten().min()).unwrap_or(UNKNOWN_CAPACITY)
    });
    usize::try_from(*CAPACITY).unwrap_or(usize::MAX)
}

/// The tightest limit on the cgroups of `membership` and their ancestors, in either version.
fn cgroup_limit(root: &Path, membership: &str) -> Option<u64> {
    let files = membership.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        match controllers {
            "" => Some((root.to_owned(), group, "memory.max")),
            "memory" => Some((root.join("memory"), group, "memory.limit_in_bytes")),
            _ => None,
        }
    });
    files
        .flat_map(|(mount, group, file)| {
            (Path::new(group).ancestors()).map(move |group| mount.join(group).join(file))
        })
        .filter_map(|file| fs::read_to_string(file).ok()?.trim().parse().ok())
        .min()
}

/// The most bytes that the process has had resident, where the system tells.
pub(crate) fn peak_memory() -> Option<u64> {
    number_after("/proc/self/status", "VmHWM:").map(|kibibytes| kibibytes << 10)
}

fn number_after(file: &str, label: &str) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

/// Reads how many bytes of the process are resident.
#[derive(Default)]
pub(super) struct ResidentMemory(System);

impl ResidentMemory {
    pub(super) fn read(&mut self) -> Option<usize> {
        let pid = sysinfo::get_current_pid().ok()?;
        let memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
        (self.0).refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, memory);
        self.0.process(pid)?.memory().try_into().ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_cgroup_on_the_way_to_the_root_counts() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("slice/service/memory.max", "max\n"),
            ("slice/memory.max", "1000\n"),
            ("memory.max", "3000\n"),
            ("memory/job/memory.limit_in_bytes", "2000\n"),
        ] {
            let file = root.path().join(file);
            fs::create_dir_all(file.parent().unwrap()).unwrap();
            fs::write(file, limit).unwrap();
        }
        let limit = |membership| cgroup_limit(root.path(), membership);
        assert_eq!(limit("0::/slice/service\n"), Some(1000));
        assert_eq!(limit("0::/\n"), Some(3000));
        assert_eq!(limit("5:cpu:/slice\n4:memory:/job\n"), Some(2000));
        assert_eq!(limit(""), None);
    }
}
