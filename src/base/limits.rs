//! Limits on input, set well above what real models need. `docs/limits.md` lists them for users.

use sysinfo::{MemoryRefreshKind, RefreshKind, System};

/// Levels of brackets, operators and definitions inside one another. Flat chains do not count.
pub const NESTING: usize = 1_000;

/// Nodes in all expressions of a model, once formulas are expanded and modules copied.
pub const EXPRESSION_NODES: usize = 20_000_000;

/// Ways in which a `system` block lets modules synchronise.
pub const SYNCHRONISATIONS: usize = 1_000_000;

/// Transitions out of one state.
pub const BRANCHES_PER_STATE: usize = 10_000_000;

/// Points in a sweep of constants.
pub const SWEEP_POINTS: usize = 1_000_000;

/// Bytes in a model, properties or job file that is not a matrix.
pub const SOURCE_BYTES: u64 = 64 << 20;

/// Steps of a step-bounded property, or of uniformisation.
pub const STEPS: f64 = 2e9;

/// Stack of each worker thread: room for [`NESTING`] levels of every recursive pass.
pub const STACK_BYTES: usize = 32 << 20;

/// The bytes that this process can still expect to get, under container and `ulimit` caps too.
pub fn available_memory() -> u64 {
    let wanted = RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram());
    let system = System::new_with_specifics(wanted).ok();
    let machine = system.as_ref().map(System::available_memory).filter(|&bytes| bytes > 0);
    let container =
        system.and_then(|system| system.cgroup_limits()).map(|limits| limits.total_memory.saturating_sub(limits.rss));
    [machine, container, address_space_left()].into_iter().flatten().min().unwrap_or(u64::MAX)
}

/// Whether this much more takes at most half of what is available. Small amounts are not worth asking about.
pub fn has_room(bytes: u64) -> bool {
    const SURELY_AVAILABLE: u64 = 64 << 20;
    bytes <= SURELY_AVAILABLE || bytes <= available_memory() / 2
}

/// What `ulimit -v` leaves, where the system tells.
fn address_space_left() -> Option<u64> {
    let field = |file: &str, key: &str| -> Option<u64> {
        let text = std::fs::read_to_string(file).ok()?;
        text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
    };
    let cap = field("/proc/self/limits", "Max address space")?;
    Some(cap.saturating_sub(field("/proc/self/status", "VmSize:")? * 1024))
}
