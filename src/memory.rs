//! How much more memory this process may take, so that a model that needs more is refused and
//! aborts nothing.
//!
//! It is known on Linux alone. Elsewhere nothing is refused.

use std::path::Path;
use std::sync::Arc;

use crate::model::{Model, ModelBuilder, ModelError};

/// For a need below this, the system is not asked.
const TRIFLE_BYTES: u64 = 16 << 20;

#[derive(Debug, thiserror::Error)]
#[error(
    "the model needs about {} MB of memory, and this process has {} MB to spare; give it more, \
     or make the model smaller",
    .needed / 1_000_000,
    .room / 1_000_000
)]
pub(crate) struct TooLarge {
    pub needed: u64,
    pub room: u64,
}

/// Fails if the model could not be solved in the memory that is left.
pub(crate) fn check(builder: &ModelBuilder) -> Result<(), TooLarge> {
    let size = builder.size();
    // Past a limit, more memory would not help, and building it says so.
    if !size.is_allowed() {
        return Ok(());
    }
    check_bytes(size.bytes_to_solve())
}

/// Fails if so much more memory is not to be had.
pub(crate) fn check_bytes(needed: u64) -> Result<(), TooLarge> {
    if needed < TRIFLE_BYTES {
        return Ok(());
    }
    let room = room();
    if needed > room {
        return Err(TooLarge { needed, room });
    }
    Ok(())
}

/// Builds a model, unless it could not be solved in the memory that is left.
pub(crate) fn build(builder: ModelBuilder) -> Result<Arc<Model>, ModelError> {
    check(&builder).map_err(|cause| ModelError::new(cause.to_string()))?;
    builder.build()
}

/// In bytes: the least that any limit leaves, of the machine, the control group and the process.
pub(crate) fn room() -> u64 {
    let status = read("/proc/self/status");
    let limits = read("/proc/self/limits");
    let machine = read("/proc/meminfo");
    let kibibytes = |text: &str, name: &str| number_after(text, name).map(|number| number * 1024);
    let swap = kibibytes(&machine, "SwapTotal:").unwrap_or(0);
    let total = kibibytes(&machine, "MemTotal:").map(|bytes| bytes + swap);
    let group = group_limit(&read("/proc/self/cgroup"), Path::new("/sys/fs/cgroup"));

    // Each limit, and the line of the status that counts against it.
    let bounds = [
        (total, "VmRSS:"),
        (group, "VmRSS:"),
        (number_after(&limits, "Max address space"), "VmSize:"),
        (number_after(&limits, "Max data size"), "VmData:"),
    ];
    let rooms = bounds.into_iter().filter_map(|(limit, used)| {
        Some(limit?.saturating_sub(kibibytes(&status, used).unwrap_or(0)))
    });
    rooms.min().unwrap_or(u64::MAX)
}

/// The least limit of the process's control group and those above it, in either version of their
/// files.
fn group_limit(memberships: &str, root: &Path) -> Option<u64> {
    let limits = memberships.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (folder, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            "memory" => (root.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let limit = |group: &Path| {
            let text = read(folder.join(group).join(file));
            text.trim().parse::<u64>().ok()
        };
        Path::new(group).ancestors().filter_map(limit).min()
    });
    limits.min()
}

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(path).unwrap_or_default()
}

/// The first word after a line's name. None if that is not a number, as `unlimited` is not.
fn number_after(text: &str, name: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(name))?;
    rest.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_limit_of_a_control_group_and_its_parents_holds() {
        let root = tempfile::tempdir().unwrap();
        let files = [
            ("pods/memory.max", "4000\n"),
            ("pods/ours/memory.max", "max\n"),
            ("memory/memory.limit_in_bytes", "3000\n"),
        ];
        for (file, limit) in files {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, limit).unwrap();
        }
        let memberships = [
            "0::/pods/ours\n",
            "4:memory:/outside\n0::/\n",
            "1:cpu:/pods\n0::/\n",
        ];
        let limits = memberships.map(|it| group_limit(it, root.path()));
        assert_eq!(limits, [Some(4000), Some(3000), None]);
    }
}
