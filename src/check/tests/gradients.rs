use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Checker, checker, number, random_model};
use crate::base::{Interval, Monitor};
use crate::perturbation::{Target, expand};

fn gradient(checker: &Checker, point: &[f64]) -> Option<Vec<f64>> {
    checker.with_scratch(|scratch| {
        let monitor = Monitor::default();
        let mut valuation = checker.at(point, scratch, &monitor).unwrap();
        valuation
            .evaluate(0, 1e-10)
            .unwrap()
            .gradient(&checker.queries[0].expr, checker.model.initial[0], |_| true)
            .unwrap()
    })
}

/// Compares the gradient with central differences.
pub fn agrees(checker: &Checker, point: [f64; 2]) -> Result<(), String> {
    const STEP: f64 = 1e-5;
    let value = |point: [f64; 2]| number(checker, &point, 1e-10).value;
    if value(point).is_infinite() {
        return gradient(checker, &point)
            .map_or(Ok(()), |found| Err(format!("an infinite value has the gradient {found:?}")));
    }
    let found = gradient(checker, &point).ok_or("no gradient")?;
    let expected = [[STEP, 0.0], [0.0, STEP]]
        .map(|[dp, dq]| (value([point[0] + dp, point[1] + dq]) - value([point[0] - dp, point[1] - dq])) / (2.0 * STEP));
    let is_close = found
        .iter()
        .zip(expected)
        .all(|(found, expected)| (found - expected).abs() <= 1e-5 * (expected.abs() + value(point).abs()) + 1e-9);
    if is_close { Ok(()) } else { Err(format!("{found:?}, not {expected:?}")) }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), ..ProptestConfig::default() })]

    #[test]
    fn gradients_of_every_kind_of_property_match_differences(model in random_model::any_kind(), maximise: bool) {
        let composite = r#"p * filter(avg, P?=? [ F<=2 "target" ]) - 2 * filter(sum, R?=? [ C<=2 ]) / (1 + P?=? [ G "safe" ])"#;
        for property in model.properties().into_iter().chain([composite]) {
            let property = property.replace("?=", if maximise { "max=" } else { "min=" });
            let verdict = agrees(&checker(&model.text(), &["p", "q"], &property), [0.4371, 0.6183]);
            prop_assert!(verdict.is_ok(), "{property}: {verdict:?}\n{}", model.text());
        }
    }

    #[test]
    fn gradients_of_rewards_of_both_signs_match_differences(model in random_model::with_losses(), maximise: bool) {
        for property in model.properties().into_iter().filter(|own| own.starts_with('R')) {
            let checker = checker(&model.text(), &["p", "q"], &property.replace("?=", if maximise { "max=" } else { "min=" }));
            if super::answer(&checker, &[0.4371, 0.6183], 1e-10).is_ok() {
                let verdict = agrees(&checker, [0.4371, 0.6183]);
                prop_assert!(verdict.is_ok(), "{property}: {verdict:?}\n{}", model.text());
            }
        }
    }
}

#[test]
fn gradients_hold_where_cycles_are_iterated_and_walks_are_retraced_from_checkpoints() {
    let model = "ctmc const double p; const double q;
        module a w : [0..7]; [] w<7 -> p : (w'=w+1); [] w>0 -> q*w : (w'=w-1); endmodule
        module b = a [w=x] endmodule module c = a [w=y] endmodule module d = a [w=z] endmodule";
    for property in ["S=? [ w+x>=9 ]", "P=? [ y<6 U w+x>=9 ]", "P=? [ F<=70 w+x>=12 ]"] {
        assert_eq!(agrees(&checker(model, &["p", "q"], property), [1.5, 0.7]), Ok(()), "{property}");
    }
}

/// The first and second derivative by the only parameter, in a box that reaches up from `nominal`.
#[track_caller]
fn assert_expands_to(checker: &Checker, nominal: f64, expected: [f64; 2]) {
    let (expr, region, monitor) = (&checker.queries[0].expr, &[Interval::new(nominal, 0.1)], &Monitor::default());
    let target = Target { checker, query: 0, expr, region, precision: 1e-6, monitor };
    let expansion = expand(&target, &[vec![nominal]]).unwrap().remove(0).expansion;
    let found = [expansion.gradient()[0], expansion.hessian().next().unwrap()[0]];
    let is_close = found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-6);
    assert!(is_close, "{found:?}, not {expected:?} at {nominal}");
}

/// Up to time 3 the state survives with probability `exp(-3p)`, and lasts `3 - 9p/2 + 9p²/2 - ...`.
#[test]
fn a_rate_too_slow_to_move_the_value_still_has_its_derivatives() {
    let model = "ctmc const double p; module m x : bool; [] !x -> p : (x'=true); endmodule rewards !x : 1; endrewards";
    for (property, expected) in [("P=? [ G<=3 !x ]", [-3.0, 9.0]), ("R=? [ C<=3 ]", [-4.5, 9.0])] {
        let checker = checker(model, &["p"], property);
        for nominal in [0.0, 1e-13, 1e-8] {
            assert_expands_to(&checker, nominal, expected);
        }
        assert!((gradient(&checker, &[1e-18]).unwrap()[0] - expected[0]).abs() < 1e-6, "{property}");
    }
}

#[test]
fn a_reward_of_zero_still_has_its_derivative() {
    let model = "ctmc const double p; module m x : bool; [] !x -> 1 : (x'=true); endmodule rewards x : p; endrewards";
    assert_expands_to(&checker(model, &["p"], "R=? [ C<=3 ]"), 0.0, [2.0 + (-3.0_f64).exp(), 0.0]);
}
