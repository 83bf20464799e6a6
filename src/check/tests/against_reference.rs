use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::reference::Reference;
use super::{answer, checker, number, random_model};
use crate::check::checker::SolvedLeaf;
use crate::{ErrorKind, ModelType};

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn every_kind_of_property_encloses_the_reference(model in random_model::any_kind(), maximise: bool) {
        let (text, expected) = (model.text(), Reference { model: &model, maximise }.values());
        for (property, expected) in model.properties().into_iter().zip(expected) {
            let property = property.replace("?=", if maximise { "max=" } else { "min=" });
            // The same in the initial state alone, and in all states at once.
            for property in [format!("filter(state, {property}, \"init\")"), property] {
                let found = number(&checker(&text, &[], &property), &[], 1e-6);
                let slack = 1e-11 * (1.0 + expected);
                let agrees = found.value == expected || expected.is_finite() && (found.value - expected).abs() <= found.error() + slack;
                prop_assert!(agrees && found.is_within(1e-6), "{property}: {found:?}, not {expected}\n{text}");
                prop_assert_eq!(found.value == 0.0, expected.abs() < 1e-13, "{}\n{}", property, text);
            }
        }
    }

    #[test]
    fn rewards_of_both_signs_enclose_the_reference(model in random_model::with_losses(), maximise: bool) {
        let (text, expected) = (model.text(), Reference { model: &model, maximise }.values());
        for (property, expected) in model.properties().into_iter().zip(expected).filter(|(own, _)| own.starts_with('R')) {
            let property = property.replace("?=", if maximise { "max=" } else { "min=" });
            let checker = checker(&text, &[], &property);
            // Only a cycle that loses for ever can leave an unbounded reward without a value.
            if let Err(error) = answer(&checker, &[], 1e-6) {
                prop_assert!(error.kind() == ErrorKind::Unsupported && (property.contains('F') || property.contains("C ]")), "{error}");
                continue;
            }
            let found = number(&checker, &[], 1e-6);
            let agrees = found.value == expected || (found.value - expected).abs() <= found.error() + 1e-6 * (1.0 + expected.abs());
            prop_assert!(agrees && found.error() < 1e-5 * (1.0 + found.value.abs()), "{property}: {found:?}, not {expected}\n{text}");
        }
    }

    /// A strategy is given only once its own chain has been solved, and found to have the optimal value.
    #[test]
    fn every_kind_of_property_has_a_strategy(
        model in prop_oneof![random_model::any_of(&[ModelType::Mdp]), random_model::with_losses()],
        maximise: bool,
    ) {
        let with_memory = [
            r#"P?=? [ (G F "target") & (G F !"safe") ]"#,
            r#"P?=? [ (G F "target") => (G ("safe" | (X "safe"))) ]"#,
            r#"P?=? [ "safe" U^{rew<=5,steps>=2} "target" ]"#,
            r#"T?=? [ F ("target" & (X !"safe")) ]"#,
        ];
        for property in model.properties().into_iter().chain(with_memory).filter(|_| model.kind == ModelType::Mdp) {
            let property = property.replace("?=", if maximise { "max=" } else { "min=" });
            let checker = checker(&model.text(), &[], &property);
            if answer(&checker, &[], 1e-6).is_ok() {
                let strategy = checker.with_scratch(|scratch| checker.at(&[], scratch, &Default::default())?.strategy(0, 1e-6));
                prop_assert!(strategy.is_ok(), "{property}: {:?}\n{}", strategy.err(), model.text());
            }
        }
    }

    #[test]
    fn simd_lanes_give_the_bits_that_the_scalar_path_gives(mut model in random_model::any_kind(), points in prop::collection::vec([0.01..0.99, 0.01..0.99], 6)) {
        // Lanes serve models without cycles.
        for (own, state) in model.states.iter_mut().enumerate() {
            state.choices.iter_mut().flat_map(|choice| &mut choice.branches).for_each(|(target, ..)| *target = own.max(*target));
        }
        let (points, monitor): (Vec<Vec<f64>>, _) = (points.into_iter().map(Vec::from).collect(), crate::Monitor::default());
        for property in [r#"Pmax=? [ F "target" ]"#, r#"Rmin=? [ F "target" ]"#] {
            let checker = checker(&model.text(), &["p", "q"], property);
            for (point, ahead) in points.iter().zip(checker.solve_ahead(&points, &monitor)) {
                prop_assert_eq!(ahead.0, [SolvedLeaf { query: 0, leaf: 0, estimates: vec![number(&checker, point, 1e-6)] }]);
            }
        }
    }

    #[test]
    fn a_valuation_that_changes_the_graph_gives_what_building_afresh_gives(model in random_model::any_of(&[crate::ModelType::Ctmc]), p in 0..2_u8) {
        let text = model.text();
        for property in model.properties() {
            let property = property.replace("?=", "=");
            let symbolic = checker(&text, &["p"], &property);
            // Plans for an inner point first, which must not be reused.
            number(&symbolic, &[0.5], 1e-9);
            let found = number(&symbolic, &[f64::from(p)], 1e-9).value;
            let expected = number(&checker(&text.replace("p = 0.5", &format!("p = {p}")), &[], &property), &[], 1e-9).value;
            prop_assert!(found == expected || (found / expected - 1.0).abs() < 1e-8, "{property}: {found}, not {expected}\n{text}");
        }
    }
}
