//! Models that declare their own parameters, as PAYNT's and EvoChecker's do, and their properties files.

use serde_json::{Value, json};

use crate::support::{Folder, assert_near, project};

fn value(folder: &Folder, model: &str, property: &str) -> Value {
    folder.report(&["check", model, "--pf", property], 0)["results"][0]["value"].clone()
}

#[test]
fn a_sketch_is_solved_and_written_as_a_plain_model() {
    let folder = Folder::with(&[]);
    let report =
        folder.report(&["synth", &project("models/robot.templ"), &project("models/robot.props"), "-o", "r.pm"], 0);
    // From NumPy, over all 1,024 designs.
    assert_near(&report["objective"], 23.457727, 1e-6);
    assert_near(&report["objective_bound"], 23.457727, 1e-5);
    assert!(!folder.read("r.pm").contains("hole int"));
    assert_near(&value(&folder, "r.pm", "R{\"energy\"}=? [ F \"charging\" ]"), 23.457727, 1e-6);
}

#[test]
fn holes_take_ranges_steps_and_storms_liberties() {
    let sketch =
        "dtmc const int N = 4; hole int k in {1..3}; hole double p in {0.1..0.7:0.2}; hole bool fast in {true,false};
        module clock x : [0..N] init N/2; [] x=2 -> (fast ? p : p/2) : (x'=k) + 1-(fast ? p : p/2) : (x'=0); endmodule";
    let folder = Folder::with(&[
        ("s.templ", sketch),
        ("s.props", "Pmax{0.05}=? [ F x=3 ]"),
        ("odd.templ", &sketch.replace("= 4", "= 5")),
    ]);
    let report = folder.report(&["synth", "s.templ", "s.props", "-o", "s.pm"], 0);
    assert_eq!((&report["valuation"], &report["proved_gap"]), (&json!({"k": 3, "p": 0.7, "fast": true}), &json!(0.05)));
    assert!(folder.read("s.pm").contains("module clock_module x : [0..N] init floor(N/2);"));
    assert_near(&value(&folder, "s.pm", "P=? [ F x=3 ]"), 0.7, 1e-12);
    let fixed = folder.report(&["synth", "s.templ", "s.props", "--const", "fast=false", "--param", "p=0:0.4"], 0);
    assert_eq!(fixed["valuation"], json!({"p": 0.4, "k": 3}));
    folder.fails(&["synth", "odd.templ", "s.props"], 2, &["odd.templ:2", "remainder"]);
}

#[test]
fn a_template_has_its_objectives_and_constraints_in_comments() {
    let (folder, model) = (Folder::with(&[]), project("models/payment.pm"));
    let report = folder
        .report(&["pareto", &model, &project("models/payment.props"), "--points=20", "-o", "p.pm", "--choose=1"], 0);
    let front = report["front"].as_array().unwrap();
    // Three tries at the cheap provider, and two at the reliable one.
    assert_near(&front[0]["objectives"][0], 1.0 + 0.2 + 0.04, 1e-6);
    assert_near(&front[front.len() - 1]["objectives"][1], 2.0 * 1.02, 1e-6);
    assert!(front.iter().all(|point| point["results"][0]["value"].as_f64().unwrap() >= 0.99));
    assert_near(&value(&folder, "p.pm", "P=? [ F \"paid\" ]"), 1.0 - 0.2_f64.powi(3), 1e-6);
}

#[test]
fn an_alternative_blocks_only_its_own_actions_and_keeps_what_others_read() {
    let template = "ctmc module m x : [0..1]; [go] x=0 -> 2 : (x'=1); endmodule
        evolve module p [go] true -> 3 : true; [extra] true -> 1 : true; endmodule
        evolve module p y : [1..2] init 2; [] y=2 -> 1 : (y'=1); endmodule
        label \"early\" = y=2; rewards \"r\" [extra] true : 1; endrewards";
    let folder = Folder::with(&[("t.sm", template)]);
    for (direction, time, extras) in [("--minimize", 1.0 / 6.0, 1.0 / 6.0), ("--maximize", 0.5, 0.0)] {
        assert_near(
            &folder.report(&["synth", "t.sm", direction, "T=? [ F x=1 ]", "-o", "t.out.sm"], 0)["objective"],
            time,
            1e-9,
        );
        assert_near(&value(&folder, "t.out.sm", "T=? [ F x=1 ]"), time, 1e-9);
        assert_near(&value(&folder, "t.out.sm", "R=? [ F x=1 ]"), extras, 1e-9);
        assert_eq!(value(&folder, "t.out.sm", "\"early\""), true);
    }
}

#[test]
fn slips_in_a_sketch_have_their_place() {
    let module = "module m x : [0..2]; [] x=0 -> d : (x'=1) + d : (x'=2); endmodule";
    for (declaration, code, phrase) in [
        ("hole int d in 1..2;", 2, "options"),
        ("hole int d in {0.5};", 2, "integer"),
        ("evolve distribution d [3];", 2, "3 outcomes, but this command has 2"),
        ("evolve distribution d [1][0..1][0..1];", 2, "2 ranges"),
        ("evolve double d [0.9..0.1];", 2, "holds no value"),
        ("evolve module n [1..3] endmodule", 3, "copies"),
    ] {
        let folder = Folder::with(&[("s.pm", &format!("dtmc\n{declaration} {module}"))]);
        folder.fails(&["synth", "s.pm", "--pf", "Pmax=? [ F x=1 ]"], code, &["s.pm:2", phrase]);
    }
}
