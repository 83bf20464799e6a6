use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::partition::partition;
use super::*;
use crate::base::Monitor;
use crate::check::QueryValue;
use crate::check::tests::{answer, checker, number, random_model};
use crate::graph::Direction;

/// A range inside 0..1 in tenths, which often touches an end.
fn range() -> impl Strategy<Value = Interval> {
    (-3..10_i32, 1..8_i32).prop_map(|(low, width)| {
        Interval::new(f64::from(low.max(0)) / 10.0, f64::from((low.max(0) + width).min(10)) / 10.0)
    })
}

/// The corners of a box, and a grid inside it.
fn samples(region: &[Interval]) -> impl Iterator<Item = [f64; 2]> {
    let along =
        |range: Interval| [range.low, range.low + 0.37 * range.width(), range.low + 0.81 * range.width(), range.high];
    let (ps, qs) = (along(region[0]), along(region[1]));
    ps.into_iter().flat_map(move |p| qs.map(|q| [p, q]))
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), cases: 150, ..ProptestConfig::default() })]

    #[test]
    fn no_point_falls_outside_an_enclosure_and_small_boxes_are_tight(model in random_model::any_kind(), root in [range(), range()], maximise: bool) {
        let monitor = Monitor::default();
        for property in model.properties().into_iter() {
            let property = property.replace("?=", if maximise { "max=" } else { "min=" });
            let checker = Arc::new(checker(&model.text(), &["p", "q"], &property));
            let region_checker = RegionChecker::new(&checker, 0, &root.to_vec(), 1e-8, &monitor).unwrap();
            let enclose = |region: &[Interval]| [Direction::Min, Direction::Max].map(|side| region_checker.bound(&checker.queries[0].expr, region, side).unwrap());
            let [low, high] = enclose(&root);
            // Where all of a row's weights are 0, the model is not valid.
            for found in samples(&root).filter_map(|point| answer(&checker, &point, 1e-9).ok()).flat_map(|found| found.value.estimates()) {
                prop_assert!(low <= found.range.high && found.range.low <= high, "{property}: {found:?} outside {low}..{high}\n{}", model.text());
            }
            let speck = root.map(|range| Interval::new(range.middle() - 1e-7, range.middle() + 1e-7));
            let ([low, high], value) = (enclose(&speck), number(&checker, &root.map(Interval::middle), 1e-9).value);
            let is_game_with_delay = model.kind == crate::ModelType::Mdp && (property.contains('X') || property.contains(">=2") || value.is_infinite());
            prop_assert!(is_game_with_delay || low == high || high - low <= 1e-3 * value, "{property}: {low}..{high} around {value}\n{}", model.text());
        }
    }

    #[test]
    fn no_point_is_on_the_wrong_side_of_a_verdict(model in random_model::any_kind(), root in [range(), range()], which in 0..4_usize) {
        let property = [r#"P>=0.5 [ F "target" ]"#, r#"P<0.4 [ "safe" U<=3 "target" ]"#, r#"R<=6 [ C<=3 ] & !P>=1 [ G "safe" ]"#, r#"R>2*p [ F "target" ]"#][which];
        let (checker, monitor) = (Arc::new(checker(&model.text(), &["p", "q"], property)), Monitor::default());
        let region_checker = RegionChecker::new(&checker, 0, &root.to_vec(), 1e-8, &monitor).unwrap();
        let domain = Domain { root: root.to_vec(), levels: vec![crate::base::Levels::Continuous; 2], max_boxes: 30, monitor: &monitor };
        let bound = |region: &[Interval], side| region_checker.bound(&checker.queries[0].expr, region, side);
        let judge = |region: &[Interval]| Ok(if bound(region, Direction::Min)? != 0.0 { (Verdict::Safe, None) } else if bound(region, Direction::Max)? == 0.0 { (Verdict::Unsafe, None) } else { (Verdict::Unknown, domain.split_where_it_matters(region, |_| 1.0)) });
        let map = partition(&domain, 0.95, judge).unwrap();
        prop_assert!((map.parts.iter().map(|part| part.2).sum::<f64>() - 1.0).abs() < 1e-9);
        for (region, verdict, _) in map.parts.iter().filter(|part| part.1 != Verdict::Unknown) {
            for found in samples(region).filter_map(|point| answer(&checker, &point, 1e-9).ok()).filter(|found| !found.undecided) {
                prop_assert_eq!(found.value, QueryValue::Truth(*verdict == Verdict::Safe), "{} in {:?}\n{}", property, region, model.text());
            }
        }
    }
}

#[test]
fn a_row_that_is_invalid_at_some_corners_is_still_enclosed() {
    let model = "dtmc const double p; const double q; module m s : [0..3]; [] s=0 -> p : (s'=1) + q : (s'=2) + 1-p-q : (s'=3); endmodule";
    let (checker, monitor, root) =
        (Arc::new(checker(model, &["p", "q"], "P=? [ F s=1 ]")), Monitor::default(), vec![Interval::new(0.2, 0.8); 2]);
    let region_checker = RegionChecker::new(&checker, 0, &root, 1e-8, &monitor).unwrap();
    let [low, high] = [Direction::Min, Direction::Max]
        .map(|side| region_checker.bound(&checker.queries[0].expr, &root, side).unwrap());
    assert!(0.0 < low && low <= 0.2 && (0.8..0.81).contains(&high), "{low}..{high}");
}
