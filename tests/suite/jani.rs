//! JANI, read and written. In `formats/samples/shelves.jani` shelf 0 is full first if it gets two of three boxes,
//! which happens with `p²(3-2p)`. That takes `2+2p(1-p)` trips in the mean.

use std::fs;

use serde_json::{Value, json};

use crate::support::{Folder, assert_near, project};

fn shelves() -> String {
    fs::read_to_string(project("formats/samples/shelves.jani")).unwrap()
}

fn left_first(p: f64) -> f64 {
    p * p * (3.0 - 2.0 * p)
}

#[test]
fn a_model_keeps_its_results_and_its_constants_through_both_languages() {
    let folder = Folder::with(&[("m.jani", &shelves())]);
    folder.report(&["convert", "m.jani", "m.prism"], 0);
    folder.report(&["convert", "m.prism", "back.jani", "--props", "m.props"], 0);
    for files in [&["m.jani"][..], &["m.prism", "m.props"], &["back.jani"]] {
        for (constants, p) in [(&[][..], 0.25), (&["--const", "left=0.6"], 0.6)] {
            let report = folder.report(&[&["check"], files, constants].concat(), 0);
            assert_near(&report["results"][0]["value"], left_first(p), 1e-12);
            assert_near(&report["results"][1]["value"], 2.0 + 2.0 * p * (1.0 - p), 1e-12);
        }
    }
}

#[test]
fn other_properties_beside_the_output_are_not_replaced() {
    let folder = Folder::with(&[("m.jani", &shelves()), ("m.props", "// Mine\n")]);
    folder.fails(&["convert", "m.jani", "m.prism"], 2, &["m.props"]);
    assert!(folder.read("m.props") == "// Mine\n" && !folder.path("m.prism").exists());
}

#[test]
fn what_the_other_language_cannot_say_is_not_written_as_something_else() {
    let bounded = shelves().replace(r#""op": "U","#, r#""op": "U", "step-bounds": {"upper": 2},"#);
    let timed = bounded.replace("dtmc", "ctmc").replace(r#""destinations""#, r#""rate": {"exp": 1}, "destinations""#);
    let folder = Folder::with(&[
        ("timed.jani", &timed.replace("mean_trips", "resting")),
        ("m.jani", &shelves()),
        ("two.props", "P=? [ F^{steps>=3,steps<=4} shelf=1 ]"),
    ]);
    folder.report(&["convert", "timed.jani", "timed.prism"], 0);
    let properties = folder.read("timed.props");
    assert!(properties.starts_with("// ") && properties.contains("steps<=2"), "{properties}");
    assert!(!properties.contains("\"resting\":"), "{properties}");
    let report = folder.report(&["convert", "m.jani", "two.jani", "--props", "two.props"], 0);
    assert!(report["warnings"].to_string().contains("two bounds"), "{report}");
}

#[test]
fn a_reward_that_is_written_as_its_mean_is_named() {
    let uneven = r#"{"ref": "shelf", "value": 1}, {"ref": "trips", "value": 5, "index": 2}"#;
    let folder = Folder::with(&[("m.jani", &shelves().replace(r#"{"ref": "shelf", "value": 1}"#, uneven))]);
    folder.fails(&["check", "m.jani", "--pf", "P=? [ F^{rew{\"trips\"}<=2} resting ]"], 3, &["destination"]);
    for file in ["out.jani", "out.prism", "out.tra"] {
        let report = folder.report(&["convert", "m.jani", file], 0);
        assert!(report["warnings"].to_string().contains("its mean"), "{report}");
    }
}

/// Each of two modules adds to `sum` once, by one of three equally fast edges. Every step earns 1.
#[test]
fn modules_that_share_a_variable_keep_their_meaning_in_prisms_language() {
    let automaton = |name: &str, step: u8, is_random: bool| {
        let add = |step: u8| json!([{"ref": "sum", "value": {"op": "+", "left": "sum", "right": step}}, {"ref": "steps", "value": 1}]);
        let half = |step| json!({"location": "off", "probability": {"exp": 0.5}, "assignments": add(step)});
        let edge = |rate: u8, action: Value, step: u8| {
            let destinations = [half(step - u8::from(is_random)), half(step + u8::from(is_random))];
            json!({"location": "on", "rate": {"exp": rate}, "action": action, "destinations": destinations})
        };
        json!({"name": name, "locations": [{"name": "on"}, {"name": "off"}], "initial-locations": ["on"],
               "edges": [edge(1, json!("go"), step), edge(1, json!("go"), step + 3), edge(1, Value::Null, 3 * step)]})
    };
    for (is_random, phrase) in [(false, "module shared"), (true, "flattened")] {
        let partner =
            json!({"location": "on", "rate": {"exp": 1}, "action": "go", "destinations": [{"location": "on"}]});
        let model = json!({
            "jani-version": 1, "name": "sum", "type": "ctmc", "actions": [{"name": "go"}],
            "variables": [{"name": "sum", "type": "int", "initial-value": 0},
                          {"name": "steps", "type": "real", "transient": true, "initial-value": 0}],
            "automata": [automaton("a", 1, is_random), automaton("b", 2, false),
                         {"name": "c", "locations": [{"name": "on"}], "initial-locations": ["on"], "edges": [partner]}],
            "system": {"elements": [{"automaton": "a"}, {"automaton": "b"}, {"automaton": "c"}],
                       "syncs": [{"synchronise": ["go", null, "go"]}, {"synchronise": [null, "go", "go"]}]},
        });
        let folder = Folder::with(&[("m.jani", &model.to_string())]);
        let warnings = folder.report(&["convert", "m.jani", "m.prism"], 0)["warnings"].to_string();
        assert!(warnings.contains(phrase) && !folder.read("m.prism").contains("global"), "{warnings}");
        // The sum is least if both take their first edge.
        let properties =
            format!("R{{\"steps\"}}=? [ F \"deadlock\" ]; P=? [ F \"deadlock\" & sum={} ]", 3 - u8::from(is_random));
        let report = folder.report(&["check", "m.prism", "--pf", &properties], 0);
        assert_near(&report["results"][0]["value"], 2.0, 1e-9);
        assert_near(&report["results"][1]["value"], if is_random { 1.0 / 18.0 } else { 1.0 / 9.0 }, 1e-9);
    }
}

#[test]
fn a_repair_changes_only_the_value() {
    let folder = Folder::with(&[("m.jani", &shelves())]);
    let requirement = "P>=0.5 [ F boxes_0=2 ]";
    folder.report(&["repair", "m.jani", "--pf", requirement, "--param", "left=0.75:1", "-o", "fixed.jani"], 0);
    assert_eq!(folder.read("fixed.jani"), shelves().replace("0.25", "0.75"));
}

#[test]
fn a_fault_has_its_line_and_its_path() {
    let misspelt = shelves().replace(r#"{"ref": "shelf", "value": 1}"#, r#"{"ref": "shelve", "value": 1}"#);
    let path = "$.automata[0].edges[0].destinations[1].assignments[0].ref";
    Folder::with(&[("m.jani", &misspelt)]).fails(&["build", "m.jani"], 2, &["m.jani:38", path, "shelf"]);
    for (old, new, code, phrase) in [
        (r#""guard""#, r#""gaurd""#, 2, "guard"),
        (r#""dtmc""#, r#""pta""#, 3, "pta"),
        (r#""arrays""#, r#""datatypes""#, 3, "datatypes"),
        (r#""index": "i""#, r#""index": {"op": "+", "left": "i", "right": 2}"#, 2, "outside its array"),
        (r#""right": 2}"#, r#""right": {"op": "call", "function": "full", "args": [0]}}"#, 3, "recursive"),
    ] {
        Folder::with(&[("m.jani", &shelves().replace(old, new))]).fails(&["build", "m.jani"], code, &[phrase]);
    }
}

#[test]
fn a_walk_written_as_20_000_edges_is_read() {
    let edge = |x: u32| {
        json!({"location": "l", "guard": {"exp": {"op": "=", "left": "x", "right": x}},
               "destinations": [{"location": "l", "assignments": [{"ref": "x", "value": x + 1}]}]})
    };
    let model = json!({
        "jani-version": 1, "name": "walk", "type": "dtmc",
        "variables": [{"name": "x", "type": "int", "initial-value": 19_990}],
        "automata": [{"name": "a", "locations": [{"name": "l"}], "initial-locations": ["l"],
                      "edges": (0..20_000).map(edge).collect::<Value>()}],
        "system": {"elements": [{"automaton": "a"}]},
    });
    let report = Folder::with(&[("m.jani", &model.to_string())]).report(&["build", "m.jani"], 0);
    assert_eq!(report["model"]["states"], 11);
}
