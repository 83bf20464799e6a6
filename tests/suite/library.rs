//! The typed library. The expected values are closed forms.

use std::time::Duration;

use refract::sprs::{CsMat, TriMat};
use refract::{
    ErrorKind, Format, Loader, Model, ModelType, Monitor, ParameterRange, Result, ResultsForm, SearchStatus, Value,
};

use crate::support::Folder;

/// A gambler who wins a unit with probability p, and stops at 0 or at N.
const GAMBLER: &str = "dtmc const int N; const double p; const bool unused = true;
    module m c : [0..N] init 1; [] c>0 & c<N -> p : (c'=c+1) + 1-p : (c'=c-1); [] c=0 | c=N -> true; endmodule
    label \"rich\" = c=N; rewards true : 1; endrewards";
const WINS: &str = "P=? [ F \"rich\" ]";

/// Reaches s=2 with probability p*q.
const TWO_STEPS: &str = "dtmc const double p = 0.5; const double q = 0.5; module m s : [0..3];
    [] s=0 -> p : (s'=1) + 1-p : (s'=3); [] s=1 -> q : (s'=2) + 1-q : (s'=3); [] s>1 -> true; endmodule";

fn gambler(p: f64) -> Model {
    Model::parse(GAMBLER).unwrap().with_constant("N", 10).with_constant("p", p)
}

fn chance_to_win(p: f64, capital: i32) -> f64 {
    let odds = (1.0 - p) / p;
    (1.0 - odds.powi(capital)) / (1.0 - odds.powi(10))
}

fn matrix(shape: (usize, usize), entries: &[(usize, usize, f64)]) -> CsMat<f64> {
    let mut triplets = TriMat::new(shape);
    for &(row, column, value) in entries {
        triplets.add_triplet(row, column, value);
    }
    triplets.to_csr()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!(found == expected || (found - expected).abs() <= relative * expected.abs(), "{found} for {expected}");
}

#[track_caller]
fn assert_value(model: &Model, property: &str, expected: f64) {
    assert_close(model.check(property).unwrap().value.as_f64().unwrap(), expected, 1e-6);
}

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(result: Result<T>, phrase: &str) {
    let error = result.unwrap_err();
    let text = format!("{} {:?}", error.message(), error.hints());
    assert!(text.contains(phrase) && !text.contains("--") && error.kind() != ErrorKind::Internal, "{text}");
}

#[test]
fn a_property_has_a_value_in_every_state_in_the_order_of_the_matrix() {
    let model = gambler(0.4);
    assert_value(&model, WINS, chance_to_win(0.4, 1));
    assert_eq!(model.check("P<0.5 [ F \"rich\" ]").unwrap().value.as_bool(), Some(true));
    let states = model.state_values(WINS).unwrap();
    assert_eq!(states.variables["c"], Vec::from_iter(0..=10));
    for capital in 0..=10 {
        assert_close(states.values[capital], chance_to_win(0.4, capital as i32), 1e-6);
        assert!(states.errors[capital] <= 1e-6 * states.values[capital]);
    }
    assert_eq!(model.matrix().unwrap().labels["rich"], [10]);
    let truths = model.state_values("P>0.5 [ F \"rich\" ] | c=0").unwrap().values;
    assert_eq!(truths, [1, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1].map(f64::from));
    let bounded = model.state_values("P=? [ F<=2 \"rich\" ]").unwrap().values;
    assert!(bounded[7] == 0.0 && (bounded[8] - 0.16).abs() < 1e-12);
    assert_eq!(model.state_values("R=? [ F \"rich\" ]").unwrap().values[9..], [f64::INFINITY, 0.0]);
}

#[test]
fn a_function_has_values_in_batches_and_a_gradient() {
    let wins = gambler(0.5).function(WINS, &["p"]).unwrap();
    let points: Vec<[f64; 1]> = (1..400).filter(|&step| step != 200).map(|step| [f64::from(step) / 400.0]).collect();
    for (found, [p]) in wins.values(&points).unwrap().iter().zip(&points) {
        assert_close(found.value, chance_to_win(*p, 1), 1e-6);
    }
    assert_eq!(wins.value(&[0.0]).unwrap().value, 0.0);
    assert_eq!(wins.values(&[[0.5]; 0]).unwrap(), []);
    let difference = (chance_to_win(0.400001, 1) - chance_to_win(0.399999, 1)) / 2e-6;
    assert_close(wins.gradient(&[0.4]).unwrap()[0], difference, 1e-5);

    let product = Model::parse(TWO_STEPS).unwrap().function("2 * P=? [ F s=2 ] + q", &["q", "p"]).unwrap();
    let gradient = product.gradient(&[0.25, 0.75]).unwrap();
    assert_close(gradient[0], 2.5, 1e-9);
    assert_close(gradient[1], 0.5, 1e-9);
    let cancelling = Model::parse(TWO_STEPS).unwrap().function("P=? [ F s=2 ] - p*q", &["p", "q"]).unwrap();
    assert!(cancelling.value(&[0.3, 0.7]).unwrap().warnings[0].contains("loses precision"));
}

#[test]
fn a_function_that_counts_states_sees_which_are_reachable() {
    let count = Model::parse(TWO_STEPS).unwrap().function("filter(count, true)", &["p"]).unwrap();
    assert_eq!(count.values(&[[0.5], [0.0]]).unwrap().iter().map(|own| own.value).collect::<Vec<_>>(), [4.0, 2.0]);
}

#[test]
fn a_function_refuses_what_is_not_one_number_or_not_a_valid_point() {
    let model = gambler(0.4);
    assert_fails(model.function("P>0.5 [ F \"rich\" ]", &["p"]), "true or false");
    assert_fails(model.function("filter(range, c)", &["p"]), "one number");
    assert_fails(model.function(WINS, &["N"]), "shapes the state space");
    assert_fails(model.function(WINS, &["p", "p"]), "twice");
    let wins = model.function(WINS, &["p"]).unwrap();
    assert_fails(wins.values(&[[0.5], [1.5]]), "p=1.5");
    assert_fails(wins.value(&[f64::NAN]), "finite");
    assert_fails(wins.value(&[0.5, 0.5]), "2 values, not 1");
    assert_fails(wins.gradient(&[0.0]), "no gradient");
}

#[test]
fn constants_are_checked_against_their_types() {
    assert_fails(Model::parse(GAMBLER).unwrap().check(WINS), "has no value");
    assert_fails(gambler(0.4).with_constant("N", 2.5).check(WINS), "an integer");
    assert_fails(gambler(0.4).with_constant("unused", 1).check(WINS), "true or false");
    assert_fails(gambler(0.4).with_constant("q", 1).check(WINS), "no constant `q`");
    assert_fails(gambler(0.4).with_sweep("p", [0.1, 0.2]).check(WINS), "takes one value");
    assert_fails(gambler(0.4).with_sweep("p", [0.1; 0]).check_all(WINS), "no values");
    assert_fails(gambler(0.4).check("true; false"), "2 properties");
    assert_fails(gambler(0.4).check_all(""), "no property");
    assert_fails(gambler(0.4).with_precision(2.0).check(WINS), "`precision` is 2");
    assert_fails(gambler(0.4).with_max_states(3).check(WINS), "more than 3 states");
}

#[test]
fn a_sweep_skips_its_invalid_points_and_sees_a_properties_file() {
    let folder = Folder::with(&[("m.props", "const int k; \"soon\": P=? [ F<=k c=0 ];")]);
    let model = gambler(0.4).with_properties(folder.path("m.props")).unwrap().with_constant("k", 1);
    let report = model.with_sweep("p", [0.25, 2.0]).check_all("\"soon\"").unwrap();
    assert_close(report.results[0].value.as_f64().unwrap(), 0.75, 1e-9);
    assert_eq!(report.skipped[0].constants["p"], Value::from(2.0));
}

#[test]
fn a_ctmc_is_the_same_from_its_rates_and_from_its_generator_in_either_storage() {
    let rates = matrix((2, 2), &[(0, 1, 1.0), (1, 0, 3.0)]);
    let generator = matrix((2, 2), &[(0, 0, -1.0), (0, 1, 1.0), (1, 0, 3.0), (1, 1, -3.0)]);
    for given in [&rates, &generator, &generator.to_csc()] {
        let builder = Model::from_matrix(given.view(), ModelType::Ctmc).label("down", [1]);
        let model = builder.row_rewards("repairs", [0.0, 1.0]).build().unwrap();
        assert_value(&model, "S=? [ \"down\" ]", 0.25);
        assert_value(&model, "R{\"repairs\"}=? [ S ]", 0.75);
        let exported = model.matrix().unwrap();
        assert!(exported.matrix == rates && exported.warnings.concat().contains("no initial state"));
    }
}

#[test]
fn an_mdp_has_a_row_for_each_choice() {
    let rows = matrix((3, 2), &[(0, 0, 0.5), (0, 1, 0.5), (1, 1, 1.0), (2, 1, 1.0)]);
    let builder = Model::from_matrix(rows.view(), ModelType::Mdp).row_starts([0, 2, 3]).initial_states([0]);
    let model = builder.row_rewards("cost", [1.0, 3.0, 0.0]).state_rewards("cost", [0.25, 0.0]).build().unwrap();
    assert_value(&model, "Rmin=? [ F x=1 ]", 2.5);
    assert_value(&model, "Rmax=? [ F x=1 ]", 3.25);

    let folder = Folder::with(&[]);
    assert_eq!(model.save(folder.path("m.drn")).unwrap().files, [folder.path("m.drn")]);
    assert_value(&Model::load(folder.path("m.drn")).unwrap(), "Rmin=? [ F x=1 ]", 2.5);
    assert_value(&Loader::new(folder.path("m.drn")).initial_states("1").load().unwrap(), "Rmin=? [ F x=1 ]", 0.0);
}

#[test]
fn a_matrix_that_is_no_model_is_refused() {
    let build = |shape, entries: &[_], kind| Model::from_matrix(matrix(shape, entries).view(), kind).build();
    assert_fails(build((2, 2), &[(0, 1, 0.9), (1, 1, 1.0)], ModelType::Dtmc), "0.9");
    assert_fails(build((2, 2), &[(0, 1, f64::NAN)], ModelType::Ctmc), "NaN");
    assert_fails(build((2, 2), &[(0, 1, -1.0)], ModelType::Ctmc), "-1");
    assert_fails(build((3, 2), &[(0, 1, 1.0)], ModelType::Mdp), "3 by 2");
    assert_fails(build((0, 0), &[], ModelType::Dtmc), "no states");

    let rows = matrix((3, 2), &[(0, 1, 1.0), (2, 1, 1.0)]);
    let mdp = Model::from_matrix(rows.view(), ModelType::Mdp);
    assert_fails(mdp.clone().row_starts([0, 2, 3]).build(), "row 1");
    assert_fails(mdp.row_starts([0, 4, 3]).build(), "does not fit");
    let step = matrix((1, 1), &[(0, 0, 1.0)]);
    let chain = Model::from_matrix(step.view(), ModelType::Dtmc);
    assert_fails(chain.clone().label("goal", [1]).build(), "\"goal\"");
    assert_fails(chain.clone().state_rewards("r", [1.0, 2.0]).build(), "2 values, not 1");
    assert_fails(chain.state_rewards("r", [f64::INFINITY]).build(), "finite");
}

#[test]
fn searches_find_the_best_values_and_write_them() {
    let (model, folder) = (Model::parse(TWO_STEPS).unwrap(), Folder::with(&[]));
    let repair = model.repair("P>=0.64 [ F s=2 ]").parameter("p", 0.0..=1.0).parameter("q", 0.0..=1.0);
    let report = repair.clone().margin(0.0).prove(0.05).output(folder.path("out.pm")).run().unwrap();
    assert_close(report.cost.0, 0.18, 1e-4);
    assert!((0.95 * 0.18..=0.18).contains(&report.cost_lower_bound.unwrap().0));
    assert_close(Model::load(folder.path("out.pm")).unwrap().check("p*q").unwrap().value.as_f64().unwrap(), 0.64, 1e-4);
    assert_close(repair.clone().weight("q", 0.0).run().unwrap().cost.0, 0.14 * 0.14, 1e-3);
    assert_eq!(repair.clone().constraint("p+q<=1.5").run().unwrap().search.status, SearchStatus::Infeasible);
    assert_fails(repair.prove(2.0).run(), "`prove` is 2");

    let best = model.synth().parameter("p", 0.0..=1.0).parameter("q", 0.0..=1.0).constraint("p+q<=1");
    assert_close(best.maximize("P=? [ F s=2 ]").seed(1).run().unwrap().search.objective.unwrap().0, 0.25, 1e-5);
    let fewest = gambler(0.5).synth().require("P<0.19 [ F \"rich\" ]").parameter("N", 2..=20).minimize("N");
    assert_eq!(fewest.run().unwrap().search.valuation["N"], Value::Int(6));
}

#[test]
fn bounds_regions_and_simulation_agree_with_the_product() {
    let model = Model::parse(TWO_STEPS).unwrap();
    let bounds =
        model.bounds("P=? [ F s=2 ]").parameter("p", ParameterRange::percent(10.0)).guaranteed().run().unwrap();
    let [low, high] = bounds.results[0].bounds.guaranteed.unwrap();
    assert!((0.22..=0.225).contains(&low.0) && (0.275..=0.28).contains(&high.0));

    let map = model.regions("P>=0.25 [ F s=2 ]").parameter("p", 0.0..=1.0).parameter("q", 0.0..=1.0).run().unwrap();
    let safe = 0.75 + 0.25 * 0.25_f64.ln();
    assert!(map.safe <= safe && safe <= map.safe + map.unknown && map.unknown <= 0.05);

    let [low, high] = model.simulate("P=? [ F s=2 ]").abs_error(0.01).seed(1).run().unwrap().results[0].interval;
    assert!(low.0 <= 0.25 && 0.25 <= high.0 && high.0 - low.0 <= 0.02);
    assert_fails(model.simulate("P=? [ F s=2 ]").rel_error(2.0).run(), "`rel_error` is 2");
}

#[test]
fn a_box_may_be_lopsided_and_have_further_sizes() {
    let model = Model::parse(TWO_STEPS).unwrap();
    let bounds = model.bounds("P=? [ F s=2 ]").parameter("p", ParameterRange::percent_between(-2.0, 6.0));
    let report = serde_json::to_value(bounds.clone().imprecision(20.0).run().unwrap()).unwrap();
    let result = &report["results"][0];
    for (range, [low, high]) in [(result, [0.245, 0.265]), (&result["boxes"][0], [0.2, 0.3])] {
        assert_close(range["linear"][0].as_f64().unwrap(), low, 1e-9);
        assert_close(range["linear"][1].as_f64().unwrap(), high, 1e-9);
    }
    assert_fails(bounds.imprecision(-1.0).run(), "`imprecision` is -1");
}

#[test]
fn a_fraction_cancels_exactly() {
    let text = "dtmc const double p; const int n = 1; module m s : [0..2];
        [] s=0 -> 3*p : (s'=1) + 1-3*p : (s'=2); endmodule";
    let model = Model::parse(text).unwrap().with_fraction("p", 1, 3);
    let size = model.build().unwrap();
    assert_eq!((size.model.states, size.deadlocks), (Some(2), 1));
    assert_fails(model.clone().with_fraction("p", 1, 0).build(), "denominator");
    assert_fails(model.with_fraction("n", 1, 2).build(), "`double`");
}

#[test]
fn results_are_exported_in_prisms_forms() {
    let folder = Folder::with(&[]);
    let checks = Model::parse(TWO_STEPS).unwrap().with_sweep("p", [0.5, 1.0]).checks("P>0.4 [ F s=2 ]");
    checks.export_results(folder.path("out.csv"), ResultsForm::CsvList).run().unwrap();
    assert_eq!(folder.read("out.csv").replace(' ', ""), "p,Result\n0.5,false\n1,true\n");
}

#[test]
fn a_conversion_keeps_parameters_or_takes_the_jumps_of_a_ctmc() {
    let folder = Folder::with(&[]);
    let open = Model::parse(TWO_STEPS).unwrap().convert(folder.path("m.txt")).format(Format::Json).parameter("p");
    assert_eq!(open.run().unwrap().parameters, ["p"]);
    let read = Loader::new(folder.path("m.txt")).format(Format::Json).load().unwrap();
    assert_value(&read.with_constant("p", 0.2), "P=? [ F s=2 ]", 0.1);

    let race = Model::parse("ctmc module m s : [0..2]; [] s=0 -> 1 : (s'=1) + 3 : (s'=2); endmodule").unwrap();
    race.convert(folder.path("jumps.json")).embedded().run().unwrap();
    assert_value(&Model::load(folder.path("jumps.json")).unwrap(), "P=? [ F<=1 s=2 ]", 0.75);
    let rate = race.convert(folder.path("steps.json")).uniformised().run().unwrap().uniformisation_rate.unwrap();
    assert_value(&Model::load(folder.path("steps.json")).unwrap(), "P=? [ F<=1 s=2 ]", 3.0 / rate);
}

#[test]
fn a_search_spans_several_models_and_keeps_their_matrices_apart() {
    let model = Model::parse(TWO_STEPS).unwrap();
    let coin = |heads: f64| {
        let step = matrix((3, 3), &[(0, 1, heads), (0, 2, 1.0 - heads), (1, 1, 1.0), (2, 2, 1.0)]);
        Model::from_matrix(step.view(), ModelType::Dtmc).initial_states([0]).build().unwrap()
    };
    let search = (model.synth().parameter("p", 0.0..=1.0).maximize("P=? [ F s=2 ]").seed(1))
        .further_model(model.clone().with_constant("q", 0.8).search_part().require("P<=0.2 [ F s=2 ]"))
        .further_model(coin(0.25).search_part().maximize("P=? [ F x=1 ]"))
        .further_model(coin(0.5).search_part().maximize("P=? [ F x=1 ]"));
    let found = search.run().unwrap().search;
    assert_close(found.valuation["p"].as_f64().unwrap(), 0.25, 1e-3);
    assert_close(found.objective.unwrap().0, 0.125 + 0.25 + 0.5, 1e-3);
}

#[test]
fn a_computation_stops_when_it_is_cancelled_or_out_of_time() {
    let monitor = Monitor::default();
    monitor.cancel();
    assert_eq!(gambler(0.4).with_monitor(monitor).check(WINS).unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(gambler(0.4).with_timeout(Duration::ZERO).check(WINS).unwrap_err().kind(), ErrorKind::Limit);
}
