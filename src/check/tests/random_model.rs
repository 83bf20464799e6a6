//! Small random models, as PRISM text and as dense matrices.

use std::fmt::Write;

use proptest::prelude::*;

use crate::model::ModelType;

pub const STATES: usize = 5;

/// What weights are multiplied by. At the nominal values, `p` and `q` of 0.5, each is 1.
const FACTORS: [&str; 5] = ["1", "2*p", "2*(1-p)", "2*q", "4*p*q"];

#[derive(Debug, Clone)]
pub struct Choice {
    /// Target, weight, and index into `FACTORS`.
    pub branches: Vec<(usize, u8, usize)>,
    pub reward: u8,
}

#[derive(Debug, Clone)]
pub struct State {
    pub choices: Vec<Choice>,
    pub reward: i8,
    pub safe: bool,
    pub target: bool,
}

#[derive(Debug, Clone)]
pub struct RandomModel {
    pub kind: ModelType,
    pub states: Vec<State>,
}

pub fn any_of(kinds: &'static [ModelType]) -> impl Strategy<Value = RandomModel> {
    prop::sample::select(kinds).prop_flat_map(|kind| {
        let reward = || prop::sample::select(&[0_u8, 0, 0, 1, 3][..]);
        let branches = prop::collection::vec((0..STATES, 1..5_u8, 0..FACTORS.len()), 1..4);
        let choice = (branches, reward()).prop_map(|(branches, reward)| Choice { branches, reward });
        let most_choices = if kind.has_choices() { 3 } else { 1 };
        let choices = prop::collection::vec(choice, 1..=most_choices);
        let state = (choices, reward(), prop::bool::weighted(0.8), prop::bool::weighted(0.25));
        let state =
            state.prop_map(|(choices, reward, safe, target)| State { choices, reward: reward as i8, safe, target });
        prop::collection::vec(state, STATES).prop_map(move |states| RandomModel { kind, states })
    })
}

pub fn any_kind() -> impl Strategy<Value = RandomModel> {
    any_of(&[ModelType::Dtmc, ModelType::Ctmc, ModelType::Mdp])
}

/// A model in which some states have a negative reward.
pub fn with_losses() -> impl Strategy<Value = RandomModel> {
    (any_kind(), prop::collection::vec(prop::bool::weighted(0.3), STATES)).prop_map(|(mut model, losing)| {
        model.states.iter_mut().zip(losing).filter(|(_, loses)| *loses).for_each(|(state, _)| state.reward = -2);
        model
    })
}

impl RandomModel {
    /// It starts in state 0, and has the labels `safe` and `target` and the constants `p` and `q`.
    pub fn text(&self) -> String {
        let (mut commands, mut rewards) = (String::new(), String::new());
        for (s, state) in self.states.iter().enumerate() {
            writeln!(rewards, "s={s} : {}*2*q;", state.reward).unwrap();
            for (c, choice) in state.choices.iter().enumerate() {
                let weights: Vec<String> = choice
                    .branches
                    .iter()
                    .map(|&(_, weight, factor)| format!("{weight}*{}", FACTORS[factor]))
                    .collect();
                let total = if self.kind.is_continuous_time() { "1".to_owned() } else { weights.join("+") };
                let updates = choice
                    .branches
                    .iter()
                    .zip(&weights)
                    .map(|((target, ..), weight)| format!("{weight}/({total}) : (s'={target})"));
                writeln!(commands, "[a{s}_{c}] s={s} -> {};", updates.collect::<Vec<_>>().join(" + ")).unwrap();
                writeln!(rewards, "[a{s}_{c}] true : {}*2*p;", choice.reward).unwrap();
            }
        }
        let label = |has: fn(&State) -> bool| {
            (0..STATES).filter(|&s| has(&self.states[s])).map(|s| format!("|s={s}")).collect::<String>()
        };
        format!(
            "{} const double p = 0.5; const double q = 0.5;\nmodule m s : [0..{}];\n{commands}endmodule\nrewards\n{rewards}endrewards\n\
             label \"safe\" = false{}; label \"target\" = false{};",
            self.kind,
            STATES - 1,
            label(|state| state.safe),
            label(|state| state.target),
        )
    }

    /// Properties of every kind, with `?=` for `min=` or `max=`.
    pub fn properties(&self) -> Vec<&'static str> {
        vec![
            r#"P?=? [ "safe" U "target" ]"#,
            r#"P?=? [ !("safe" U "target") ]"#,
            r#"P?=? [ X ("safe" U "target") ]"#,
            r#"P?=? [ "safe" U<=3 "target" ]"#,
            r#"P?=? [ !("safe" U[2,3] "target") ]"#,
            r#"P?=? [ "safe" U>=2 "target" ]"#,
            r#"R?=? [ F "target" ]"#,
            "R?=? [ C ]",
            "R?=? [ C<=3 ]",
            "R?=? [ I=3 ]",
            r#"S?=? [ "target" ]"#,
            "R?=? [ S ]",
            r#"P?=? [ G F "target" ]"#,
            r#"P?=? [ F G "safe" ]"#,
            r#"P?=? [ ("safe" U "target") & (F "target") ]"#,
            r#"R?=? [ (F "target") | (F ("target" & (X "safe"))) ]"#,
        ]
    }
}
