//! What a model's numbers mean. The expected values are closed forms.

use refract::Session;
use serde_json::{Value, json};

use crate::support::{Folder, assert_near, request};
use crate::synth::{arguments, number};

/// Takes one step, and for ever more if the remainder is positive.
fn three_ways(constants: &str, weights: [&str; 3]) -> String {
    let [a, b, rest] = weights;
    format!(
        "dtmc {constants} module m x : [0..3]; [] x=0 -> {a} : (x'=1) + {b} : (x'=2) + {rest} : (x'=3); [] x>0 -> true;
        endmodule rewards x=0 : 1; endrewards"
    )
}

const OPEN: &str = "const double a; const double b;";
const REMAINDER: [&str; 3] = ["a", "b", "1-a-b"];
const STEPS: &str = "R=? [ F x=1|x=2 ]";

#[track_caller]
fn check(session: &Session, model: &str, constants: &str, property: &str) -> Value {
    let model = json!({"name": "m.pm", "text": model});
    request(session, &json!({"command": "check", "model": model, "const": constants, "pf": property})).unwrap()
}

#[test]
fn two_decimals_that_sum_to_1_leave_no_branch() {
    let (session, open) = (Session::new(), three_ways(OPEN, REMAINDER));
    for hundredths in 1..100 {
        let (a, b) = (format!("0.{hundredths:02}"), format!("0.{:02}", 100 - hundredths));
        let in_file = three_ways(&format!("const double a={a}; const double b={b};"), REMAINDER);
        let in_sweep = check(&session, &open, &format!("a=0:{a}:{a},b={b}"), STEPS);
        assert_eq!(in_sweep["results"][0]["value"], "Infinity");
        assert_near(&in_sweep["results"][1]["value"], 1.0, 1e-12);
        for report in [check(&session, &in_file, "", STEPS), check(&session, &open, &format!("a={a},b={b}"), STEPS)] {
            assert_near(&report["results"][0]["value"], 1.0, 1e-12);
        }
    }
}

#[test]
fn fractions_long_literals_and_rational_roots_are_exact_too() {
    let session = Session::new();
    let rest = |a: &str, b: &str| {
        let model = three_ways(&format!("const double a={a}; const double b={b};"), REMAINDER);
        check(&session, &model, "", "P=? [ F x=3 ]")["results"][0]["value"].clone()
    };
    for (a, b) in [("1/3", "2/3"), ("0.1+0.2", "0.7"), ("pow(0.49,0.5)", "0.3"), ("1/log(1000,10)", "4/6")] {
        assert_eq!(rest(a, b), 0.0, "{a} and {b}");
    }
    assert_near(&rest("0.5", "0.49999999999999999999"), 1e-20, 1e-9);
    assert_near(&rest("0.999999999999", "0"), 1e-12, 1e-9);
}

#[test]
fn a_fraction_is_exact_as_an_option_in_a_sweep_and_in_a_matrix() {
    let (session, open) = (Session::new(), three_ways(OPEN, REMAINDER));
    for constants in
        ["a=1/3,b=2/3", "a={1/3,0},b=2/3", "a=1/6:1/6:1/3,b={5/6,2/3}", "a={0.99999999999999999999,0},b=1e-20"]
    {
        let report = check(&session, &open, constants, "P=? [ F x=3 ]");
        assert_eq!(report["results"][0]["value"], 0.0, "{report}");
        assert_eq!(report["skipped"].as_array().unwrap().len(), usize::from(constants.contains("5/6")), "{report}");
    }
    let folder = Folder::with(&[("m.pm", &open)]);
    folder.report(&arguments("convert; m.pm; m.tra; --param=a,b"), 0);
    let matrix = folder.report(&arguments("check; m.tra; --const=a=1/3,b=2/3; --pf=P=? [ F x=3 ]"), 0);
    assert_eq!(matrix["results"][0]["value"], 0.0);
}

#[test]
fn a_search_keeps_the_fractions_that_it_does_not_move() {
    let folder = Folder::with(&[("m.pm", &three_ways("const double a=1/3; const double b=2/3;", REMAINDER))]);
    let nominal = folder.report(&arguments("repair; m.pm; --param=a,b; --pf=R<=2 [ F x=1|x=2 ]"), 0);
    assert_eq!(nominal["status"], "already_holds");
    folder.report(&arguments("repair; m.pm; --const=a=1/7,b=6/7; --param=a; --pf=R<=2 [ F x=1|x=2 ]; -o; out.pm"), 0);
    assert_eq!(folder.report(&arguments("check; out.pm; --pf=P=? [ F x=3 ]"), 0)["results"][0]["value"], 0.0);
}

/// Enough states and steps for both engines to compile their code.
#[test]
fn a_weight_that_depends_on_the_state_cancels_exactly_in_compiled_code_too() {
    let model = "dtmc module m i : [0..6000]; lost : bool;
        [] !lost & i<6000 -> mod(i,10)/10 : (i'=i+1) + 0.1*(10-mod(i,10)) : (i'=i+1)
            + 1 - mod(i,10)/10 - 0.1*(10-mod(i,10)) : (lost'=true);
        [] lost | i=6000 -> true; endmodule";
    let folder = Folder::with(&[("m.pm", model)]);
    assert_eq!(folder.report(&["build", "m.pm"], 0)["model"]["states"], 6001);
    let simulated = folder.report(&arguments("simulate; m.pm; --pf=P=? [ F i=6000 ]; --samples=20; --method=mc"), 0);
    assert_eq!(simulated["results"][0]["hits"], 20);
}

#[test]
fn guards_and_integers_are_computed_as_in_prism() {
    let model = "dtmc const double p = 0.1; const int K = ceil(p*3*10); module m x : [0..9];
        [] x=0 & p+0.2>0.3 -> (x'=K); [] x>0 -> true; endmodule";
    assert_eq!(check(&Session::new(), model, "", "P=? [ F x=4 ]")["results"][0]["value"], 1.0);
}

#[test]
fn a_repair_finds_the_one_value_at_which_a_branch_vanishes() {
    for (b, range) in [(0.3, "0:0.7"), (0.1, "0:1"), (0.0001, "0:1"), (0.9999, "0:1")] {
        let folder = Folder::with(&[("m.pm", &three_ways(OPEN, REMAINDER))]);
        let options = format!("repair; m.pm; --const=a=0,b={b}; --param=a={range}; --pf=R<=5 [ F x=1|x=2 ]; --seed=1");
        assert_near(&folder.report(&arguments(&options), 0)["valuation"]["a"], 1.0 - b, 1e-11);
    }
}

#[test]
fn a_matrix_with_parameters_cancels_exactly() {
    let matrix = "4 6\n0 1 a\n0 2 b\n0 3 1-a-b\n1 1 1\n2 2 1\n3 3 1\n";
    let folder = Folder::with(&[("m.tra", matrix), ("n.tra", &matrix.replace('a', "0.9").replace('b', "0.1"))]);
    for options in ["m.tra; --const=a=0.7,b=0.3", "m.tra; --const=a=0.9,b=0.1", "n.tra"] {
        let report = folder.report(&arguments(&format!("check; {options}; --dtmc; --pf=P=? [ F x=3 ]")), 0);
        assert_eq!(report["results"][0]["value"], 0.0, "{options}");
    }
}

#[test]
fn a_weight_in_a_matrix_has_the_types_of_the_language_but_integers_of_any_size() {
    let rate = |text: &str| Folder::with(&[("m.tra", &format!("2 1\n0 1 {text}\n"))]);
    for text in ["0.5&0.7", "0.2|0.5", "1<2", "(0.5?1:2)", "true"] {
        rate(text).fails(&["build", "m.tra", "--ctmc"], 2, &["m.tra:2", "expected a number"]);
    }
    for (text, value) in [("2^40/2^41", 0.5), ("2^(-1)", 0.5), ("mod(7,4)", 3.0), ("(1<2?100000*100000:1)/1e10", 1.0)] {
        let report = rate(text).report(&["check", "m.tra", "--ctmc", "--pf=P=? [ F<=1 x=1 ]"], 0);
        assert_near(&report["results"][0]["value"], 1.0 - f64::exp(-value), 1e-6);
    }
}

#[test]
fn parameters_keep_the_rules_of_integers() {
    let model = |rate: &str, reward: &str| {
        format!(
            "ctmc const int n; module m s : [0..1]; [] s=0 -> {rate} : (s'=1); endmodule
            rewards true : {reward}; endrewards"
        )
    };
    let cases = [
        ("pow(2,n)", "1", vec![0, 1, 2]),
        ("1", "1+mod(5,n)", vec![1, 2]),
        ("n*n*1000000000 > 0 ? 1 : 2", "1", vec![-1, 0, 1]),
        ("n>=0 ? pow(2,n) : 1", "n>0 & mod(5,n)=0 ? 1 : 2", vec![-2, -1, 0, 1, 2]),
    ];
    for (rate, reward, valid) in cases {
        let swept = check(&Session::new(), &model(rate, reward), "n=-2:2", "R=? [ F s=1 ]");
        let found: Vec<i64> =
            swept["results"].as_array().unwrap().iter().map(|own| own["constants"]["n"].as_i64().unwrap()).collect();
        assert_eq!(found, valid, "{rate} and {reward}");
    }
    let folder = Folder::with(&[("m.sm", &model("pow(2,n)", "1"))]);
    let least = folder.report(&arguments("synth; m.sm; --param=n=-3:3; --maximize=R=? [ F s=1 ]; -o; out.sm"), 0);
    assert_eq!(least["valuation"]["n"], 0);
    folder.report(&["build", "out.sm"], 0);
}

#[test]
fn regions_call_no_box_safe_whose_rows_may_not_sum_to_1() {
    let safe = |weights: [&str; 3], ranges: &str| {
        let folder = Folder::with(&[("m.pm", &three_ways(OPEN, weights))]);
        let report = folder.report(&arguments(&format!("regions; m.pm; --param={ranges}; --pf=P>=0 [ F x=1 ]")), 0);
        (number(&report["safe"]), report)
    };
    let (share, report) = safe(["min(a,0.98)", "1-a", "0"], "a=0:1");
    let boxes = report["boxes"].as_array().unwrap().iter().filter(|own| own["verdict"] == "safe");
    assert!(share >= 0.9 && boxes.into_iter().all(|own| number(&own["box"]["a"][1]) <= 0.98002), "{report}");
    for weights in [
        ["a/(a+b)", "b/(b+a)", "0"],
        ["a*b", "a*(1-b)", "1-a"],
        ["pow(a,b)", "1-pow(a,b)", "0"],
        ["a/3", "0.66666", "(1-a)/3"],
    ] {
        assert!(safe(weights, "a=0.1:0.9,b=0.1:0.9").0 >= 0.95, "{weights:?}");
    }
}

#[test]
fn an_irrational_weight_that_may_be_0_is_warned_of() {
    let model = "ctmc const double c; module m x : [0..2] init 1;
        [] x=1 -> 1 : (x'=2) + max(0, pow(c,0.5)*pow(c,0.5)*x - c) : (x'=0); endmodule";
    let folder = Folder::with(&[("m.sm", model)]);
    for command in ["check; --const=c=2", "check; --const=c=2:3", "simulate; --const=c=2; --samples=10; --method=mc"] {
        let report = folder.report(&arguments(&format!("{command}; m.sm; --pf=P=? [ F<=1 x=2 ]")), 0);
        assert!(report["warnings"].to_string().contains("on line 2 cannot be computed exactly"), "{report}");
    }
    let rational = folder.report(&arguments("check; m.sm; --const=c=0.09; --pf=P=? [ F x=0 ]"), 0);
    assert!(rational["results"][0]["value"] == 0.0 && !rational["warnings"].to_string().contains("exactly"));
}

/// The probability of the weight `rare`, from a model for `p` alone and from one that keeps `p` symbolic.
fn alone_and_swept(rare: &str, p: &str) -> [Value; 2] {
    let model = format!(
        "dtmc const double p; module m x : [0..100000000] init 100000000;
        [] x>2 -> {rare} : (x'=1) + 1-({rare}) : (x'=2); [] x<=2 -> true; endmodule"
    );
    [format!("p={p}"), format!("p={{{p},{p}/2}}")].map(|constants| {
        let report = check(&Session::new(), &model, &constants, "P=? [ F x=1 ]");
        assert!(!report["warnings"].to_string().contains("exactly"), "{report}");
        report["results"][0]["value"].clone()
    })
}

#[test]
fn a_weight_keeps_its_digits_through_high_powers_and_underflow() {
    let complement = |p: f64, n: f64| -(n * (-p).ln_1p()).exp_m1();
    let cases = [
        ("1-pow(1-p,12000)", "1e-12", complement(1e-12, 12000.0)),
        ("1-pow(1-p,100)", "1e-17", 1e-15),
        ("1-pow(1-p,0.3)", "1e-13", 3e-14),
        ("1-pow(1-p,x)", "1e-13", complement(1e-13, 1e8)),
        ("pow(1-p,x)", "1e-8", 1.0 - complement(1e-8, 1e8)),
        ("pow(p,400)/pow(p,399)", "0.1", 0.1),
    ];
    for (weight, p, expected) in cases {
        for found in alone_and_swept(weight, p) {
            assert_near(&found, expected, 1e-9);
        }
    }
}

#[test]
fn a_fraction_is_not_taken_for_a_decimal_with_the_same_double() {
    assert_eq!(alone_and_swept("(p>1/3 ? 0 : 0.1-p*(1/3))", "0.3"), [0.0, 0.0]);
    for found in alone_and_swept("1-p*(1-1e-17)", "1") {
        assert_near(&found, 1e-17, 1e-9);
    }
}

#[test]
fn a_condition_in_a_matrix_sees_doubles_whichever_parameters_are_fixed() {
    let folder = Folder::with(&[("m.tra", "3 4\n0 1 (c<(a+b)?0.9:0.1)\n0 2 (c<(a+b)?0.1:0.9)\n1 1 1\n2 2 1\n")]);
    for c in ["0.3", "{0.3,0.5}"] {
        let report =
            folder.report(&arguments(&format!("check; m.tra; --const=a=0.1,b=0.2,c={c}; --pf=P=? [ F x=1 ]")), 0);
        assert_near(&report["results"][0]["value"], 0.9, 1e-9);
    }
}

#[test]
fn a_constant_that_no_short_fraction_spells_is_written_as_its_double() {
    let model = "dtmc const double p = 0.5; const double q = 0; module m x : [0..2];
        [] x=0 & q!=0.3 -> p : (x'=1) + 1-p : (x'=2); endmodule";
    let folder = Folder::with(&[("m.pm", model)]);
    for q in ["pow(0.99,200)", "0.1+0.2"] {
        let repair = format!("repair; m.pm; --const=q={q}; --param=p; --pf=P>=0.7 [ F x=1 ]; -o; out.pm");
        assert!(folder.report(&arguments(&repair), 0)["warnings"].to_string().contains("`q` was written as"));
        assert_near(
            &folder.report(&arguments("check; out.pm; --pf=P=? [ F x=1 ]"), 0)["results"][0]["value"],
            0.7,
            1e-3,
        );
    }
}

#[test]
fn a_constraint_is_not_loosened_by_a_large_number_within_it() {
    let folder = Folder::with(&[("m.pm", &three_ways("const double a;", ["a", "1-a", "0"]))]);
    let best = "synth; m.pm; --param=a; --constraint=pow(a,10)<=1e-20; --maximize=P=? [ F x=1 ]; --seed=1";
    assert_near(&folder.report(&arguments(best), 0)["objective"], 0.01, 1e-4);
}

#[test]
fn the_logarithm_of_a_power_is_whole() {
    let model = "dtmc module m x : [0..1000] init 1000; [] x=1000 -> (x'=floor(log(x, 10))); endmodule";
    let report = Folder::with(&[("m.pm", model)]).report(&["check", "m.pm", "--pf", "P=? [ X x=3 ]"], 0);
    assert_near(&report["results"][0]["value"], 1.0, 0.0);
}
