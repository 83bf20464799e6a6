//! Horizons of far more steps than a walk could take, against closed forms.

use super::{QueryValue, answer, checker, number};
use crate::base::{Interval, Monitor};
use crate::model::Jet;
use crate::perturbation::{Target, expand};

/// Asserts a value, and its first two derivatives by `p` from the adjoint and from jets.
#[track_caller]
fn assert_expands_to(model: &str, property: &str, p: f64, expected: &Jet) {
    let checker = checker(model, &["p"], property);
    let found = number(&checker, &[p], 1e-6);
    let distance = (found.value - expected.value()).abs();
    assert!(distance <= found.error() + 1e-13 * expected.value(), "{property}: {found:?}, not {expected:?}");
    assert!(found.error() <= 1e-6 * found.value, "{property}: {found:?}");

    let (expr, monitor) = (&checker.queries[0].expr, &Monitor::default());
    let gradient = checker.with_scratch(|scratch| {
        let point = [p];
        let mut valuation = checker.at(&point, scratch, monitor).unwrap();
        valuation.evaluate(0, 1e-6).unwrap().gradient(expr, checker.model.initial[0], |_| true).unwrap()
    });
    let region = &[Interval::new(p, 1.1 * p)];
    let target = Target { checker: &checker, query: 0, expr, region, precision: 1e-6, monitor };
    let expansion = expand(&target, &[vec![p]]).unwrap().remove(0).expansion;
    for (found, expected) in [
        (gradient.unwrap()[0], expected.first(0)),
        (expansion.gradient()[0], expected.first(0)),
        (expansion.hessian().next().unwrap()[0], expected.second(0, 0)),
    ] {
        assert!((found / expected - 1.0).abs() < 1e-6, "{property}: {found}, not {expected}");
    }
}

fn jet(lanes: [f64; 3]) -> Jet {
    Jet::from_lanes(1, &lanes)
}

/// `x` turns true at the rate `p`, beside a switch that flips a billion times as fast.
const DECAY: &str = r#"ctmc const double p;
    module slow x : bool; [fail] !x -> p : (x'=true); endmodule
    module fast y : bool; [] !y -> 1000 : (y'=true); [] y -> 700 : (y'=false); endmodule
    rewards "up" !x : 1; endrewards rewards "failures" [fail] true : 1; endrewards"#;

#[test]
fn a_slow_decay_beside_a_fast_switch_is_exponential() {
    let (p, t) = (1e-6_f64, 1234567.8);
    let survival = |t: f64| [1.0, -t, t * t].map(|factor| factor * (-p * t).exp());
    let [up, by_p, by_pp] = survival(t);
    let failed = jet([1.0 - up, -by_p, -by_pp]);
    let uptime = [(1.0 - up) / p, -by_p / p - (1.0 - up) / (p * p)];
    let uptime = jet([uptime[0], uptime[1], -(by_pp + 2.0 * uptime[1]) / p]);
    let window = jet(std::array::from_fn(|lane| survival(5e5)[lane] - survival(t)[lane]));
    for (property, expected) in [
        ("P=? [ F<=T x ]", &failed),
        ("P=? [ G<=T !x ]", &jet(survival(t))),
        ("P=? [ !x U[500000,T] x ]", &window),
        (r#"R{"up"}=? [ I=T ]"#, &jet(survival(t))),
        (r#"R{"up"}=? [ C<=T ]"#, &uptime),
        (r#"R{"failures"}=? [ C<=T ]"#, &failed),
    ] {
        assert_expands_to(DECAY, &property.replace('T', &t.to_string()), p, expected);
    }
}

/// Each step ends the run with probability `p`, and otherwise moves round a ring of three.
const RING: &str = "dtmc const double p; module m x : bool; y : [0..2];
    [] !x -> p : (x'=true) + 1-p : (y'=mod(y+1,3)); endmodule rewards !x : 1; endrewards";

#[test]
fn a_trillion_steps_of_a_dtmc_are_geometric() {
    // As a power of two, `p` makes `1-p` exact.
    let (p, n) = (2.0_f64.powi(-40), 1e12);
    let up = (n * (-p).ln_1p()).exp();
    let (by_p, by_pp) = (-n * up / (1.0 - p), n * (n - 1.0) * up / (1.0 - p).powi(2));
    assert_expands_to(RING, "P=? [ F<=1e12 x ]", p, &jet([1.0 - up, -by_p, -by_pp]));
    let steps = [(1.0 - up) / p, -by_p / p - (1.0 - up) / (p * p)];
    assert_expands_to(RING, "R=? [ C<=1e12 ]", p, &jet([steps[0], steps[1], -(by_pp + 2.0 * steps[1]) / p]));
}

#[test]
fn a_value_that_underflows_is_told_from_one_that_the_period_makes_0() {
    let is_positive = |model: &str, path: &str| {
        let found = answer(&checker(model, &["p"], &format!("P>0 [ {path} ]")), &[0.5], 1e-6).unwrap();
        assert!(!found.undecided, "{path}");
        found.value == QueryValue::Truth(true)
    };
    assert!(is_positive(RING, "F[1000000000,1000000000] !x & y=1"));
    assert!(!is_positive(RING, "F[1000000000,1000000000] !x & y=2"));
    assert!(is_positive(DECAY, "G<=1e9 !x"));
}

/// The rare event needs more jumps than the series of one tick has terms.
#[test]
fn a_tiny_erlang_tail_keeps_its_digits() {
    let model = "ctmc module slow x : [0..60]; [] x<60 -> 1e-7 : (x'=x+1); endmodule
        module fast y : bool; [] x=0 -> 1000 : (y'=!y); endmodule";
    let term = |jumps: i32| (1..=jumps).fold((-0.1_f64).exp(), |term, jump| term * 0.1 / f64::from(jump));
    let expected: f64 = (60..80).map(term).sum();
    let found = number(&checker(model, &[], "P=? [ F<=1e6 x=60 ]"), &[], 1e-6);
    assert!((found.value / expected - 1.0).abs() < 1e-13 && found.error() < 1e-13 * expected, "{found:?}");
}

/// Too many states to square, and too many steps for a table of Poisson weights.
#[test]
fn a_large_chain_that_settles_has_no_longest_horizon() {
    let copies: String = ["b", "c", "d"].map(|name| format!("module m{name} = m [a={name}] endmodule ")).concat();
    let model = format!(
        "ctmc module m a : [0..5]; [] true -> 1 : (a'=mod(a+1,6)); endmodule {copies} rewards a=0 : 6; endrewards"
    );
    for (property, expected) in [("R=? [ I=1e25 ]", 1.0), ("R=? [ C<=1e25 ]", 1e25)] {
        let found = number(&checker(&model, &[], property), &[], 1e-6);
        assert!((found.value - expected).abs() <= found.error() && found.error() <= 1e-6 * expected, "{found:?}");
    }
}
