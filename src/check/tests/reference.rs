//! A plain dense solver that shares no idea with the real one: it squares matrices, and tries every
//! scheduler.

use nalgebra::{SMatrix, SVector};

use super::random_model::{Choice, RandomModel, STATES, State};

type Matrix = SMatrix<f64, STATES, STATES>;
type Vector = SVector<f64, STATES>;

pub struct Reference<'a> {
    pub model: &'a RandomModel,
    pub maximise: bool,
}

fn weights(choice: &Choice) -> Vector {
    let mut row = Vector::zeros();
    choice.branches.iter().for_each(|&(target, weight, _)| row[target] += f64::from(weight));
    row
}

/// The matrix after 2^30 steps, and the sum of all its powers before that.
fn in_the_long_run(mut power: Matrix) -> (Matrix, Matrix) {
    let mut sum = Matrix::identity();
    for _ in 0..30 {
        (sum, power) = (sum + power * sum, power * power);
        power.row_iter_mut().for_each(|mut row| row /= row.sum());
    }
    (power, sum)
}

impl Reference<'_> {
    /// The value in state 0 of each of the model's `properties`.
    pub fn values(&self) -> Vec<f64> {
        let opposite = Reference { model: self.model, maximise: !self.maximise };
        let (target, nothing) = (self.vector(|state| f64::from(state.target)), Vector::zeros());
        let open = |state: &State| state.safe && !state.target;
        let all = [
            self.until(),
            opposite.until().map(|value| 1.0 - value),
            self.step(self.until(), |_| true, false),
            self.run(target, 3, open),
            opposite.delayed(opposite.run(target, 1, open)).map(|value| 1.0 - value),
            self.delayed(self.until()),
            self.best(|policy| self.reward_until_target(policy)),
            self.best(|policy| self.total_reward(policy)),
            if self.is_ctmc() {
                self.integral(3.0)
            } else {
                (0..3).fold(nothing, |values, _| self.step(values, |_| true, true))
            },
            self.run(self.vector(|state| f64::from(state.reward)), 3, |_| true),
            self.best(|policy| self.stationary(policy) * target),
            self.best(|policy| self.stationary(policy) * self.reward_rates(policy)),
            self.best(|policy| self.ending_where(policy, |state| state.target, |share| share > 1e-9)),
            self.best(|policy| self.ending_where(policy, |state| state.safe, |share| share > 1.0 - 1e-9)),
            self.until(),
            self.best(|policy| self.reward_until_target(policy)),
        ];
        all.iter().map(|values| values[0]).collect()
    }

    fn is_ctmc(&self) -> bool {
        self.model.kind.is_continuous_time()
    }

    fn vector(&self, entry: impl Fn(&State) -> f64) -> Vector {
        Vector::from_iterator(self.model.states.iter().map(entry))
    }

    fn better(&self, a: f64, b: f64) -> f64 {
        if self.maximise { a.max(b) } else { a.min(b) }
    }

    fn best(&self, values: impl Fn(&[&Choice]) -> Vector) -> Vector {
        let policies = self.model.states.iter().fold(vec![Vec::new()], |policies, state| {
            policies
                .iter()
                .flat_map(|policy| state.choices.iter().map(move |choice| [&policy[..], &[choice]].concat()))
                .collect()
        });
        policies.iter().map(|policy| values(policy)).reduce(|a, b| a.zip_map(&b, |a, b| self.better(a, b))).unwrap()
    }

    fn jumps(&self, policy: &[&Choice], moves: impl Fn(&State) -> bool) -> Matrix {
        Matrix::from_fn(|s, t| {
            if moves(&self.model.states[s]) {
                weights(policy[s])[t] / weights(policy[s]).sum()
            } else {
                f64::from(s == t)
            }
        })
    }

    fn generator(&self, moves: impl Fn(&State) -> bool) -> Matrix {
        let row = |s: usize| weights(&self.model.states[s].choices[0]) * f64::from(moves(&self.model.states[s]));
        Matrix::from_fn(|s, t| row(s)[t] - if s == t { row(s).sum() } else { 0.0 })
    }

    fn reward_per_jump(&self, state: &State, choice: &Choice) -> f64 {
        f64::from(state.reward) / if self.is_ctmc() { weights(choice).sum() } else { 1.0 } + f64::from(choice.reward)
    }

    fn reward_rates(&self, policy: &[&Choice]) -> Vector {
        let jumps_per_time = |s: usize| if self.is_ctmc() { weights(policy[s]).sum() } else { 1.0 };
        Vector::from_fn(|s, _| self.reward_per_jump(&self.model.states[s], policy[s]) * jumps_per_time(s))
    }

    /// The probability of ending in a BSCC in which the share of time in some states passes a test.
    fn ending_where(&self, policy: &[&Choice], is_in: impl Fn(&State) -> bool, test: impl Fn(f64) -> bool) -> Vector {
        let stationary = self.stationary(policy);
        stationary * (stationary * self.vector(|state| f64::from(is_in(state)))).map(|share| f64::from(test(share)))
    }

    fn until(&self) -> Vector {
        self.best(|policy| {
            in_the_long_run(self.jumps(policy, |state| state.safe && !state.target)).0
                * self.vector(|state| f64::from(state.target))
        })
    }

    fn step(&self, values: Vector, moves: impl Fn(&State) -> bool, earning: bool) -> Vector {
        Vector::from_fn(|s, _| {
            let state = &self.model.states[s];
            let option = |choice: &Choice| {
                weights(choice).dot(&values) / weights(choice).sum()
                    + f64::from(earning) * self.reward_per_jump(state, choice)
            };
            if moves(state) {
                state.choices.iter().map(option).reduce(|a, b| self.better(a, b)).unwrap()
            } else {
                values[s]
            }
        })
    }

    fn run(&self, values: Vector, length: u8, moves: impl Fn(&State) -> bool) -> Vector {
        if self.is_ctmc() {
            return (self.generator(moves) * f64::from(length)).exp() * values;
        }
        (0..length).fold(values, |values, _| self.step(values, &moves, false))
    }

    /// The values after staying safe for a time of 2.
    fn delayed(&self, values: Vector) -> Vector {
        let safe = self.vector(|state| f64::from(state.safe));
        if self.is_ctmc() {
            return self.run(values.component_mul(&safe), 2, |state| state.safe);
        }
        (0..2).fold(values, |values, _| self.step(values, |_| true, false).component_mul(&safe))
    }

    fn rewards(&self, policy: &[&Choice], moves: impl Fn(&State) -> bool) -> Vector {
        Vector::from_fn(|s, _| {
            f64::from(moves(&self.model.states[s])) * self.reward_per_jump(&self.model.states[s], policy[s])
        })
    }

    fn reward_until_target(&self, policy: &[&Choice]) -> Vector {
        let (limit, visits) = in_the_long_run(self.jumps(policy, |state| !state.target));
        let missed = limit * self.vector(|state| f64::from(!state.target));
        (visits * self.rewards(policy, |state| !state.target))
            .zip_map(&missed, |reward, missed| if missed > 1e-9 { f64::INFINITY } else { reward })
    }

    fn total_reward(&self, policy: &[&Choice]) -> Vector {
        let ((limit, visits), rewards) =
            (in_the_long_run(self.jumps(policy, |_| true)), self.rewards(policy, |_| true));
        (visits * rewards).zip_map(&(limit * visits * rewards), |reward, later| {
            if later.abs() > 1.0 { later * f64::INFINITY } else { reward }
        })
    }

    /// The integral is a corner of the exponential of a larger matrix.
    fn integral(&self, time: f64) -> Vector {
        let mut larger = SMatrix::<f64, { STATES + 1 }, { STATES + 1 }>::zeros();
        larger.fixed_view_mut::<STATES, STATES>(0, 0).copy_from(&self.generator(|_| true));
        let policy: Vec<&Choice> = self.model.states.iter().map(|state| &state.choices[0]).collect();
        larger.fixed_view_mut::<STATES, 1>(0, STATES).copy_from(&self.reward_rates(&policy));
        (larger * time).exp().fixed_view::<STATES, 1>(0, STATES).into()
    }

    fn stationary(&self, policy: &[&Choice]) -> Matrix {
        let drift = if self.is_ctmc() {
            self.generator(|_| true) / 20.0
        } else {
            (self.jumps(policy, |_| true) - Matrix::identity()) / 2.0
        };
        in_the_long_run(Matrix::identity() + drift).0
    }
}
