//! `check --exportstrat` and `--exportvector`. The expected values are closed forms.

use refract::{Model, StrategyForm};

use crate::support::{Folder, assert_near};

/// Waiting keeps the chance of the goal at 3/4, but only `careful` ever gets there with it.
const TRAP: &str = "mdp module m s : [0..3];
    [wait] s=0 -> (s'=1); [hasty] s=0 -> 0.5 : (s'=2) + 0.5 : (s'=3);
    [wait] s=1 -> (s'=0); [careful] s=1 -> 0.75 : (s'=2) + 0.25 : (s'=3);
    [] s>1 -> true; endmodule
    label \"goal\" = s=2; rewards \"waits\" [wait] true : 1; endrewards";

const FORK: &str =
    "mdp module m s : [0..2]; [left] s=0 -> (s'=1); [right] s=0 -> (s'=2); [back] s>0 -> (s'=0); endmodule";

fn export(model: &str, property: &str, option: &str, file: &str) -> (Folder, String) {
    let folder = Folder::with(&[("m.nm", model)]);
    let report = folder.report(&["check", "m.nm", "--pf", property, option, file], 0);
    (folder, report["exported"].as_str().unwrap_or_default().to_owned())
}

#[test]
fn a_strategy_leaves_an_end_component_by_its_best_exit() {
    let (_, actions) = export(TRAP, "Pmax=? [ F \"goal\" ]", "--exportstrat", "stdout");
    assert_eq!(actions, "(0)=wait\n(1)=careful\n(3)=\n");
    let (_, numbered) = export(TRAP, "Pmax=? [ F<=1 \"goal\" ]", "--exportstrat", "stdout:states=false");
    assert_eq!(numbered, "0,0=hasty\n");
}

#[test]
fn the_induced_chain_keeps_labels_and_rewards_in_any_format() {
    for (file, written) in [("c.all:type=induced", "c.tra"), ("c.drn", "c.drn"), ("c.pm", "c.pm")] {
        let (folder, _) = export(TRAP, "Pmax=? [ F \"goal\" ]", "--exportstrat", file);
        let report = folder.report(&["check", written, "--dtmc", "--pf", "P=? [ F \"goal\" ]; R=? [ C ]"], 0);
        assert_near(&report["results"][0]["value"], 0.75, 1e-9);
        assert_near(&report["results"][1]["value"], 1.0, 1e-9);
    }
    let (folder, _) = export(TRAP, "Pmin=? [ F \"goal\" ]", "--exportstrat", "c.drn:mode=restrict,reach=false");
    let size = folder.report(&["build", "c.drn"], 0);
    assert_eq!([&size["model"]["type"], &size["choices"]], [&serde_json::json!("mdp"), &serde_json::json!(4)]);
    assert!(export(TRAP, "Pmin=? [ F \"goal\" ]", "--exportstrat", "stdout:type=dot").1.starts_with("digraph dtmc"));
}

#[test]
fn a_strategy_for_ltl_remembers_which_side_is_due() {
    let (folder, formula) = (Folder::with(&[]), "[ (G F s=1) & (G F s=2) ]");
    let checks = Model::parse(FORK).unwrap().checks(&format!("Pmax=? {formula}"));
    checks.export_strategy(folder.path("c.tra"), StrategyForm::Induced).run().unwrap();
    let report = folder
        .report(&["check", "c.tra", "--dtmc", "--pf", "S=? [ s=1 ] * S=? [ s=2 ] > 0; filter(max, memory) > 0"], 0);
    assert_eq!([&report["results"][0]["value"], &report["results"][1]["value"]], [true, true]);
}

#[test]
fn what_has_no_strategy_is_refused_and_leaves_no_file() {
    let folder = Folder::with(&[("m.nm", TRAP), ("m.pm", "dtmc module m s : bool; [] true -> true; endmodule")]);
    let fails = |model, property, file, phrase| {
        folder.fails(&["check", model, "--pf", property, "--exportstrat", file], 2, &[phrase])
    };
    fails("m.pm", "P=? [ F s ]", "s.txt", "no choices");
    fails("m.nm", "Pmax=? [ F s=2 ] - Pmin=? [ F s=2 ]", "s.txt", "one P, R or S operator");
    fails("m.nm", "Pmax=? [ F s=2 ]", "s.txt:type=action", "type=actions");
    let twice =
        ["check", "m.nm", "--pf", "Pmax=? [ F s=2 ]", "--exportstrat", "s.txt:type=actions", "--exportvector", "s.txt"];
    folder.fails(&twice, 2, &["two exports"]);
    assert!(!folder.path("s.txt").exists());
}

#[test]
fn a_vector_has_every_state_in_prisms_order() {
    let (folder, _) = export(TRAP, "Pmax=? [ F<=1 \"goal\" ]", "--exportvector", "v.txt");
    let values: Vec<f64> = folder.read("v.txt").lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(values, [0.5, 0.75, 1.0, 0.0]);
    let (_, shown) = export(TRAP, "P>0 [ F \"goal\" ]", "--exportvector", "stdout");
    assert_eq!(shown, "0:(0)=false\n1:(1)=false\n2:(2)=true\n3:(3)=false\n");
}

#[test]
fn a_file_gets_the_last_point_of_a_sweep_that_is_valid() {
    let model = "dtmc const double p; module m s : [0..2]; [] s=0 -> p : (s'=1) + 1-p : (s'=2); endmodule";
    let folder = Folder::with(&[("m.pm", model)]);
    folder.report(&["check", "m.pm", "--const", "p={0.25,0.5,1.5}", "--pf", "P=? [ F s=1 ]", "--exportvector", "v"], 0);
    assert_eq!(folder.read("v"), "0.5\n1\n0\n");
}
