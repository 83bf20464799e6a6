use proptest::prelude::*;

use super::*;
use crate::frontend::prism::tests::program;
use crate::model::{BranchId, ChoiceId, StateId};

fn build(text: &str, parameters: &[&str], compile_after: usize) -> Result<Model> {
    let program = program(text, parameters)?;
    let options = Options { compile_after: Some(compile_after), ..Options::default() };
    let mut model = explore(&program, &options, &Monitor::default())?.model;
    add_rewards(&program, &mut model, |_| true)?;
    Ok(model)
}

/// Each branch of the first state as action, target and weight, sorted.
fn first_row(text: &str) -> Vec<String> {
    let model = build(text, &[], usize::MAX).unwrap();
    let values = model.table.values(&[]);
    let show = |choice: ChoiceId, branch: BranchId| {
        let action = &model.action_names[model.action_of(choice, branch).index()];
        format!(
            "[{action}] {} {}",
            model.describe(model.graph.targets[branch]),
            values[model.graph.weights[branch].index()]
        )
    };
    let branches = model
        .graph
        .choices(StateId::new(0))
        .flat_map(|choice| model.graph.branches(choice).map(move |branch| (choice, branch)));
    let mut row: Vec<String> = branches.map(|(choice, branch)| show(choice, branch)).collect();
    row.sort();
    row
}

#[test]
fn overlapping_commands_share_a_dtmc_and_add_up_in_a_ctmc() {
    let module = "module m x : [0..2]; [] x=0 -> 0.5 : (x'=1) + 0.5 : (x'=2); [] x=0 -> (x'=1); endmodule";
    assert_eq!(first_row(&format!("dtmc {module}")), ["[] (x=1) 0.75", "[] (x=2) 0.25"]);
    assert_eq!(first_row(&format!("ctmc {module}")), ["[] (x=1) 1.5", "[] (x=2) 0.5"]);
    assert_eq!(first_row(&format!("mdp {module}")), ["[] (x=1) 0.5", "[] (x=1) 1", "[] (x=2) 0.5"]);
}

#[test]
fn a_system_block_decides_who_synchronises() {
    let modules = "ctmc module a x : [0..1]; [go] x=0 -> 2 : (x'=1); endmodule
        module b y : [0..1]; [go] y=0 -> 3 : (y'=1); endmodule module c = b [y=z] endmodule";
    let row = |system: &str| first_row(&format!("{modules} system {system} endsystem"));
    assert_eq!(row("a || b || c"), ["[go] (x=1, y=1, z=1) 18"]);
    assert_eq!(row("a |[go]| (b ||| c)"), ["[go] (x=1, y=0, z=1) 6", "[go] (x=1, y=1, z=0) 6"]);
    assert_eq!(row("(a || b) / {go} || c {go<-own}"), ["[] (x=1, y=1, z=0) 6", "[own] (x=0, y=0, z=1) 3"]);
}

/// The numbers of states are PRISM's.
#[test]
fn an_action_that_one_part_of_a_system_blocks_is_blocked_for_its_partners() {
    let modules = "ctmc module a x : [0..1]; [go] x=0 -> 2 : (x'=1); endmodule
        module b y : [0..1]; [] y=0 -> 3 : (y'=1); endmodule module c = a [x=z] endmodule";
    for (system, states) in [
        ("(a |[go]| b) || c", 2),
        ("a || (b |[go]| c)", 2),
        ("(a |[go]| b) {go<-on} || c {go<-on}", 2),
        ("(a |[go]| b) / {go} || c", 4),
    ] {
        let model = build(&format!("{modules} system {system} endsystem"), &[], usize::MAX).unwrap();
        assert_eq!(model.states(), states, "{system}");
    }
}

#[test]
fn a_deadlock_gets_a_loop_that_earns_nothing() {
    let model =
        build("dtmc module m x : [0..1]; [] x=0 -> (x'=1); endmodule rewards [] true : 1; endrewards", &[], 0).unwrap();
    let last = StateId::new(1);
    assert_eq!(model.deadlocks, [last]);
    assert_eq!(model.graph.targets, [last, last]);
    assert_eq!(model.rewards[0].branch, [WeightId::ONE, WeightId::ZERO]);
}

#[test]
fn bad_commands_are_named_with_their_state() {
    for (updates, expected) in [
        ("0.5 : (x'=0) + 0.25 : true", "sum to 0.75"),
        ("x+0.5 : (x'=0) + 0.5-x : true", "probability is -0.5"),
        ("(x'=x+1)", "sets `x` to 2"),
    ] {
        for compile_after in [0, usize::MAX] {
            let text = format!("dtmc module m x : [0..1];\n[] x=0 -> (x'=1);\n[] x=1 -> {updates}; endmodule");
            let error = build(&text, &[], compile_after).unwrap_err();
            assert!(error.message().contains(expected) && error.message().contains("(x=1)"), "{error}");
            assert_eq!(error.place().unwrap().line, 3);
        }
    }
}

#[test]
fn a_parametric_model_stores_each_function_once() {
    let text = "dtmc const double p; module m x : [0..500]; [] x<500 -> p : (x'=x+1) + 1-p : (x'=0); endmodule";
    let model = build(text, &["p"], 0).unwrap();
    let distinct: FxHashSet<WeightId> = model.graph.weights.iter().copied().collect();
    assert_eq!((model.states(), distinct.len()), (501, 3));
    let check = |p: f64| model.conditions.iter().try_for_each(|condition| condition.check(&model.table.values(&[p])));
    assert!(check(0.3).is_ok() && check(1.5).is_err());
}

/// Expressions of every form, some of which fail in some states.
fn integer() -> impl Strategy<Value = String> {
    let leaf = prop_oneof![Just("x".to_owned()), Just("y".to_owned()), (-3..40_i32).prop_map(|n| format!("({n})"))];
    leaf.prop_recursive(4, 24, 3, |inner| {
        let forms = [
            "(A+B-C)",
            "(A*B*C)",
            "min(A,B,C)",
            "max(A,-B)",
            "mod(A,max(B,1))",
            "mod(A,B)",
            "pow(A,min(B,3))",
            "floor(A/7*B)",
            "ceil(max(A/3,-0.5*B))",
            "round(A/2-pow(1.5,min(B,3)))",
            "floor(log(A*A+2,2))",
            "(A<B ? C : A=C ? 1 : 2)",
            "(A>=B & !b | B!=C => (A<=C/2 <=> b) ? A : B)",
        ];
        (prop::sample::select(forms.to_vec()), inner.clone(), inner.clone(), inner)
            .prop_map(|(form, a, b, c)| form.replace('A', &a).replace('B', &b).replace('C', &c))
    })
}

proptest! {
    #[test]
    fn compiled_code_builds_what_the_evaluator_builds(parts in prop::collection::vec((integer(), integer(), -2..4_i32), 1..6)) {
        let command = |(a, b, pin): &(String, String, i32)| {
            format!("[] x={pin} & {a}<={b} -> 1+mod({a},3)/2 : (x'=mod({b},7)-2) & (b'=!b) + mod({b},2) : (y'=mod({a},5));\n")
        };
        let commands: String = parts.iter().map(command).collect();
        let text = format!("ctmc module m x : [-2..4]; y : [0..4]; b : bool; {commands} endmodule init y<2 endinit");
        let outcome = |compile_after| format!("{:?}", build(&text, &[], compile_after));
        prop_assert_eq!(outcome(0), outcome(usize::MAX));
    }
}
