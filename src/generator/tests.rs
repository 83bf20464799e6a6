//! Holds both generators, compiled and interpreted, to the plain definition in every state of random programs.

use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::batch::{Expander, Kernel};
use super::semantics::reference::{self, Branch};
use super::semantics::{deadlock_condition, evaluate, has_distributions};
use super::step::{Behaviour, Stepper, Transition, total_weight};
use crate::base::Result;
use crate::frontend::prism::tests::program;
use crate::ir::{Expr, Program};
use crate::model::ModelType;

/// The value of the constant `p`, which the batch generator also gets as a parameter.
const P: f64 = 0.25;

/// Three modules with overlapping commands, alone and synchronised. In half of the programs some guards,
/// weights and updates are at fault in some states.
fn programs() -> impl Strategy<Value = String> {
    let kinds = prop::sample::select(&["dtmc", "ctmc", "mdp"][..]);
    let systems =
        prop::sample::select(&["m0 || m1 || m2", "m0 |[a]| (m1 ||| m2)", "(m0 || m1) / {b} || m2 {b<-a}"][..]);
    (kinds, systems, any::<bool>()).prop_flat_map(|(kind, system, has_faults)| {
        let module = prop::collection::vec(commands(has_faults, kind), 1..5);
        [module.clone(), module.clone(), module].prop_map(move |modules| {
            let mut text = format!("{kind} const double p = {P};\n");
            for (index, commands) in modules.iter().enumerate() {
                // The commands that are never enabled put both actions into the module's alphabet.
                let body = format!("# : [0..3];\n{}[a] false -> true; [b] false -> true;", commands.concat());
                text += &format!("module m{index} {} endmodule\n", body.replace('#', &format!("x{index}")));
            }
            text + &format!("system {system} endsystem")
                + r#" label "low" = x0!=1 | x1>x2; label "high" = x0+x1>4 | x2=3 & x0<2;
                rewards x0>0 : x1/2; [a] true : 1+x2; [] x1=0 : 3; endrewards"#
        })
    })
}

/// A command in which `#` stands for its module's variable.
fn commands(has_faults: bool, kind: &str) -> impl Strategy<Value = String> + Clone + use<> {
    let pick = |good: &'static [&'static str], bad: &'static [&'static str]| {
        prop::sample::select([good, good, if has_faults { bad } else { good }].concat())
    };
    let action = pick(&["", "a", "a", "b"], &[]);
    let guard = pick(&["true", "#<3", "#=0", "#=1", "#=2 & x1>0", "x0+x2>=#", "x1!=2 | #=3"], &["mod(3,#)=0"]);
    let weight = pick(&["p", "#/3", "1/(1+x1)", "(x2>1 ? 0.5 : 0)"], &["#/2", "1/x1"]);
    let value = pick(&["min(#+1,3)", "mod(#+x1,4)", "x0", "#"], &["#+1"]);
    let shapes = if has_faults || kind == "ctmc" { 0..4 } else { 0..3 };
    (action, guard, weight, value, shapes).prop_map(|(action, guard, weight, value, shape)| {
        let updates = match shape {
            0 => format!("(#'={value})"),
            1 => format!("{weight} : (#'={value}) + 1-{weight} : true"),
            2 => format!("{weight}/2 : (#'={value}) + 0.5 : (#'=3-#) + (1-{weight})/2 : (#'=0)"),
            _ => format!("{weight} : (#'={value})"),
        };
        format!("[{action}] {guard} -> {updates};\n")
    })
}

fn all_states() -> impl Iterator<Item = [i32; 3]> {
    (0..64).map(|number| [number % 4, number / 4 % 4, number / 16])
}

/// A form of choices in which order, rounding and the merging of equal branches make no difference.
fn canonical(choices: &[Vec<Branch>]) -> Vec<String> {
    // The offset keeps a weight such as 1/1024 from lying just between two roundings.
    let rounded = |weight: f64| format!("{:.9}", weight + 1.234e-11);
    let show = |branches: &Vec<Branch>| {
        let mut merged: BTreeMap<_, f64> = BTreeMap::new();
        for branch in branches {
            *merged.entry((branch.action, &branch.target)).or_default() += branch.weight;
        }
        merged.into_iter().map(|(key, weight)| format!("{key:?} {}; ", rounded(weight))).collect::<String>()
    };
    let mut shown: Vec<String> = choices.iter().map(show).collect();
    shown.sort();
    shown
}

/// The batch generator's choices in a state, and whether it is a deadlock.
fn expanded(program: &Program, kernel: Option<&Kernel>, state: &[i32]) -> Result<(Vec<String>, bool)> {
    let mut expander = Expander::new(program, None);
    program.layout.pack(state, &mut expander.batch);
    expander.expand(kernel)?;
    let rows = &expander.rows;
    let weights = expander.effects.table.values(&[P]);
    expander.effects.conditions.iter().try_for_each(|condition| condition.check(&weights))?;
    let mut branches = rows.targets.chunks(program.layout.width).zip(&rows.weights).enumerate();
    let mut choices = Vec::new();
    for (choice, &count) in rows.branches_per_choice.iter().enumerate() {
        let unpacked = branches.by_ref().take(count as usize).map(|(branch, (packed, weight))| {
            let mut target = vec![0; state.len()];
            program.layout.unpack(packed, &mut target);
            let action = match program.kind {
                ModelType::Mdp | ModelType::Imdp => rows.actions[choice],
                ModelType::Dtmc | ModelType::Ctmc | ModelType::Idtmc => rows.actions[branch],
            };
            Branch { action, target, weight: weights[weight.index()] }
        });
        choices.push(unpacked.collect());
    }
    Ok((canonical(&choices), !rows.deadlocks.is_empty()))
}

fn behaviour(stepper: &Stepper, state: &[i32]) -> Result<Behaviour> {
    let mut behaviour = Behaviour::default();
    behaviour.state = state.to_vec();
    stepper.expand(&mut behaviour).map(|()| behaviour)
}

/// Every step from a state, found by trying each sequence of draws, with what `advance` returned.
fn steps(stepper: &Stepper, state: &[i32]) -> Vec<(Branch, Result<bool>)> {
    let mut found = Vec::new();
    let transitions = behaviour(stepper, state).unwrap().transitions;
    for (index, transition) in transitions.iter().enumerate() {
        let mut scripts = vec![Vec::new()];
        while let Some(script) = scripts.pop() {
            let mut draws = 0;
            let mut weight = transition.weight;
            let mut after = behaviour(stepper, state).unwrap();
            let changed = stepper.advance(&mut after, index, &mut |updates: &[Transition]| {
                if draws == script.len() {
                    scripts.extend((0..updates.len()).map(|choice| [&script[..], &[choice]].concat()));
                }
                let choice = script.get(draws).copied().unwrap_or(0);
                draws += 1;
                weight *= updates[choice].weight / total_weight(updates);
                choice
            });
            if draws == script.len() {
                found
                    .push((Branch { action: stepper.events.action(transition), target: after.state, weight }, changed));
            }
        }
    }
    found
}

/// Checks a stepper whose atoms are `labels`, whose rewards are the program's first, and whose one list is
/// the state reward.
fn check_stepper(program: &Program, labels: &[Expr], stepper: &Stepper, state: &[i32]) -> Result<(), TestCaseError> {
    let found = behaviour(stepper, state);
    prop_assert_eq!(found.is_ok(), reference::firing_commands(program, state).is_ok());
    let Ok(found) = found else { return Ok(()) };
    let steps = steps(stepper, state);
    let Ok(combinations) = reference::combinations(program, state) else {
        // An update leaves its range, which no step may do unnoticed.
        let is_in_range = |branch: &Branch| branch.target.iter().all(|value| (0..=3).contains(value));
        prop_assert!(steps.iter().all(|(branch, changed)| changed.is_err() || is_in_range(branch)));
        return Ok(());
    };
    let expected = combinations.concat();
    for (branch, changed) in &steps {
        let target_is_valid = reference::firing_commands(program, &branch.target).is_ok();
        prop_assert_eq!(changed.as_ref().ok().copied(), target_is_valid.then_some(branch.target != state));
    }
    let taken: Vec<Branch> = steps.into_iter().map(|(branch, _)| branch).collect();
    prop_assert_eq!(canonical(&[taken]), canonical(std::slice::from_ref(&expected)));
    prop_assert_eq!(found.total, total_weight(&found.transitions));
    if has_distributions(program.kind) {
        prop_assert!((found.total - combinations.len() as f64).abs() < 1e-9);
    }

    let value = |expr: &Expr| evaluate(program, expr, state).unwrap();
    prop_assert_eq!(found.atoms as f64, value(&labels[0]) + 2.0 * value(&labels[1]));

    let structure = &program.rewards[0];
    let earned = |branch: &Branch| {
        branch.weight * structure.by_action.get(branch.action.index()).and_then(Option::as_ref).map_or(0.0, value)
    };
    let rewards = stepper.rewards(&found).unwrap();
    let mut listed = [0.0];
    stepper.evaluate(0, state, f64::NAN, &mut listed);
    prop_assert_eq!([rewards.state, listed[0]], [value(structure.state.as_ref().unwrap()); 2]);
    prop_assert!((rewards.transitions - expected.iter().map(earned).sum::<f64>()).abs() < 1e-9);
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn batches_have_the_transitions_of_the_definition(text in programs()) {
        let plain = program(&text, &[]).unwrap();
        let deadlock = deadlock_condition(&plain, &plain.commands[0].span);
        for parameters in [&[][..], &["p"]] {
            let program = program(&text, parameters).unwrap();
            let kernel = Kernel::compile(&program).unwrap();
            for state in all_states() {
                let expected = reference::choices(&plain, &state).ok();
                let expected = expected.map(|choices| (canonical(&choices), deadlock.holds(&state, &[]).unwrap()));
                for kernel in [None, Some(&kernel)] {
                    prop_assert_eq!(&expanded(&program, kernel, &state).ok(), &expected, "in {:?}", state);
                }
            }
        }
    }

    #[test]
    fn steps_take_the_transitions_of_the_definition(text in programs()) {
        let program = program(&text, &[]).unwrap();
        let labels: Vec<Expr> = program.labels.iter().map(|(_, label)| label.clone()).collect();
        let list: Vec<Expr> = program.rewards[0].state.iter().cloned().collect();
        let steppers = [false, true].map(|is_compiled| {
            Stepper::new(&program, &labels, vec![list.clone()], program.rewards.first()).with_kernel(is_compiled)
        });
        for state in all_states() {
            for stepper in &steppers {
                check_stepper(&program, &labels, stepper, &state)?;
            }
            // A seed gives one path only if both agree on the order and on every bit of the weights.
            let [interpreted, compiled] = steppers.each_ref().map(|stepper| {
                behaviour(stepper, &state).map(|found| found.transitions).map_err(|error| error.to_string())
            });
            prop_assert_eq!(interpreted, compiled);
        }
    }
}

/// The error of the definition in a state, which both generators must give too, with and without their kernels.
#[track_caller]
fn shared_error(text: &str, state: &[i32]) -> Option<String> {
    let program = program(text, &[]).unwrap();
    let expected = reference::choices(&program, state).err().map(|error| error.to_string());
    for is_compiled in [false, true] {
        let kernel = is_compiled.then(|| Kernel::compile(&program).unwrap());
        let stepper = Stepper::new(&program, &[], Vec::new(), None).with_kernel(is_compiled);
        assert_eq!(expanded(&program, kernel.as_ref(), state).err().map(|error| error.to_string()), expected);
        assert_eq!(behaviour(&stepper, state).err().map(|error| error.to_string()), expected);
    }
    expected
}

#[test]
fn a_product_of_rates_that_leaves_the_doubles_is_refused() {
    for rate in ["1e200", "1e-200"] {
        let text =
            format!("ctmc module m x : bool; [a] !x -> {rate} : (x'=true); endmodule module n = m [x=y] endmodule");
        assert!(shared_error(&text, &[0, 0]).unwrap().contains("beyond the range of doubles"));
    }
}

#[test]
fn a_bad_rate_counts_exactly_where_its_partners_are_enabled() {
    let text = "ctmc module m x : bool; [a] true -> -1 : (x'=true); endmodule
        module n y : [0..2]; [a] y>0 -> y-1 : (y'=0); endmodule";
    assert_eq!(shared_error(text, &[0, 0]), None);
    for y in [1, 2] {
        assert!(shared_error(text, &[0, y]).unwrap().contains("a rate is -1"));
    }
}

#[test]
fn a_command_whose_partner_does_not_exist_never_fires() {
    let text = "ctmc module m x : [0..3]; y : [0..3]; [a] true -> 5 : (x'=1); [] true -> 2 : (y'=1); endmodule
        module n z : [0..3]; endmodule system m |[a]| n endsystem";
    let program = program(text, &[]).unwrap();
    let stepper = Stepper::new(&program, &[], Vec::new(), None).with_kernel(true);
    let found = steps(&stepper, &[0, 0, 0]).into_iter().map(|(branch, _)| (branch.target, branch.weight));
    assert_eq!(found.collect::<Vec<_>>(), [(vec![0, 1, 0], 2.0)]);
}
