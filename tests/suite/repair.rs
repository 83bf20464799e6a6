//! `repair`, on problems whose least costs have closed forms.

use serde_json::{Value, json};

use crate::support::{Folder, assert_near, project};
use crate::synth::{DELAY, TWO_STEPS, arguments, number};

/// The scheduler picks the worst of three coins.
const COINS: &str = "mdp
const double p = 0.3; const double q = 0.2; const double w = 0.1;
module m
  s : [0..2];
  [] s=0 -> p : (s'=1) + 1-p : (s'=2);
  [] s=0 -> q : (s'=1) + 1-q : (s'=2);
  [] s=0 -> w : (s'=1) + 1-w : (s'=2);
  [] s>0 -> true;
endmodule
";

pub const TWO_STARTS: &str = "dtmc
const double p = 0.3; const double q = 0.2;
module m
  s : [0..3];
  [] s=0 -> p : (s'=2) + 1-p : (s'=3);
  [] s=1 -> q : (s'=2) + 1-q : (s'=3);
  [] s>1 -> true;
endmodule
init s<2 endinit
";

const THREE_WAYS: &str = "dtmc
const double p = 0.3; const double q = 0.3;
module m s : [0..3]; [] s=0 -> p : (s'=1) + q : (s'=2) + 1-p-q : (s'=3); [] s>0 -> true; endmodule
";

#[track_caller]
pub fn repair(model: &str, options: &str, code: i32) -> Value {
    Folder::with(&[("m.pm", model)]).report(&arguments(&format!("repair; m.pm; --seed=1; {options}")), code)
}

#[test]
fn repairs_have_the_least_cost() {
    let cases = [
        (TWO_STEPS, "--param=p,q; --const=q=0.5; --pf=P>=0.64 [ F s=2 ]", 0.18),
        (TWO_STEPS, "--param=p,q; --const=q=0.5; --pf=P>=0.64 [ F s=2 ]; --cost=l1", 0.6),
        (TWO_STEPS, "--param=p,q; --const=q=0.5; --pf=P>=0.64 [ F s=2 ]; --cost=linf", 0.3),
        (TWO_STEPS, "--param=p,q; --pf=P>=0.64 [ F s=2 ]; --cost=l1; --weight=p=100", 14.6),
        (TWO_STEPS, "--param=p,q; --const=p=0,q=0; --pf=P>=0.5 [ F s=2 ]", 1.0),
        (TWO_STEPS, "--param=p,q; --pf=P>=1 [ F s=2 ]", 0.61),
        (TWO_STEPS, "--param=p,q; --pf=P<=0 [ F s=2 ]", 0.16),
        (TWO_STEPS, "--param=p=0.8:1; --pf=P>0.25 [ F s=2 ]", 0.09),
        (TWO_STEPS, "--param=p=0:2; --const=p=1.2; --pf=P>=0.25 [ F s=2 ]", 0.04),
        (TWO_STEPS, "--param=p; --pf=P>=0.39 [ F s=2 ] | !P>0.1 [ F s=2 ]", 0.0625),
        (TWO_STEPS, "--param=p,q; --pf=P>=0.4 [ X P>=0.6 [ X s=2 ] ]", 0.04),
        (TWO_STEPS, "--param=q; --pf=filter(forall, P>=0.3 [ F s=2 ], s<2)", 0.04),
        (TWO_STEPS, "--param=q; --pf=filter(count, s=2)=0", 0.16),
        (TWO_STEPS, "--param=r=0:5; --pf=R>=6 [ F s>1 ]", 1.0),
        (THREE_WAYS, "--param=p,q; --pf=P<=0 [ F s=3 ]", 0.08),
        (TWO_STARTS, "--param=p,q; --pf=P>=0.5 [ F s=2 ]", 0.13),
        (COINS, "--param=p,q,w; --pf=P>=0.5 [ F s=1 ]", 0.29),
        (COINS, "--param=p,q,w; --pf=Pmax>=0.5 [ F s=1 ]", 0.04),
        (COINS, "--controllable=s=0; --pf=P>=0.5 [ F s=1 ]", 0.58),
        (DELAY, "--controllable=0; --pf=P>=0.9 [ F<=1 s=1 ]; --cost=l1", 10.0_f64.ln() - 1.0),
    ];
    for (model, options, least) in cases {
        let cost = number(&repair(model, options, 0)["cost"]);
        assert!((1.0 - 1e-9..1.001).contains(&(cost / least)), "{options}: {cost}");
    }
}

/// The failure wins the race with probability 1e-9 or less where `fail <= 1e-9 * mend`, to nine digits. So the
/// cheapest repair lowers `fail` by 2e-6, and raising `mend` instead costs a billion times as much.
#[test]
fn rates_of_very_different_size_are_repaired_at_the_least_cost() {
    let race = "ctmc const double fail = 3e-6; const double mend = 1000;
        module m s : [0..2]; [] s=0 -> fail : (s'=1) + mend : (s'=2); endmodule";
    for (kind, least) in [("l2", 4e-12), ("l1", 2e-6), ("linf", 2e-6)] {
        let options = format!("--param=fail=1e-7:1e-5,mend=100:5000; --pf=P<=1e-9 [ F s=1 ]; --cost={kind}");
        assert_near(&repair(race, &options, 0)["cost"], least, 1e-3);
    }
}

#[test]
fn the_retransmission_protocol_is_repaired_within_150_evaluations() {
    let options = "--const=N=1000,MAX=3; --param=pK=0.7:1,pL=0.7:1; --margin=0; --pf=P>=0.9 [ F \"delivered\" ]";
    let model = project("models/brp.nm");
    let report = Folder::with(&[]).report(&arguments(&format!("repair; {model}; {options}")), 0);
    let each = (1.0 - (1.0 - 0.9_f64.powf(0.001)).powf(0.25)).sqrt();
    assert_near(&report["cost"], 2.0 * (each - 0.7).powi(2), 1e-5);
    assert_near(&report["results"][0]["before"]["value"], (1.0 - 0.51_f64.powi(4)).powi(1000), 1e-6);
    assert!(number(&report["evaluations"]) <= 150.0);
}

#[test]
fn hundreds_of_parameters_come_from_a_file() {
    const COUNT: usize = 200;
    let each = |line: &dyn Fn(usize) -> String| (0..COUNT).map(line).collect::<String>();
    let constants = each(&|i| format!("const double p{i} = 0.99;\n"));
    let commands = each(&|i| format!("[] s={i} -> p{i} : (s'={i}+1) + 1-p{i} : (s'=-1);\n"));
    let model = format!("dtmc\n{constants}module m s : [-1..{COUNT}] init 0;\n{commands}endmodule");
    let folder = Folder::with(&[("m.pm", &model), ("ranges", &each(&|i| format!("p{i}=0.5:1 # a link\n")))]);
    let report = folder
        .report(&arguments(&format!("repair; m.pm; --param=@ranges; --margin=0; --pf=P>=0.7 [ F s={COUNT} ]")), 0);
    assert_near(&report["cost"], COUNT as f64 * (0.7_f64.powf(1.0 / COUNT as f64) - 0.99).powi(2), 1e-4);
}

#[test]
fn only_the_changed_constants_are_rewritten() {
    let tail = "const double idle = 1/3;\r\nmodule m s : [0..2];\r\n\
        [] s=0 -> p*q : (s'=1) + 1-p*q : (s'=2); [] s>0 -> true; endmodule";
    let model = format!("dtmc // Münze\r\nconst double p = (0.25)+(0.25) ; // old\r\nconst double q;\r\n{tail}");
    let folder = Folder::with(&[("m.pm", &model)]);
    let options = "--const=q=0.5; --param=p,q,idle; --pf=P>=0.64 [ F s=1 ]; -o; out.pm";
    let report = folder.report(&arguments(&format!("repair; m.pm; {options}")), 0);
    let (p, q) = (&report["valuation"]["p"], &report["valuation"]["q"]);
    let expected = format!("dtmc // Münze\r\nconst double p = {p} ; // old\r\nconst double q = {q};\r\n{tail}");
    assert_eq!(folder.read("out.pm"), expected);
    assert_eq!(report["original"]["p"], 0.5);
}

#[test]
fn a_matrix_is_repaired_and_written_with_its_siblings() {
    let labels = "0=\"init\" 1=\"deadlock\" 2=\"goal\"\n0: 0\n1: 2\n";
    let folder = Folder::with(&[("m.tra", "3 5\n0 0 0.5\n0 1 0.2\n0 2 0.3\n1 1 1\n2 2 1\n"), ("m.lab", labels)]);
    let request = "repair; m.tra; --controllable=init; --pf=P>=0.5 [ F \"goal\" ]";
    assert_near(&folder.report(&arguments(&format!("{request}; -o; out.tra")), 0)["cost"], 0.005, 1e-3);
    let checked = folder.report(&arguments("check; out.tra; --pf=P=? [ F \"goal\" ]"), 0);
    assert!((0.5..0.5001).contains(&number(&checked["results"][0]["value"])));

    // Where one transition is dear, the self-loop makes up for the other.
    let weighted = folder.report(&arguments(&format!("{request}; --cost=l1; --weight=0->2=10")), 0);
    assert_eq!(weighted["valuation"]["0->2"], 0.3);
    assert_near(&weighted["cost"], 0.2, 1e-3);
}

#[test]
fn certainty_in_a_long_walk_costs_one_transition() {
    let model = "dtmc module m x : [0..30] init 15;
        [] x>0 & x<30 -> 0.5 : (x'=x-1) + 0.5 : (x'=x+1); [] x=0 | x=30 -> true; endmodule";
    assert_near(&repair(model, "--controllable=true; --pf=P>=1 [ F x=30 ]", 0)["cost"], 0.5, 1e-6);
}

#[test]
fn what_already_holds_is_left_alone() {
    let report = repair(TWO_STEPS, "--param=p,q; --pf=P>=0.1 [ F s=2 ]", 0);
    assert_eq!((&report["status"], &report["cost"]), (&json!("already_holds"), &json!(0.0)));
    let constrained = repair(TWO_STEPS, "--param=p,q; --pf=P>=0.1 [ F s=2 ]; --constraint=p>=0.6", 0);
    assert_eq!(constrained["valuation"], json!({"p": 0.6, "q": 0.4}));
}

#[test]
fn the_greatest_cost_stops_a_search_and_bars_dearer_repairs() {
    let options = "--param=p; --pf=P>=0.3 [ F s=2 ]; --method=pso";
    let enough = repair(TWO_STEPS, &format!("{options}; --max-cost=0.1"), 0);
    assert!(enough["stop"] == "satisfied" && number(&enough["cost"]) <= 0.1);
    assert!(number(&repair(TWO_STEPS, &format!("{options}; --max-cost=0.06"), 1)["cost"]) > 0.06);
}

#[test]
fn the_text_shows_before_and_after() {
    let folder = Folder::with(&[("m.pm", TWO_STEPS)]);
    let text = folder.run(&arguments("repair; m.pm; --param=p,r=0:2; --pf=P>=0.3 [ F s=2 ]")).stdout;
    for phrase in ["(was 0.5)", "r = 1  (unchanged)", "Cost: 0.0625", "Before: false at 0.2", "\nResult: true at 0.3"] {
        assert!(text.contains(phrase), "{phrase:?} is not in:\n{text}");
    }
}

#[test]
fn bad_requests_say_what_is_wrong() {
    let cases: [(&str, &[&str]); 7] = [
        ("--param=p; --weight=q=2", &["`q` is not a parameter"]),
        ("--param=p; --weight=p=-2", &["negative"]),
        ("--param=p; --max-cost=-1", &["--max-cost is -1"]),
        ("--controllable=9", &["no state 9", "0 to 3"]),
        ("--controllable=s=2", &["no transition that can change"]),
        ("--controllable=s=0; --param=p", &["depend on --param"]),
        ("--controllable=s=0; -o; out.xyz", &["out.xyz", "no format"]),
    ];
    let folder = Folder::with(&[("m.pm", TWO_STEPS)]);
    for (options, phrases) in cases {
        folder.fails(&arguments(&format!("repair; m.pm; --pf=P>=0.3 [ F s=2 ]; {options}")), 2, phrases);
    }
}

#[test]
fn the_file_written_holds_the_constants_that_were_overridden() {
    let folder = Folder::with(&[("m.pm", THREE_WAYS)]);
    folder.report(&arguments("repair; m.pm; --pf; P<=0.1 [ F s=3 ]; --const; q=0.5; --param; p; -o; fixed.pm"), 0);
    let report = folder.report(&["check", "fixed.pm", "--pf", "P=? [ F s=3 ]"], 0);
    assert_near(&report["results"][0]["value"], 0.1, 1e-3);
}
