//! Limits on input, set well above what real models need. `docs/limits.md` lists them for users.

use sysinfo::{MemoryRefreshKind, Process, ProcessRefreshKind, ProcessesToUpdate, RefreshKind, System};

/// Levels of brackets, operators and definitions inside one another. Flat chains do not count.
pub const NESTING: usize = 1_000;

/// Nodes in all expressions of a model, once formulas are expanded and modules copied.
pub const EXPRESSION_NODES: usize = 20_000_000;

/// Terms that a model in JANI or SBML may have beyond one for each byte of its file, once its functions, arrays and
/// synchronised edges are written out.
pub const SPARE_TERMS: usize = 4_000_000;

/// Ways in which a `system` block lets modules synchronise.
pub const SYNCHRONISATIONS: usize = 1_000_000;

/// Transitions out of one state.
pub const BRANCHES_PER_STATE: usize = 10_000_000;

/// Points in a sweep of constants.
pub const SWEEP_POINTS: usize = 1_000_000;

/// Bytes in a model, properties or job file that is not a matrix.
pub const SOURCE_BYTES: u64 = 64 << 20;

/// Names of a table's states that become labels in another format, where each takes a bit for every state.
pub const NAMES_AS_LABELS: usize = 10_000;

/// Steps of a step-bounded property, or of uniformisation.
pub const STEPS: f64 = 2e9;

/// Stack of each worker thread: room for [`NESTING`] levels of every recursive pass.
pub const STACK_BYTES: usize = 32 << 20;

/// So little memory is not worth asking the system about.
const SURELY_AVAILABLE: u64 = 64 << 20;

/// The bytes that this process can still expect to get, under the caps of a container, a batch job and `ulimit` too.
pub fn available_memory() -> u64 {
    let wanted = RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram());
    let system = System::new_with_specifics(wanted).ok();
    let machine = system.as_ref().map(System::available_memory).filter(|&bytes| bytes > 0);
    [machine, system.and_then(cgroup_memory_left), address_space_left()].into_iter().flatten().min().unwrap_or(u64::MAX)
}

/// Whether this much more takes at most half of what is available.
pub fn has_room(bytes: u64) -> bool {
    bytes <= SURELY_AVAILABLE || bytes <= available_memory() / 2
}

/// How many of the bytes that a cache holds it may keep: no more than are still free for other work.
pub fn keepable(held: usize) -> usize {
    if held as u64 <= SURELY_AVAILABLE { held } else { (held as u64).min(available_memory()) as usize }
}

/// Drops the first items of a cache, which take about `bytes` each, until there is room for one more among `most`.
pub fn make_room<T>(items: &mut Vec<T>, bytes: usize, most: usize) {
    let affordable = keepable(items.len().saturating_mul(bytes)) / bytes.max(1);
    items.drain(..items.len().saturating_sub(affordable.min(most - 1)));
}

/// What the process's own control group leaves. A Slurm job's limit is set there, and not on the root.
fn cgroup_memory_left(mut system: System) -> Option<u64> {
    let own = sysinfo::get_current_pid().ok()?;
    let only_its_place = ProcessRefreshKind::nothing().without_tasks();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[own]), false, only_its_place);
    let limits = system.process(own).and_then(Process::cgroup_limits).or_else(|| system.cgroup_limits())?;
    // The page cache counts as used in a group's free memory, but gives way when the memory is needed.
    Some(limits.total_memory.saturating_sub(limits.rss))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cache_makes_room_by_its_count_and_by_the_memory_there_is() {
        let after = |bytes: usize, most: usize| {
            let mut items = vec![1, 2, 3];
            make_room(&mut items, bytes, most);
            items
        };
        assert_eq!([after(1, 4), after(1, 3), after(usize::MAX / 8, 4)], [vec![1, 2, 3], vec![2, 3], vec![]]);
    }
}
