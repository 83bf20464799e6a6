//! Whole distributions, against closed forms. The expected files are laid out and named as by PRISM 4.10.1.

use refract::{Model, StateValues};

use crate::support::{Folder, assert_near};

const QUEUE: &str = "ctmc const double arrival = 2; const int K = 5;
module queue n : [0..K]; [] n<K -> arrival : (n'=n+1); [] n>0 -> 3 : (n'=n-1); endmodule";

/// Two initial states, an absorbing state, and a BSCC with a self-loop.
const FORK: &str = "dtmc module m x : [0..3]; b : bool;
[] x=0 -> 0.5 : (x'=1) + 0.25 : (x'=2) + 0.25 : true; [] x=1 -> (b'=true);
[] x=2 -> (x'=3); [] x=3 -> 0.5 : (x'=2) + 0.5 : true; endmodule init (x=0 | x=2) & !b endinit";

fn folder() -> Folder {
    Folder::with(&[("q.sm", QUEUE), ("fork.pm", FORK), ("m.nm", "mdp module m x : bool; [] true -> true; endmodule")])
}

/// `expected` gives a state's probability from its variables, to twelve digits.
#[track_caller]
fn assert_encloses(found: &StateValues, expected: impl Fn(&[i32]) -> f64) {
    for (state, (&value, &error)) in found.values.iter().zip(&found.errors).enumerate() {
        let expected = expected(&found.variables.values().map(|column| column[state]).collect::<Vec<_>>());
        assert!((value - expected).abs() <= error + 1e-12 * expected, "state {state}: {value:e}, not {expected:e}");
        assert!(error <= 1e-6 * value + 1e-285, "state {state}: {value:e} +/- {error:e}");
    }
}

/// Independent copies of a module `m` with one variable `a`.
fn copies(module: &str, count: usize) -> Model {
    let renamed: String = (1..count).map(|copy| format!("module m{copy} = m [a=a{copy}] endmodule ")).collect();
    Model::parse(&format!("ctmc module m {module} endmodule {renamed}")).unwrap()
}

#[test]
fn bsccs_are_weighted_by_the_probability_of_reaching_them() {
    let found = Model::parse(FORK).unwrap().steady_state().unwrap();
    assert_encloses(&found, |state| [0.0, f64::from(state[1]) / 3.0, 2.0 / 9.0, 4.0 / 9.0][state[0] as usize]);
    assert_eq!(found.values[..2], [0.0, 0.0]);
}

#[test]
fn a_periodic_chain_has_a_steady_state_and_keeps_its_phase_for_ever() {
    let ring = Model::parse("dtmc module m x : [0..2]; [] true -> (x'=mod(x+1,3)); endmodule").unwrap();
    assert_encloses(&ring.steady_state().unwrap(), |_| 1.0 / 3.0);
    assert_eq!(ring.transient(1e15).unwrap().values, [0.0, 1.0, 0.0]);
}

/// The barrier between the two ends has a probability of 1e-500, far below any double.
#[test]
fn probability_crosses_a_barrier_that_underflows() {
    let wells = "ctmc module m x : [-500..500] init 0;
        [] x<500 -> (x<0 ? 1 : 10) : (x'=x+1); [] x>-500 -> (x>0 ? 1 : 10) : (x'=x-1); endmodule";
    let found = Model::parse(wells).unwrap().steady_state().unwrap();
    assert_encloses(&found, |state| 0.45 * 0.1_f64.powi(500 - state[0].abs()));
    assert!(found.values[500] > 0.0 && found.warnings[0].contains("too small"));
}

/// Too many dimensions to eliminate or to square, so iteration proves the steady state, and the walk stops near it.
#[test]
fn independent_queues_have_a_product_form() {
    let queues = copies("a : [0..5]; [] a<5 -> 1 : (a'=a+1); [] a>0 -> 10 : (a'=a-1);", 5);
    let product = |state: &[i32]| state.iter().map(|&length| 0.1_f64.powi(length) / 1.11111).product();
    assert_encloses(&queues.steady_state().unwrap(), product);
    assert_encloses(&queues.transient(1e12).unwrap(), product);
}

#[test]
fn a_counter_has_the_poisson_distribution_far_into_its_tail() {
    let counter = copies("a : [0..100]; [] a<100 -> 1 : (a'=a+1);", 1);
    let term = |count: i32| (1..=count).fold((-2.0_f64).exp(), |term, index| term * 2.0 / f64::from(index));
    let expected = |state: &[i32]| if state[0] < 100 { term(state[0]) } else { (100..130).map(term).sum() };
    assert_encloses(&counter.transient(2.0).unwrap(), expected);
    assert_eq!(counter.transient(0.0).unwrap().values[..2], [1.0, 0.0]);
}

#[test]
fn a_stiff_chain_is_squared() {
    let model = "ctmc module slow x : bool; [] !x -> 1e-6 : (x'=true); endmodule
        module fast y : bool; [] !y -> 1000 : (y'=true); [] y -> 3000 : (y'=false); endmodule";
    let up = (-10.0_f64).exp();
    let expected = |state: &[i32]| [up, 1.0 - up][state[0] as usize] * [0.75, 0.25][state[1] as usize];
    assert_encloses(&Model::parse(model).unwrap().transient(1e7).unwrap(), expected);
}

#[test]
fn standard_output_lists_the_states_that_have_some_probability() {
    let shown = folder().run(&["check", "fork.pm", "-tr", "1"]).stdout;
    assert!(shown.contains("relative error at most"), "{shown}");
    let listing = "0:(0,false)=0.125\n1:(1,false)=0.25\n3:(2,false)=0.125\n4:(3,false)=0.5\n";
    assert!(shown.ends_with(listing), "{shown}");
}

#[test]
fn each_of_several_times_gets_its_own_file() {
    let folder = folder();
    folder.report(&["check", "fork.pm", "-tr", "1:2", "-exporttransient", "at.txt"], 0);
    assert_eq!(folder.read("at2.txt"), "0=0.03125\n1=0.0625\n2=0.25\n3=0.28125\n4=0.375\n");
    let report = folder.report(&["check", "q.sm", "-tr", "{0,1e7}", "-exporttr", "at.txt", "-exportss", "steady"], 0);
    assert_eq!(report["distributions"][2]["file"], "at1.0E7.txt");
    assert!(folder.read("at0.0.txt").starts_with("0=1\n1=0\n"));
    assert!(folder.read("steady").starts_with("0.36541353383"));
}

#[test]
fn distributions_go_with_properties_and_sweeps() {
    let report = folder().report(&["check", "q.sm", "-ss", "--const", "arrival={-1,3,6}", "--pf", "S=? [ n=0 ]"], 0);
    assert_eq!(report["skipped"].as_array().unwrap().len(), 1);
    for (index, expected) in [1.0 / 6.0, 1.0 / 63.0].into_iter().enumerate() {
        assert_near(&report["distributions"][index]["probabilities"][0], expected, 1e-6);
        assert_near(&report["results"][index]["value"], expected, 1e-6);
    }
}

#[test]
fn what_has_no_distribution_is_refused() {
    let folder = folder();
    folder.fails(&["check", "m.nm", "--steadystate"], 3, &["MDP", "Pmin"]);
    folder.fails(&["check", "fork.pm", "--transient", "1.5"], 2, &["whole number"]);
    folder.fails(&["check", "q.sm", "--transient", "-1"], 2, &["not a time"]);
    folder.fails(&["check", "q.sm", "--exporttransient", "at.txt"], 2, &["--transient"]);
    folder.fails(&["check", "q.sm", "-ss", "--exportresults", "r.txt"], 2, &["no property"]);
    folder.fails(&["check", "q.sm", "-exportss", "steady", "-tr", "1", "-exporttr", "missing/at.txt"], 2, &["missing"]);
    assert!(!folder.path("steady").exists());
}
