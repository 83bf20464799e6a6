//! CTMCs with unbounded variables, in every engine. Expected values are closed forms.

use refract::Model;
use serde_json::{Value, json};
use statrs::distribution::{Discrete, DiscreteCDF, Poisson};

use crate::support::{Folder, assert_near};

/// Immigration and death. From 0, the count at any time is Poisson.
const BIRTHS: &str = "ctmc const double k = 1; const double T = 10;
    module m n : int init 0; [] true -> k : (n'=n+1); [] n>0 -> 0.1*n : (n'=n-1); endmodule";

/// It makes infinitely many jumps by a time whose mean is finite.
const EXPLOSION: &str = "ctmc module m n : int init 1; [] true -> pow(n,2.0) : (n'=n+1); endmodule";

fn count(rate: f64, time: f64) -> Poisson {
    Poisson::new(10.0 * rate * (1.0 - (-0.1 * time).exp())).unwrap()
}

/// The probability of `F=10 n>=15`.
fn crowded(rate: f64) -> f64 {
    count(rate, 10.0).sf(14)
}

fn run(command: &str, model: &str, property: &str, options: &[&str], code: i32) -> Value {
    Folder::with(&[("m.sm", model)]).report(&[&[command, "m.sm", "--pf", property], options].concat(), code)
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[track_caller]
fn assert_bound_holds(result: &Value, truth: f64) {
    assert!((number(&result["value"]) - truth).abs() <= number(&result["error"]) + 1e-12 * truth, "{truth} {result}");
}

#[test]
fn each_point_of_a_sweep_gets_the_states_that_it_needs_at_any_thread_count() {
    let sweep = |threads| {
        run("check", BIRTHS, "P=? [ F=T n>=15 ]", &["--const", "k={0.01,1,40},T={0.5,10}", "--threads", threads], 0)
    };
    let report = sweep("1");
    assert_eq!(report["results"].as_array().unwrap().len(), 6);
    for result in report["results"].as_array().unwrap() {
        let truth = count(number(&result["constants"]["k"]), number(&result["constants"]["T"])).sf(14);
        assert_near(&result["value"], truth, 1e-6);
        assert_bound_holds(result, truth);
    }
    assert_eq!((&report["warnings"], &report), (&json!([]), &sweep("3")));
}

#[test]
fn a_threshold_next_to_the_value_makes_the_truncation_grow() {
    for (factor, holds) in [(1.0 - 1e-9, true), (1.0 + 1e-9, false)] {
        let report = run("check", BIRTHS, &format!("P>={} [ F=10 n>=15 ]", factor * crowded(1.0)), &[], 0);
        assert_eq!((&report["results"][0]["value"], &report["warnings"]), (&json!(holds), &json!([])));
    }
}

#[test]
fn too_few_states_give_a_range_and_decide_no_threshold_inside_it() {
    let properties = "P=? [ F=10 n>=8 ]; P=? [ G[10,10] n<8 ]; P>=0.31 [ F=10 n>=8 ]; P>=0.01 [ F=10 n>=8 ]";
    let report = run("check", BIRTHS, properties, &["--max-states", "11"], 0);
    let (results, truth) = (&report["results"], count(1.0, 10.0).sf(7));
    assert_eq!(report["model"]["states"], 11);
    assert_bound_holds(&results[0], truth);
    assert_bound_holds(&results[1], 1.0 - truth);
    assert_eq!((&results[2]["value"], &results[2]["undecided"]), (&json!([0.0, 1.0]), &json!(true)));
    assert_eq!((&results[3]["value"], &results[3]["undecided"]), (&json!(true), &json!(false)));
    assert_eq!(report["warnings"].as_array().unwrap().len(), 3);
    assert!(report["warnings"][0].as_str().unwrap().contains("--max-states"));
    let arguments = ["check", "m.sm", "--pf", "P>=0.31 [ F=10 n>=8 ] ? 1 : 2", "--max-states", "11"];
    Folder::with(&[("m.sm", BIRTHS)]).fails(&arguments, 3, &["lies in"]);
}

#[test]
fn an_explosion_ends_with_a_range() {
    let report = run("check", EXPLOSION, "P=? [ F=1 n>=3 ]", &[], 0);
    assert_bound_holds(&report["results"][0], 1.0 - (4.0 * (-1.0_f64).exp() - (-4.0_f64).exp()) / 3.0);
    assert!(report["warnings"][0].as_str().unwrap().contains("explode"));
}

#[test]
fn a_large_finite_model_is_still_solved_whole() {
    let model = "ctmc module m n : int init 0; [] n<50000 -> 2 : (n'=n+1); [] n=50000 -> 1 : true; endmodule
        rewards true : 1; endrewards";
    assert_near(&run("check", model, "R=? [ F n=50000 ]", &[], 0)["results"][0]["value"], 25000.0, 1e-6);
    assert_eq!(run("check", model, "P=? [ F<=1 n<0 ]", &[], 0)["results"][0]["value"], 0.0);
    let report = run("check", model, "P>0 [ F<=1 n=50000 ]; P>0 [ F<=1 n<0 ]", &[], 0);
    assert_eq!((&report["results"][0]["value"], &report["results"][1]["value"]), (&json!(true), &json!(false)));
    assert_eq!(report["warnings"], json!([]));
}

#[test]
fn growth_in_two_steps_is_truncated_too_and_named_as_a_reason_for_a_limit() {
    let model = "ctmc module m n : int init 0; b : bool;
        [] !b -> 3 : (b'=true); [] b -> 3 : (b'=false) & (n'=n+1); endmodule";
    let truth = Poisson::new(6.0).unwrap().sf(39);
    assert_near(&run("check", model, "P=? [ F=2 n>=20 ]", &[], 0)["results"][0]["value"], truth, 1e-6);
    let arguments = ["check", "m.sm", "--pf", "S=? [ b ]", "--max-states", "1000"];
    Folder::with(&[("m.sm", model)]).fails(&arguments, 3, &["may be infinite", "upper time bound"]);
}

#[test]
fn what_needs_every_state_is_refused_at_once() {
    Folder::with(&[("m.sm", BIRTHS)]).fails(&["build", "m.sm"], 3, &["infinitely many states", "`n` has no bound"]);
}

#[test]
fn a_function_has_values_and_gradients_far_apart() {
    let function = Model::parse(BIRTHS).unwrap().function("P=? [ F=10 n>=15 ]", &["k"]).unwrap();
    for rate in [0.1, 1.0, 3.0] {
        assert_near(&json!(function.value(&[rate]).unwrap().value), crowded(rate), 1e-6);
        let derivative = count(rate, 10.0).pmf(14) * count(1.0, 10.0).lambda();
        assert_near(&json!(function.gradient(&[rate]).unwrap()[0]), derivative, 1e-4);
    }
    assert_eq!(function.value(&[0.0]).unwrap().value, 0.0);
}

#[test]
fn a_repair_and_its_proof_hold_in_the_infinite_model() {
    let bound = format!("P>={} [ F=10 n>=15 ]", crowded(2.0));
    let report = run("repair", BIRTHS, &bound, &["--param", "k=0.5:5", "--prove", "0.01", "--seed", "1"], 0);
    let rate = number(&report["valuation"]["k"]);
    assert!((2.0..2.002).contains(&rate), "{report}");
    assert_bound_holds(&report["results"][0], crowded(rate));
    assert!((0.9 * number(&report["cost"])..=1.0).contains(&number(&report["cost_lower_bound"])), "{report}");
    assert_eq!(run("synth", BIRTHS, &bound, &["--param", "k=0.5:1.5", "--seed", "1"], 1)["status"], "infeasible");
}

#[test]
fn regions_count_the_sink_on_the_safe_side_however_small_the_truncation() {
    let formulas =
        [format!("P<={} [ F=10 n>=15 ]", crowded(2.0)), format!("P>={} [ G[10,10] n<15 ]", 1.0 - crowded(2.0))];
    for formula in &formulas {
        for (states, least_decided) in [("1000", 0.9), ("17", 0.1)] {
            let options = ["--param", "k=0.5:5", "--max-states", states, "--max-boxes", "200"];
            let report = run("regions", BIRTHS, formula, &options, 0);
            assert!(number(&report["safe"]) + number(&report["unsafe"]) >= least_decided, "{report}");
            for part in report["boxes"].as_array().unwrap() {
                assert!(part["verdict"] != "safe" || number(&part["box"]["k"][1]) <= 2.0, "{part}");
                assert!(part["verdict"] != "unsafe" || number(&part["box"]["k"][0]) > 2.0, "{part}");
            }
        }
    }
}

#[test]
fn a_guaranteed_range_holds_both_ends_and_bounds_refuse_a_truncation_that_is_too_small() {
    let report = run("bounds", BIRTHS, "P=? [ F=10 n>=15 ]", &["--param", "k=0.8:1.5", "--guaranteed"], 0);
    let [low, high] = [0, 1].map(|end| number(&report["results"][0]["guaranteed"][end]));
    assert!(low <= crowded(0.8) && crowded(1.5) <= high && high <= 1.02 * crowded(1.5), "{report}");
    let arguments = ["bounds", "m.sm", "--pf", "P=? [ F=10 n>=15 ]", "--param", "k=0.8:1.5", "--max-states", "20"];
    Folder::with(&[("m.sm", BIRTHS)]).fails(&arguments, 3, &["truncation"]);
}

#[test]
fn a_threshold_of_one_is_not_met_by_the_leak_of_a_truncation() {
    let queue = "ctmc module m n : int init 0; [] n<40000 -> 1 : (n'=n+1); [] n>0 -> 2 : (n'=n-1); endmodule";
    for (model, property, truth) in [
        (queue, "P>=1 [ G[1,2] n<30 ]", false),
        (queue, "P<1 [ G<=1 n<39000 ]", true),
        (queue, "P>=1 [ G[0.5,1] n>=0 ]", true),
        (BIRTHS, "P>=1 [ G[1,2] n<30 ]", false),
    ] {
        let result = &run("check", model, property, &[], 0)["results"][0];
        assert_eq!([&result["value"], &result["undecided"]], [truth, false], "{property}");
    }
}

#[test]
fn a_corner_that_is_invalid_only_far_out_is_excluded_from_a_map() {
    let model = "ctmc const double k; module m n : int init 0; [] n<33000 -> 100*(k-(n=300?1:0)) : (n'=n+1); endmodule";
    let report = run("regions", model, "P>0.5 [ F[7,7] n>350 ]", &["--param", "k=0.5:1.5", "--max-boxes", "3"], 0);
    assert!(number(&report["safe"]) <= 0.5 && number(&report["unsafe"]) == 0.0, "{report}");
}
