//! Turns one explicit model into another.

mod branches;
mod controllable;
mod discrete;
mod factors;
mod lifting;
mod overflow;
mod renumber;
mod rewards;

pub use branches::{is_deadlock_loop, merge_branches, parallel_groups};
pub use controllable::{FreeWeight, make_controllable};
pub use discrete::{embed, exit_rate, uniformise};
pub use factors::add_rate_factor;
pub use lifting::Lifted;
pub use overflow::{check_exit_rates, check_rewards};
pub use renumber::sort_states;
pub use rewards::{
    all_rewards_to_branches, common_value, depends_on_target, equivalent_reward, mean_reward, normalise_rewards,
    rewards_to_choices,
};
