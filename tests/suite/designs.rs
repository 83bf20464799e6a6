//! Discrete parameters: searches, proofs over the quotient, and sweeps of searches.

use proptest::prelude::*;
use refract::Session;
use serde_json::{Value, json};

use crate::support::{Folder, assert_near, request};
use crate::synth::{DELAY, METHODS, TWO_STEPS, arguments, synth};

/// Reaches "done" with the product of some probabilities, in which `c0`, `c1` and so on may stand.
pub fn series(ty: &str, weights: &[String]) -> String {
    let last = weights.len();
    let constants: String = (0..last).map(|stage| format!("const {ty} c{stage}; ")).collect();
    let step = |(stage, weight)| format!("[] s={stage} -> {weight} : (s'=s+1) + 1-({weight}) : (s'={last}+1);\n");
    let steps: String = weights.iter().enumerate().map(step).collect();
    format!(
        "dtmc {constants} module m s : [0..{last}+1]; {steps} [] s>={last} -> true; endmodule label \"done\" = s={last};"
    )
}

fn switches(count: usize) -> String {
    series("bool", &Vec::from_iter((0..count).map(|n| format!("(c{n}={} ? 0.99 : 0.9)", n % 2 == 0))))
}

fn run(model: &str, options: &str, code: i32) -> Value {
    Folder::with(&[("m.pm", model)]).report(&arguments(&options.replacen(';', "; m.pm;", 1)), code)
}

#[test]
fn every_method_moves_over_switches_and_sets() {
    let sets = series("double", &["c0/1000".into(), "1/c1".into(), "4*c2*(1-c2)".into()]);
    for method in METHODS {
        let best = format!("--method={method}; --maximize=P=? [ F \"done\" ]");
        assert_near(&synth(&switches(12), &format!("--param=*; {best}"), 0)["objective"], 0.99_f64.powi(12), 1e-9);
        let report = synth(&sets, &format!("--param=*={{1,2,30,900}},c2={{0.1,1/3,0.9}}; {best}"), 0);
        assert_near(&report["objective"], 0.9 * 8.0 / 9.0, 1e-12);
    }
}

#[test]
fn converged_is_said_only_of_a_space_that_was_covered() {
    let stop = |options: &str| {
        let report = synth(&switches(20), &format!("--param=*; --maximize=P=? [ F \"done\" ]; {options}"), 0);
        (report["stop"].as_str().unwrap().to_owned(), report["proved_gap"].is_number())
    };
    assert_eq!(stop("--method=auto"), ("converged".to_owned(), true));
    assert_eq!(stop("--method=gradient"), ("stalled".to_owned(), false));
    assert_eq!(stop("--method=mcmc; --max-evaluations=300"), ("evaluations".to_owned(), false));
}

#[test]
fn auto_uses_the_budget_that_it_is_given() {
    // A filter keeps the quotient from answering.
    let nested = "--param=*; --maximize=filter(min, P=? [ F \"done\" ], s=0); --max-evaluations=700";
    assert_eq!(synth(&switches(20), nested, 0)["evaluations"], 700);
    let enumerated = synth(&switches(8), nested, 0);
    assert_eq!((&enumerated["evaluations"], &enumerated["stop"]), (&json!(256), &json!("converged")));
    let real = synth(TWO_STEPS, "--param=p,q; --maximize=P=? [ F s=2 ] - p*p; --max-evaluations=700", 0);
    assert_eq!(real["stop"], "evaluations");
}

#[test]
fn an_optimum_is_proved_over_reals_and_over_a_mixture() {
    let report = synth(TWO_STEPS, "--param=p,q; --maximize=P=? [ F s=2 ] - p*p*q; --prove=0.01", 0);
    assert!((0.25..=0.2526).contains(&report["objective_bound"].as_f64().unwrap()), "{report}");
    // With n tries the probability is 1-(1-p)^n. Less 0.1n + p, it is greatest where n(1-p)^(n-1) is 1.
    let tries = "dtmc const int n; const double p; module m t : [0..n]; ok : bool;
        [] !ok & t<n -> p : (ok'=true) + 1-p : (t'=t+1); [] ok | t=n -> true; endmodule";
    let value = |n: f64| 1.0 - n.powf(-n / (n - 1.0)) - 0.05 * n - (1.0 - n.powf(-1.0 / (n - 1.0)));
    let best = (2..=8).map(f64::from).map(value).fold(0.0, f64::max);
    let report = synth(tries, "--param=n=2:8,p; --maximize=P=? [ F ok ] - 0.05*n - p; --prove=0.02", 0);
    assert_near(&report["objective"], best, 1e-5);
    assert!((best..=1.02 * best).contains(&report["objective_bound"].as_f64().unwrap()), "{report}");
    assert_eq!(report["proved_gap"], 0.02);
}

#[test]
fn repairs_infeasibility_and_regions_are_proved_for_designs() {
    // Each switch in the right place gains a factor of 1.1, and 0.9^10 * 1.1^k reaches 0.6 from k=6 on.
    let nominal: Vec<String> = (0..10).map(|n| format!("c{n}={}", n % 2 == 1)).collect();
    let all: Vec<String> = (0..10).map(|n| format!("c{n}")).collect();
    let (model, options) = (switches(10), format!("--const={}; --param={}", nominal.join(","), all.join(",")));
    let report = run(&model, &format!("repair; {options}; --pf=P>=0.6 [ F \"done\" ]; --prove=1e-6"), 0);
    assert_eq!(report["cost"], 6.0);
    assert_near(&report["cost_lower_bound"], 6.0, 1e-9);
    assert_eq!(run(&model, &format!("repair; {options}; --pf=P>=0.91 [ F \"done\" ]"), 1)["status"], "infeasible");
    let map = run(&model, "regions; --param=*; --pf=P>=0.6 [ F \"done\" ]; --coverage=1", 0);
    assert_near(&map["safe"], (210.0 + 120.0 + 45.0 + 10.0 + 1.0) / 1024.0, 1e-12);
}

#[test]
fn a_fault_in_one_design_rules_out_no_other() {
    // The loop of the target earns this reward too, which has no value at a=0.
    let model = "dtmc const int a; module m x : [0..1]; [] x=0 & a>=0 -> (x'=1); [] x=1 -> true; endmodule
        rewards [] true : 1/a; endrewards";
    let report = synth(model, "--param=a=0:60; --pf=R<0.1 [ F x=1 ] & a=47; --prove=1e-4", 0);
    assert_eq!(report["valuation"]["a"], 47);
    let map = run(model, "regions; --param=a=0:3; --pf=R<0.4 [ F x=1 ]; --coverage=1", 0);
    assert_eq!([&map["safe"], &map["unsafe"], &map["excluded"]], [0.25, 0.5, 0.25]);
    // With d=1 no path reaches the update that leaves the range.
    let hidden = "dtmc const double d; const int T; module m x : [0..2];
        [] x=0 -> d : (x'=1) + 1-d : (x'=2); [] x=1 -> true; [] x=2 -> (x'=x+T); endmodule";
    assert_eq!(synth(hidden, "--param=d={0.5,1},T=0:2; --pf=P>0.9 [ F<=T x=1 ]", 0)["valuation"]["d"], 1.0);
}

#[test]
fn a_star_stands_for_open_constants_or_for_measured_ones() {
    let model =
        "dtmc const double p; const double q = 0.5; const double rest = 1-q; const int n = 2; module m s : [0..3];
        [] s=0 -> p : (s'=1) + 1-p : (s'=3); [] s=1 -> q : (s'=2) + rest : (s'=3); [] s>1 -> true; endmodule";
    assert_eq!(synth(model, "--param=*=0.1:0.9; --maximize=P=? [ F s=2 ]", 0)["valuation"], json!({"p": 0.9}));
    let report = synth(model, "--const=p=0.2; --param=*=10%,p=50%; --maximize=P=? [ F s=2 ]", 0);
    assert_eq!(report["valuation"], json!({"q": 0.55, "p": 0.3}));
    let folder = Folder::with(&[("m.pm", model)]);
    folder.fails(&arguments("synth; m.pm; --const=p=0.2; --param=*; --minimize=p"), 2, &["`*` stands for no constant"]);
    folder.fails(&arguments("bounds; m.pm; --const=p=0.2; --param=q={0.5,0.6}; --pf=P=? [ F s=2 ]"), 3, &["not a set"]);
}

#[test]
fn a_sweep_has_a_search_for_each_point() {
    let folder = Folder::with(&[("m.sm", DELAY)]);
    let sweep = "repair; m.sm; --const=T={0.1,1,2,8}; --param=mu=0:10; --pf=P>=0.99 [ F<=T s=1 ]; --margin=0";
    let report =
        folder.report(&arguments(&format!("{sweep}; --exportresults=found.csv:dataframe; --plot=found.svg")), 1);
    let statuses: Vec<&Value> = report["runs"].as_array().unwrap().iter().map(|run| &run["status"]).collect();
    assert_eq!(statuses, ["infeasible", "repaired", "repaired", "already_holds"]);
    assert_eq!(report["status"], "infeasible");
    for (run, time) in [(1, 1.0), (2, 2.0)] {
        assert_near(&report["runs"][run]["valuation"]["mu"], 100_f64.ln() / time, 1e-4);
    }
    assert!(folder.read("found.csv").contains("mu,2,2.302"), "{}", folder.read("found.csv"));
    assert!(folder.read("found.svg").contains("mu") && folder.read("found-cost.svg").contains("cost"));
    folder.fails(&arguments(&format!("{sweep}; -o; out.sm")), 2, &["a sweep has many answers"]);
}

/// Two modules whose guards, updates, weights, range and rewards read the parameters `a`, `b` and `d`.
fn family() -> impl Strategy<Value = String> {
    let pick = |texts: &'static [&str]| proptest::sample::select(texts);
    let guard = || pick(&["true", "x=a", "x<b", "x!=a | y", "x=0 & b>1", "d>0.3 & x<2", "x=(y ? a : b)", "x=2"]);
    let value = || pick(&["0", "a", "b", "min(x+1,b)", "x+1", "(a=1 ? 2 : x)", "3", "max(0,x-a)"]);
    let command = (pick(&["", "", "go"]), guard(), pick(&["d", "0.5", "a/2", "(x=b ? d : 0.9)"]), value(), value())
        .prop_map(|(action, guard, weight, first, second)| {
            format!("[{action}] {guard} -> {weight} : (x'={first}) + 1-{weight} : (x'={second});")
        });
    let reward = || pick(&["1", "a", "x*d", "(x=b ? 2 : 0)"]);
    (
        pick(&["dtmc", "ctmc", "mdp"]),
        pick(&["3", "b+1"]),
        proptest::collection::vec(command, 2..6),
        guard(),
        reward(),
        reward(),
    )
        .prop_map(|(kind, high, commands, guard, of_state, of_action)| {
            format!(
                "{kind} const int a; const int b; const double d; module m x : [0..{high}]; {} endmodule
                 module n y : bool; [go] {guard} -> 0.5 : (y'=!y) + 0.5 : true; endmodule
                 rewards true : {of_state}; [go] true : {of_action}; endrewards",
                commands.join(" ")
            )
        })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    /// The quotient against each design's own model, which `check` explores without it.
    #[test]
    fn a_proved_optimum_is_the_best_of_all_designs(model in family(), query in 0..7_usize, is_maximised: bool) {
        let query = [
            "Pmax=? [ F x=2 ]", "Pmin=? [ !y U<=3 x=1 ]", "Rmin=? [ F x=2 | y ]", "Rmax=? [ C<=2 ]", "Rmin=? [ S ]",
            "Pmax=? [ G F x=0 ]", "Rmax=? [ I=2 ]",
        ][query];
        let (session, model, space) = (Session::default(), json!({"name": "m.pm", "text": model}), "a={0,1,2},b={1,2},d={0.25,0.5,1}");
        let Ok(all) = request(&session, &json!({"command": "check", "model": model, "const": space, "pf": query})) else { return Ok(()) };
        let number = |value: &Value| value.as_f64().unwrap_or(f64::INFINITY);
        let (sign, key) = if is_maximised { (-1.0, "maximize") } else { (1.0, "minimize") };
        let values = all["results"].as_array().unwrap().iter().map(|result| sign * number(&result["value"]));
        let best = values.fold(f64::INFINITY, f64::min);
        let found = request(&session, &json!({"command": "synth", "model": model, "param": space, key: query, "prove": 1e-5})).unwrap();
        let (objective, bound) = (sign * number(&found["objective"]), sign * number(&found["objective_bound"]));
        prop_assert!(objective == best || (objective - best).abs() <= 2e-5 * best.abs(), "{best} {found}");
        prop_assert!(bound == best || bound <= best + 2e-6 * best.abs(), "{best} {found}");
    }
}
