//! How much memory the process may use.

mod allocator;

use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use druzy_crds::quantity::parse_size;
use druzy_peer::{Host, SystemHost};

use crate::failure::Failure;

/// Less is surely a missing unit, and would refuse every write.
const SMALLEST_LIMIT: u64 = 1 << 20;
/// With less, the process's own needs would leave little or nothing for entries.
const SMALLEST_PROCESS_LIMIT: u64 = 64 << 20;

/// The machine for this many servers, which have `limit` between them.
pub fn host(limit: u64, servers: u64) -> Arc<dyn Host> {
    if limit < SMALLEST_PROCESS_LIMIT {
        tracing::warn!(
            limit,
            "a memory limit below 64Mi bounds the entries alone, and the process takes more"
        );
        return SystemHost::shared();
    }
    SystemHost::with_memory(Some(Box::new(allocator::Process::shared_by(servers))))
}

pub fn parse_limit(text: &str) -> Result<u64, &'static str> {
    match parse_size(text)? {
        ..SMALLEST_LIMIT => Err("that is less than 1Mi; add a unit, as in 512Mi"),
        bytes => Ok(bytes),
    }
}

/// `chosen`, or else the cgroup's limit, or else the machine's memory.
pub fn limit(chosen: Option<u64>) -> Result<u64, Failure> {
    chosen
        .or_else(|| linux_limit(Path::new("/")))
        .or_else(macos_memory)
        .ok_or_else(|| Failure::usage("cannot tell how much memory this machine has; pass --max-memory"))
}

fn linux_limit(root: &Path) -> Option<u64> {
    let read = |path: &Path| fs::read_to_string(root.join(path)).unwrap_or_default();
    let machine = read(Path::new("proc/meminfo")).lines().find_map(|line| {
        line.strip_prefix("MemTotal:")?.trim().strip_suffix(" kB")?.parse::<u64>().ok()?.checked_mul(1024)
    });
    let mut limits = Vec::from_iter(machine);
    for line in read(Path::new("proc/self/cgroup")).lines() {
        let (mount, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("sys/fs/cgroup", "memory.max", group),
            [_, controllers, group] if controllers.split(',').any(|controller| controller == "memory") => {
                ("sys/fs/cgroup/memory", "memory.limit_in_bytes", group)
            }
            _ => continue,
        };
        // Every ancestor's limit binds too, and a container may see its own group only as the root.
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            limits.extend(read(&Path::new(mount).join(group).join(file)).trim().parse::<u64>());
        }
    }
    limits.into_iter().min()
}

fn macos_memory() -> Option<u64> {
    let output = Command::new("sysctl").args(["-n", "hw.memsize"]).output().ok()?;
    String::from_utf8(output.stdout).ok()?.trim().parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit_with(groups: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let machine = [("proc/meminfo", "MemTotal:    8 kB\nMemFree: 1 kB\n"), ("proc/self/cgroup", groups)];
        for (path, text) in machine.iter().chain(files) {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        linux_limit(root.path())
    }

    #[test]
    fn the_lowest_limit_counts() {
        let (parent, own) = ("sys/fs/cgroup/a/memory.max", "sys/fs/cgroup/a/b/memory.max");
        assert_eq!(limit_with("0::/a/b\n", &[(own, "max\n")]), Some(8192));
        assert_eq!(limit_with("0::/a/b\n", &[(own, "500\n"), (parent, "600\n")]), Some(500));
        assert_eq!(limit_with("0::/a/b\n", &[(own, "max\n"), (parent, "600\n")]), Some(600));
        assert_eq!(limit_with("0::/\n", &[("sys/fs/cgroup/memory.max", "700\n")]), Some(700));
    }

    #[test]
    fn version_one_groups_count_too() {
        let (groups, file) = ("5:cpu:/x\n4:memory:/docker/x\n", "sys/fs/cgroup/memory/memory.limit_in_bytes");
        assert_eq!(limit_with(groups, &[(file, "300\n")]), Some(300));
        assert_eq!(limit_with(groups, &[(file, "9223372036854771712\n")]), Some(8192));
    }
}
