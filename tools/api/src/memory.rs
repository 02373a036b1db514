//! How much memory a program may use unless the user says otherwise.

use std::fs;

/// The machine's memory, or its container's if that is less. Past this, the kernel would kill the process.
pub(crate) fn installed_bytes() -> usize {
    let machine = || {
        let table = fs::read_to_string("/proc/meminfo").ok()?;
        let kibibytes = table.strip_prefix("MemTotal:")?.split_whitespace().next()?;
        kibibytes.parse::<usize>().ok()?.checked_mul(1024)
    };
    let container = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"]
        .map(|limit| fs::read_to_string(limit).ok()?.trim().parse().ok());
    container.into_iter().chain([machine()]).flatten().fold(isize::MAX.unsigned_abs(), usize::min)
}
