//! What `simulate` does about rare events: proved ranges, cycles, two witnesses, time limits and typical paths.

use serde_json::{Value, json};

use crate::simulate::{WALK, assert_covers, poisson, reaches, report, result_of_text};
use crate::support::{Folder, assert_near};

/// Three units with one repairer, of which some have failed at the start.
fn triplex(failed: u32) -> String {
    format!(
        "ctmc module units n : [0..3] init {failed};
            [] n<3 -> 0.0001*(3-n) : (n'=n+1); [fix] n>0 -> 1 : (n'=n-1);
        endmodule
        rewards \"time\" true : 1; endrewards
        rewards \"down\" n=3 : 1; endrewards
        rewards \"repairs\" [fix] true : 1; endrewards"
    )
}

/// The triplex's steady state, by detailed balance.
fn steady_state(failed: usize) -> f64 {
    let weights = [1.0, 3e-4, 6e-8, 6e-12];
    weights[failed] / weights.iter().sum::<f64>()
}

/// The mean time to the failure of all three, as the sum of the mean times from each level to the next.
fn time_to_failure(failed: usize) -> f64 {
    let to_next = |level: usize| (0..=level).map(steady_state).sum::<f64>() / steady_state(level + 1);
    (failed..3).map(to_next).sum()
}

fn by_paths(model: &str, property: &str) -> Value {
    result_of_text(model, property, &["--rel-error", "0.1"])
}

fn explored(model: &str, property: &str, options: &[&str]) -> Value {
    let arguments = [&["simulate", "m.pm", "--pf", property, "--seed", "7"], options].concat();
    Folder::with(&[("m.pm", model)]).report(&arguments, 0)["results"][0].take()
}

fn ends(interval: &Value) -> [f64; 2] {
    [0, 1].map(|end| interval[end].as_f64().unwrap_or(f64::INFINITY))
}

/// An endless queue, which takes arrivals at a third of the rate of its service.
const QUEUE: &str = "ctmc module queue n : int init 1; [] true -> 1 : (n'=n+1); [] n>0 -> 3 : (n'=n-1); endmodule";

#[test]
fn a_small_model_is_solved_without_paths() {
    for (property, truth) in [
        // The value is that of SciPy's matrix exponential.
        ("P=? [ F<=8760 n=3 ]", 5.252698e-8),
        ("S=? [ n=3 ]", steady_state(3)),
        ("R{\"time\"}=? [ F n=3 ]", time_to_failure(0)),
        ("R{\"repairs\"}=? [ S ]", 1.0 - steady_state(0)),
        ("R{\"down\"}=? [ I=500 ]", steady_state(3)),
    ] {
        let result = explored(&triplex(0), property, &[]);
        assert_eq!((&result["method"], &result["samples"]), (&json!("numerical"), &json!(0)), "{property}");
        for value in [&result["estimate"], &result["proved"][0], &result["proved"][1]] {
            assert_near(value, truth, 1e-6);
        }
    }
    assert_eq!(explored(&triplex(0), "P=? [ F<=8760 n=3 ]", &["--samples", "3000"])["samples"], 3000);
    assert_eq!(explored(&triplex(0), "P<=3e-8 [ F<=8760 n=3 ]", &[])["holds"], false);
}

#[test]
fn a_numerical_interval_holds_the_value_as_it_is_quoted_unless_more_digits_are_asked_for() {
    let (truth, quoted) = (steady_state(3), 5.998200e-12);
    let result = explored(&triplex(0), "S=? [ n=3 ]", &[]);
    let ([low, high], [least, most]) = (ends(&result["interval"]), ends(&result["proved"]));
    assert!(low < quoted && quoted < high && high - low < 3e-6 * truth, "{result}");
    assert!(low <= least && least <= most && most <= high, "{result}");

    let [low, high] = ends(&explored(&triplex(0), "S=? [ n=3 ]", &["--rel-error", "1e-9"])["interval"]);
    assert!(low <= truth && truth <= high && high - low <= 2e-9 * truth, "{low} to {high}");
}

#[test]
fn a_truncation_bounds_an_endless_model() {
    let arrivals =
        "ctmc module m n : int init 0; k : int init 0; [] true -> 2 : (n'=n+1); [] true -> 1 : (k'=k+1); endmodule";
    let (property, truth) = ("P=? [ F<=1 n>=12 ]", poisson(2.0, 12..60));
    let [narrow, wide] = ["100000", "100"].map(|states| explored(arrivals, property, &["--max-states", states]));
    for result in [&narrow, &wide] {
        let [low, high] = ends(&result["proved"]);
        assert!(0.0 < low && low <= truth && truth <= high, "{result}");
        assert_covers(result, truth);
    }
    assert!(narrow["method"] == "numerical" && wide["witnesses"].as_array().unwrap().len() == 2, "{wide}");
    let alone = explored(arrivals, property, &["--max-states", "100", "--method", "numerical"]);
    assert_eq!((&alone["interval"], &alone["stop"]), (&wide["proved"], &json!("step_limit")));
}

#[test]
fn a_mission_counts_every_cycle_with_any_method() {
    for (method, hours) in [("auto", 8760.0), ("ce", 8760.0), ("ce", 40000.0), ("splitting", 40000.0), ("auto", 1e9)] {
        let property = format!("P=? [ F<={hours} n=3 ]");
        let result = result_of_text(&triplex(0), &property, &["--method", method, "--rel-error", "0.1"]);
        // The time to failure is exponential, but for the two hours that it takes at least.
        assert_covers(&result, -(-(hours - 2.0) / time_to_failure(0)).exp_m1());
        assert_eq!(result["regeneration"], if hours == 1e9 { json!("(n=0)") } else { json!(null) });
    }
}

#[test]
fn dependability_measures_are_estimated_when_rare() {
    for failed in [0, 2] {
        let model = triplex(failed);
        assert_covers(&by_paths(&model, "S=? [ n=3 ]"), steady_state(3));
        assert_covers(&by_paths(&model, "R{\"repairs\"}=? [ S ]"), 1.0 - steady_state(0));
        assert_covers(&by_paths(&model, "R{\"time\"}=? [ F n=3 ]"), time_to_failure(failed as usize));
    }
    assert_covers(&by_paths(&triplex(0), "R{\"down\"}=? [ I=500 ]"), steady_state(3));
    for hours in [1e3, 1e8] {
        assert_covers(
            &by_paths(&triplex(0), &format!("R{{\"down\"}}=? [ C<={hours} ]")),
            (hours - 3.0) * steady_state(3),
        );
    }
    assert_covers(&by_paths(QUEUE, "S=? [ n>=30 ]"), 3_f64.powi(-30));
}

#[test]
fn the_way_to_the_first_cycle_counts() {
    let at_once = 1.0 - time_to_failure(2) / time_to_failure(0);
    assert_covers(&by_paths(&triplex(2), "P=? [ F<=1e7 n=3 ]"), at_once + 1e7 / time_to_failure(0));
}

#[test]
fn a_long_run_is_refused_if_paths_may_leave_for_good() {
    let leaky = "ctmc module m s : [0..2]; [] s=0 -> 1 : (s'=1); [] s=1 -> 1 : (s'=0) + 1e-9 : (s'=2); endmodule";
    let arguments = ["simulate", "m.pm", "--pf", "S=? [ s=0 ]", "--max-states", "1"];
    Folder::with(&[("m.pm", leaky)]).fails(&arguments, 3, &["do not keep returning", "refract check"]);
    assert_eq!(explored(leaky, "S=? [ s=0 ]", &[])["estimate"], 0.0);
}

#[test]
fn a_mode_that_is_rarely_entered_and_rarely_left_counts() {
    let model = "dtmc module m x : [0..3];
            [] x=0 -> 1-2e-4 : (x'=1) + 2e-4 : (x'=2);
            [] x=1 -> 1-1e-13 : (x'=0) + 1e-13 : (x'=3);
            [] x=2 -> 0.999 : true + 0.001 : (x'=0);
        endmodule
        rewards true : 1; endrewards";
    // A cycle takes two steps, and once in 5,000 times a thousand instead.
    assert_covers(&by_paths(model, "R=? [ F x=3 ]"), 2.2e13);
}

#[test]
fn a_mission_too_long_to_solve_is_bounded_by_what_can_ever_happen() {
    let model = "ctmc module m s : [0..3];
        [] s=0 -> 1 : (s'=1); [] s=1 -> 1 : (s'=0) + 1e-30 : (s'=2) + 1e-22 : (s'=3); endmodule";
    assert_eq!(explored(model, "P<=2e-8 [ F<=1e22 s=2 ]", &[])["holds"], true);
}

#[test]
fn the_interval_holds_those_of_both_witnesses() {
    let result = result_of_text(QUEUE, "P=? [ n>0 U n=25 ]", &["--method", "ce", "--rel-error", "0.1"]);
    assert_covers(&result, reaches(25));
    let [ce, splitting] = [0, 1].map(|witness| ends(&result["witnesses"][witness]["interval"]));
    assert_eq!(ends(&result["interval"]), [ce[0].min(splitting[0]), ce[1].max(splitting[1])]);
    let hasty = result_of_text(QUEUE, "P=? [ n>0 U n=25 ]", &["--method", "ce", "--samples", "50"]);
    assert_eq!((&hasty["samples"], &hasty["trusted"]), (&json!(50), &json!(false)));
}

#[test]
fn multipliers_that_starve_a_route_do_not_hide_it() {
    let starving = r#"{"format": "refract-multipliers", "version": 1,
        "sets": [{"multipliers": {"[] units#1": 1e4, "[fix] units#2": 1e-3}}]}"#;
    let folder = Folder::with(&[("m.sm", &triplex(0)), ("m.json", starving)]);
    let options = ["--method", "ce", "--multipliers", "m.json", "--rel-error", "0.1"];
    assert_covers(&report(&folder, "m.sm", "P=? [ F<=8760 n=3 ]", &options)["results"][0], 5.252698e-8);
}

#[test]
fn an_importance_function_leads_where_the_variables_do_not() {
    // Each step up multiplies x by 7 and each step down undoes that, so only the table says how far a path has come.
    let level = |power: u32| 7_u64.pow(power) % 1009;
    let table: String = (0..=20).map(|power| format!("x={} ? {power} : ", level(power))).collect();
    let model = format!(
        "dtmc formula height = {table}0; module m x : [0..1008] init 7; won : bool;
            [] height>0 & height<20 -> 0.25 : (x'=mod(7*x,1009)) + 0.75 : (x'=mod(865*x,1009));
            [] height=20 -> (won'=true);
        endmodule"
    );
    assert_covers(
        &result_of_text(&model, "P=? [ F won ]", &["--importance", "height", "--rel-error", "0.1"]),
        reaches(20),
    );
}

#[test]
fn a_time_limit_leaves_every_property_an_interval() {
    let folder = Folder::with(&[("m.sm", QUEUE)]);
    // A limit that ends before the model is read is an error, so the shorter one leaves a busy machine time for that.
    for seconds in ["0.1", "1"] {
        let options = ["--rel-error", "1e-6", "--timeout", seconds];
        let report = report(&folder, "m.sm", "P=? [ n>0 U n=60 ]; P=? [ n>0 U n=3 ]; S=? [ n>40 ]", &options);
        let results = report["results"].as_array().unwrap();
        assert_eq!(results.len(), 3);
        for result in results {
            let [low, high] = ends(&result["interval"]);
            assert!(result["stop"] == "interrupted" && 0.0 <= low && low < high && high <= 1.0, "{result}");
        }
    }
}

#[test]
fn each_route_has_a_typical_path() {
    let two_ways = "ctmc
        module pump a : [0..2]; [] a<2 -> 0.002 : (a'=a+1); endmodule
        module valve stuck : bool; [jam] !stuck -> 1e-6 : (stuck'=true); endmodule";
    let folder = Folder::with(&[("m.sm", two_ways), ("walk.pm", WALK)]);
    folder
        .report(&["simulate", "m.sm", "--pf", "P=? [ F<=1 a=2 | stuck ]", "--seed", "1", "--exportpaths", "p.txt"], 0);
    let text = folder.read("p.txt");
    let without_time = |line: &str| {
        let cells: Vec<&str> = line.split(' ').collect();
        [&cells[..2], &cells[3..]].concat().join(" ")
    };
    let routes: Vec<Vec<String>> =
        text.split("\n\n").map(|route| route.lines().skip(1).map(without_time).collect()).collect();
    let start = ["action step a stuck", "- 0 0 false"];
    let expected =
        [[&start[..], &["pump 1 1 false", "pump 2 2 false"]].concat(), [&start[..], &["[jam] 1 0 true"]].concat()];
    assert_eq!(routes, expected, "{text}");

    report(&folder, "walk.pm", "P=? [ F<=2 x=3 ]", &["--exportpaths", "p.txt"]);
    assert!(folder.read("p.txt").ends_with("about 100%\naction step x y\n- 0 1 0\nwalk 1 2 0\nwalk 2 3 0\n"));
}

#[test]
fn the_text_leads_with_the_result_and_lists_multipliers_on_request() {
    let folder = Folder::with(&[("m.pm", WALK)]);
    let command = ["simulate", "m.pm", "--pf", "P=? [ F x=N ]", "--method", "ce", "--rel-error", "0.1", "--seed", "1"];
    let text = folder.run(&command).stdout;
    let keys: Vec<&str> = text.lines().skip(3).take(3).filter_map(|line| line.split(':').next()).collect();
    assert_eq!(keys, ["Property", "Result", "Trusted"]);
    assert!(text.contains("two methods agree") && !text.contains("Multipliers"), "{text}");
    assert!(folder.run(&[&command[..], &["--show-multipliers"]].concat()).stdout.contains("[] walk#1.1 (line 3)"));
}

#[test]
fn a_rare_path_that_outlives_all_others_is_not_overlooked() {
    // With a chance of 1e-5 a path earns 1 at every step, where any other earns 1 in all.
    let model = "dtmc module m x : [0..4];
        [] x=0 -> 1-1e-5 : (x'=1) + 1e-5 : (x'=3); [] x=1 -> (x'=2); [] x>=3 -> (x'=7-x); endmodule
        rewards x=1 | x>=3 : 1; endrewards";
    let result = result_of_text(model, "R=? [ C<=100000 ]", &["--max-steps", "20000000"]);
    let [low, high] = ends(&result["interval"]);
    assert!(low <= 1.99998 && 1.99998 <= high, "{result}");
}

#[test]
fn what_the_way_to_the_first_cycle_pays_after_the_time_bound_does_not_count() {
    let model = "dtmc module m s : [0..4]; c : [0..500];
        [] s=0 -> 1-1e-7 : (s'=1) + 0.93e-7 : (s'=4) + 0.07e-7 : (s'=3);
        [] s=1 -> (s'=2); [] s=2 -> 1-1e-15 : (s'=1) + 1e-15 : (s'=4);
        [] s=3 & c<500 -> (c'=c+1); [] s=3 & c=500 -> (s'=4); endmodule";
    for seed in ["1", "6"] {
        let options = ["--max-states", "1", "--rel-error", "0.1", "--seed", seed];
        let arguments = [&["simulate", "m.pm", "--pf", "P=? [ F<=500 s=4 ]"], &options[..]].concat();
        assert_covers(&Folder::with(&[("m.pm", model)]).report(&arguments, 0)["results"][0], 0.93e-7);
    }
}

#[test]
fn splitting_keeps_its_weight_where_many_modules_synchronise() {
    let coin = |name: &str| {
        format!(
            "module {name} {name}1 : bool; [a] true -> 0.999 : ({name}1'=false) + 0.001 : ({name}1'=true); endmodule "
        )
    };
    let model = format!(
        "dtmc module m n : [0..2]; [a] n=0 -> 0.999 : true + 0.001 : (n'=1); [a] n=1 -> 0.999 : (n'=0) + 0.001 : (n'=2);
        endmodule {}",
        ["p", "q", "r", "s", "t"].map(coin).concat()
    );
    let (mut low, mut middle) = (1.0, 0.0);
    for _ in 0..200 {
        (low, middle) = (0.999 * (low + middle), 0.001 * low);
    }
    let result = result_of_text(&model, "P=? [ F<=200 n=2 ]", &["--method", "splitting", "--rel-error", "0.1"]);
    assert_covers(&result, 1.0 - low - middle);
}

#[test]
fn losses_are_estimated_as_well_as_gains_and_so_is_a_mean_of_zero() {
    let model = "dtmc module m x : [0..9];
        [] x<3 -> 0.999 : (x'=8) + 0.001 : (x'=x+1); [] x=3 -> (x'=8); [] x=8 -> 0.5 : true + 0.5 : (x'=9); endmodule
        rewards x=8 : -1; x=3 : -2e9; endrewards";
    let fair =
        "dtmc module m x : [0..1]; [] true -> 0.5 : (x'=0) + 0.5 : (x'=1); endmodule rewards true : 1-2*x; endrewards";
    for (model, property, truth) in [(model, "R=? [ F x=9 ]", -4.0), (fair, "R=? [ I=5 ]", 0.0)] {
        let result = result_of_text(model, property, &["--abs-error", "0.2"]);
        let [low, high] = ends(&result["interval"]);
        assert!(low <= truth && truth <= high && result["trusted"] == true, "{result}");
    }
}

#[test]
fn one_population_does_not_outlast_the_steps_allowed() {
    let model = "dtmc module m x : [0..2]; y : int;
        [] x=0 -> 0.5 : (x'=1) + 0.5-1e-6 : true + 1e-6 : (x'=2); [] x=1 -> (x'=0);
        [] x=2 -> 0.5 : (y'=y+1) + 0.5 : (y'=y-1); endmodule";
    let result = result_of_text(model, "S=? [ x=1 ]", &["--max-steps", "100000"]);
    assert_eq!(result["trusted"], false);
    assert!(result["steps"].as_u64().unwrap() < 50_000_000, "{result}");
}
