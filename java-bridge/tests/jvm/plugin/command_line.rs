//! The four switches, their input and output, and PRISM as the oracle.

use std::fs;

use super::bench::{Bench, FORK, assert_near, number_after};
use crate::support::{assert_says, project};

/// A try succeeds with probability `p`, and in the worst case two fit into 5 units of time.
const PTA: &str = "pta const double p = 0.5; module m s : [0..1]; x : clock; invariant s=0 => x<=2 endinvariant
    [] s=0 & x>=1 -> p : (s'=1) + 1-p : (x'=0); [] s=1 -> true; endmodule";

/// A guess at a hidden coin, which shows heads with probability `p`.
const POMDP: &str = "pomdp observables s endobservables const double p = 0.6; module m s : [0..3]; c : [0..1];
    [toss] s=0 -> p : (s'=1) & (c'=1) + 1-p : (s'=1); [heads] s=1 -> (s'=2+c); [tails] s=1 -> (s'=3-c);
    [end] s>1 -> true; endmodule";

/// With a share `a` of the first choice, the goals are reached with probabilities `a*p` and `1-a`.
const TWO_GOALS: &str = "mdp const double p = 0.5; module m s : [0..3];
    [a] s=0 -> p : (s'=1) + 1-p : (s'=3); [b] s=0 -> (s'=2); [] s>0 -> true; endmodule";

const DECAY: &str = "ctmc const double r = 2; module m s : [0..1]; [] s=0 -> r : (s'=1); [] s=1 -> true; endmodule";

#[test]
#[cfg_attr(not(has_prism), ignore = "needs PRISM_DIR")]
fn without_the_four_switches_it_is_prism() {
    let bench = Bench::with(FORK);
    for (arguments, code) in [("m.prism -pf 'P=? [ G F s=1 ]'", 0), ("m.prism -seed 1", 1), ("-help", 0)] {
        let [plain, extended] = ["prism", "prism-refract"].map(|launcher| {
            let log = bench.run(&format!("{launcher} {arguments}"), code);
            log.lines().filter(|line| !line.starts_with("Date") && !line.contains("seconds")).collect::<String>()
        });
        assert_eq!(plain, extended);
    }
}

#[test]
#[cfg_attr(not(has_prism), ignore = "needs PRISM_DIR")]
fn a_repair_is_exported_and_prism_alone_accepts_it() {
    let bench = Bench::with(&fs::read_to_string(project("models/brp.nm")).unwrap());
    let task = "-const N=16,MAX=2 -pf 'P>=0.9 [ F srep=3 ]'";
    let switches = "-repair -param pK=0.7:1,pL=0.7:1 -exportprism fixed.nm -exportresults results";
    let least = (1.0 - (1.0 - 0.9_f64.powf(1.0 / 16.0)).cbrt()).sqrt();
    assert_near(bench.search(&format!("m.prism {task} {switches}"), "Cost:", false), 2.0 * (least - 0.7).powi(2), 1e-3);
    assert_near(number_after(&bench.read("results"), "0"), 0.9, 1e-3);
    assert_says(&bench.run(&format!("prism fixed.nm {task}"), 0), &["Result: true"]);
}

#[test]
#[cfg_attr(not(has_prism), ignore = "needs PRISM_DIR")]
fn imported_matrices_are_repaired() {
    let bench = Bench::with(FORK);
    bench.run("prism m.prism -exportmodel m.all -exportstates other.name", 0);
    let imports =
        ["-importmodel m.all -exportmodel fixed.all", "-importtrans m.tra -importstates other.name", "m.prism"];
    for import in imports {
        let arguments = format!("{import} -pf 'P>=0.6 [ F s=1 ]' -repair -controllable s=0");
        assert_near(bench.search(&arguments, "Cost:", false), 2.0 * 0.35 * 0.35, 1e-3);
    }
    assert_near(number_after(&bench.run("prism -importmodel fixed.all -pf 'P=? [ F s=1 ]'", 0), "Result:"), 0.6, 1e-3);
}

#[test]
#[cfg_attr(not(has_prism), ignore = "needs PRISM_DIR")]
fn ltl_is_repaired_by_refract_and_with_prism_as_the_oracle() {
    let bench = Bench::with(FORK);
    assert_near(bench.search("m.prism -pf 'P>=least [ G F s=1 ]' -repair -param p=0:1", "p =", false), 0.6, 1e-3);
    let arguments =
        "m.prism -pf 'P>=least [ G F s=1 ]' -repair -oracle -param p=0:1 -exportprism fixed.pm -exportresults out";
    let p = bench.search(arguments, "p =", true);
    assert_near(p, 0.6, 1e-3);
    assert_eq!(bench.read("fixed.pm"), FORK.replace("0.25", &p.to_string()));
    assert_near(number_after(&bench.read("out"), "0"), 0.6, 1e-3);
}

#[test]
#[cfg_attr(not(has_prism), ignore = "needs PRISM_DIR")]
fn the_oracle_takes_an_objective_and_a_bound_that_is_a_parameter() {
    let bench = Bench::with(FORK);
    let objective = "m.prism -pf 'P<=0.7 [ F s=1 ]' -synth -oracle -param p=0:1 -maximize 'P=? [ G F s=2 ]'";
    assert_near(bench.search(objective, "Objective:", true), 0.7, 1e-3);
    let bound = "m.prism -pf 'P>=least [ G F s=1 ]' -repair -oracle -param least=0:1 -maxevaluations 300";
    assert_near(bench.search(bound, "least =", true), 0.25, 1e-2);
}

#[test]
#[cfg_attr(not(has_prism), ignore = "needs PRISM_DIR")]
fn a_pta_a_pomdp_and_two_objectives_are_repaired() {
    let cases = [
        (PTA, "P>=0.96 [ F<=5 s=1 ]", 0.8),
        (POMDP, "P<=0.55 [ F s=3 ]", 0.55),
        (TWO_GOALS, "multi(P>=0.4 [ F s=1 ], P>=0.5 [ F s=2 ])", 0.8),
    ];
    for (model, requirement, expected) in cases {
        let bench = Bench::with(model);
        let arguments = format!("m.prism -pf '{requirement}' -repair -param p=0.1:0.95 -maxevaluations 300");
        assert_near(bench.search(&arguments, "p =", true), expected, 1e-2);
    }
}

#[test]
#[cfg_attr(not(has_prism), ignore = "needs PRISM_DIR")]
fn bounds_and_rare_events_reach_the_log_and_the_exported_results() {
    let bench = Bench::with(DECAY);
    let bounds = bench.run("prism-refract m.prism -pf 'P=? [ F<=1 s=1 ]' -bounds -param r=5% -exportresults stdout", 0);
    assert_near(number_after(&bounds, "Result:"), 1.0 - (-2.0_f64).exp(), 1e-5);
    let rare =
        "-const r=1e-9 -rare -maxstates 1 -importance s -exportpaths paths -seed 1 -exportresults out:csv -mainlog log";
    assert_eq!(bench.run(&format!("prism-refract m.prism -pf 'P=? [ F<=1 s=1 ]' {rare}"), 0), "");
    assert_near(number_after(&bench.read("log"), "Result:"), 1e-9, 0.05);
    assert_near(bench.read("out").lines().last().unwrap().parse().unwrap(), 1e-9, 0.05);
    assert_says(&bench.read("paths"), &["action step time s"]);
}

#[test]
#[cfg_attr(not(has_prism), ignore = "needs PRISM_DIR")]
fn failures_say_why_and_have_refracts_exit_codes() {
    let bench = Bench::with(FORK);
    let cases = [
        ("-pf 'P>=0.6 [ F s=1 ]' -repair -param p=0:0.3", 1, "no valuation will do"),
        ("-pf 'P>=0.6 [ F s=1 ]' -repair -param pp=0:1", 2, "did you mean `p`"),
        ("-pf 'P>=0.6 [ F t=1 ]' -repair -param p=0:1", 2, "Undeclared identifier"),
        ("-pf 'P=? [ G F s=1 ]' -synth -param p=0:1 -oracle", 2, "is no requirement"),
        ("-repair -rare", 2, "only one of"),
        ("-repair -maxcost much", 2, "needs a number"),
        ("-repair -confirmtimeout 0", 2, "needs a number of seconds above 0"),
        ("-repair -timeout soon", 2, "needs a number of seconds above 0"),
        ("-bounds -confirmtimeout 5", 2, "goes with -synth and -repair"),
        ("-pf 'P>=0.6 [ F s=1 ]' -repair -param p=0:1 -margin -1", 2, "margin"),
        ("-repair -steadystate", 2, "-repair -help"),
    ];
    for (arguments, code, phrase) in cases {
        assert_says(&bench.run(&format!("prism-refract m.prism {arguments}"), code), &[phrase]);
    }
}
