//! Guaranteed ranges, regions, infeasibility and least costs, against closed forms.

use serde_json::Value;

use crate::support::{Folder, project};
use crate::synth::number;

/// It reaches 2 with probability `p*(1-p)`, whose maximum lies inside the range.
const HUMP: &str = "dtmc const double p = 0.45; const double q = 0.5; module m s : [0..3];
[] s=0 -> p : (s'=1) + 1-p : (s'=3); [] s=1 -> 1-p : (s'=2) + p : (s'=3); [] s>1 -> true; endmodule";

fn delivery(k: f64, l: f64) -> f64 {
    (1.0 - (1.0 - k * l).powi(3)).powi(16)
}

fn on_brp(command: &str, options: &[&str], code: i32) -> Value {
    let arguments = [command, &project("models/brp.nm"), "--const", "N=16,MAX=2", "--pf", "P>=0.9 [ F srep=3 ]"];
    Folder::with(&[]).report(&[&arguments[..], options].concat(), code)
}

#[test]
fn a_guaranteed_range_holds_an_inner_maximum_within_one_percent_or_says_not() {
    let folder = Folder::with(&[("m.pm", HUMP)]);
    let arguments = ["bounds", "m.pm", "--pf", "P=? [ F s=2 ]", "--param", "p=0:1", "--guaranteed"];
    let result = &folder.report(&arguments, 0)["results"][0];
    assert!(
        number(&result["guaranteed"][0]) == 0.0 && (0.25..=0.2525).contains(&number(&result["guaranteed"][1])),
        "{result}"
    );
    let hurried = &folder.report(&[&arguments[..], &["--max-boxes", "4"]].concat(), 0)["results"][0];
    assert!(hurried["guarantee"]["stop"] == "max_boxes" && number(&hurried["guaranteed"][1]) > 0.2525, "{hurried}");
}

#[test]
fn an_mdp_gets_a_guaranteed_range_without_estimates() {
    let result = &on_brp("bounds", &["--param", "pK=0.5:1,pL=0.6:0.9", "--guaranteed"], 0)["results"][0];
    for (end, expected, side) in [(0, delivery(0.5, 0.6), -1.0), (1, delivery(1.0, 0.9), 1.0)] {
        assert!((0.0..1e-9).contains(&(side * (number(&result["guaranteed"][end]) / expected - 1.0))), "{result}");
    }
    assert!(result.get("quadratic").is_none());
}

#[test]
fn infeasibility_is_proved_where_it_is_so_and_only_there() {
    let folder = Folder::with(&[("m.pm", HUMP)]);
    let status = |property: &str, options: &[&str], code| {
        folder.report(&[&["synth", "m.pm", "--pf", property, "--param", "p=0:1"], options].concat(), code)["status"]
            .clone()
    };
    assert_eq!(status("P>=0.251 [ F s=2 ]", &[], 1), "infeasible");
    assert_eq!(status("P>=0.2 [ F s=2 ]", &["--constraint", "p*p>=0.64"], 1), "infeasible");
    assert_eq!(status("S>=0.251 [ s=2 ]", &[], 1), "infeasible");
    assert_eq!(status("P>=0.251 [ F P>=1 [ G s=2 ] ]", &[], 1), "not_found");
    // The search gets one evaluation, at the nominal point; the proof finds what it missed.
    assert_eq!(status("P>=0.2499 [ F s=2 ]", &["--max-evaluations", "1", "--method", "gradient"], 0), "found");
}

#[test]
fn infeasibility_covers_each_value_of_a_parameter_that_shapes_the_model() {
    let arguments = [
        "synth",
        &project("models/brp.nm"),
        "--const",
        "N=16",
        "--pf",
        "P>=0.9 [ F srep=3 ]",
        "--param",
        "MAX=0:3,pK=0.5:0.9",
    ];
    assert_eq!(Folder::with(&[]).report(&arguments, 1)["status"], "infeasible");
}

#[test]
fn the_lower_bound_on_a_cost_lies_just_below_the_least_cost() {
    let least = 2.0 * ((1.0 - (1.0 - 0.9_f64.powf(1.0 / 16.0)).cbrt()).sqrt() - 0.7).powi(2);
    let report = on_brp("repair", &["--param", "pK=0.7:1,pL=0.7:1", "--prove", "0.01"], 0);
    assert!((0.99 * number(&report["cost"])..=least).contains(&number(&report["cost_lower_bound"])), "{report}");
    let too_dear = on_brp("repair", &["--param", "pK=0.7:1,pL=0.7:1", "--max-cost", &(0.98 * least).to_string()], 1);
    assert_eq!(too_dear["status"], "infeasible");
}

#[test]
fn regions_take_constraints_from_a_file() {
    let folder = Folder::with(&[("m.pm", HUMP), ("limits.txt", "p>=0.25 # the lowest quarter\n\np<=0.5\n")]);
    let report = folder
        .report(&["regions", "m.pm", "--pf", "P>=0.1 [ F s=2 ]", "--param", "p", "--constraint", "@limits.txt"], 0);
    assert!((0.7..=0.75).contains(&number(&report["excluded"])), "{report}");
}

#[test]
fn regions_are_right_at_their_corners_and_alike_at_any_thread_count() {
    let options = ["--param", "pK=0:1,pL=0:1", "--coverage", "0.98", "--constraint", "pK>=pL/2"];
    let report = on_brp("regions", &options, 0);
    assert_eq!(report, on_brp("regions", &[&options[..], &["--threads", "1"]].concat(), 0));
    assert!(
        number(&report["unknown"]) <= 0.02
            && number(&report["safe"]) > 0.0
            && (0.23..=0.25).contains(&number(&report["excluded"]))
    );
    for part in report["boxes"].as_array().unwrap() {
        let at = |end: usize| delivery(number(&part["box"]["pK"][end]), number(&part["box"]["pL"][end]));
        assert!((part["verdict"] != "safe" || at(0) >= 0.9) && (part["verdict"] != "unsafe" || at(1) < 0.9), "{part}");
    }
}

#[test]
fn what_proofs_do_not_cover_is_refused() {
    let folder = Folder::with(&[("m.pm", HUMP), ("flat.pm", &HUMP.replace("1-p : (s'=3)", "q : (s'=3)"))]);
    for (model, property, phrase) in [
        ("m.pm", "P>=0.2 [ F P>0.5 [ X s=2 ] ]", "nested"),
        ("m.pm", "P>=0.2 [ F s>2*q ]", "depend on parameters"),
        ("flat.pm", "P>=0.2 [ F s=2 ]", "no volume"),
    ] {
        folder.fails(&["regions", model, "--pf", property, "--param", "p,q"], 3, &[phrase]);
    }
    folder.fails(
        &["repair", "m.pm", "--pf", "P<=0.1 [ F P>=1 [ G s=2 ] ]", "--param", "p", "--prove", "0.01"],
        3,
        &["nested"],
    );
}
