//! Turns one explicit model into another.

mod branches;
mod budget;
mod controllable;
mod discrete;
mod exits;
mod factors;
mod induced;
mod lifting;
mod overflow;
mod product;
mod renumber;
mod rewards;
mod widening;

pub use branches::{is_deadlock_loop, merge_branches, parallel_groups};
pub use budget::Budget;
pub use controllable::{FreeWeight, make_controllable};
pub use discrete::{embed, exit_rate, uniformise};
pub use exits::WithExits;
pub use factors::add_rate_factor;
pub use induced::as_mdp;
pub use lifting::{Lifted, has_losses};
pub use overflow::{check_exit_rates, check_rewards};
pub use product::{Memory, Product};
pub use renumber::sort_states;
pub use rewards::{
    all_rewards_to_branches, common_value, depends_on_target, equivalent_reward, mean_reward, normalise_rewards,
    rewards_to_choices,
};
pub use widening::Widening;
