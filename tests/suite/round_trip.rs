//! Random models go out to each format and back, and must mean what they meant before.

use std::collections::BTreeMap;

use proptest::prelude::*;
use refract::{ConvertRequest, Format, Monitor, Session};
use serde_json::{Value, json};

use crate::support::Folder;

/// A target, a weight that is still to be scaled, an action and a reward.
type Branch = (usize, f64, usize, u8);

/// A model in the JSON format. Every state is reachable, and states are in PRISM's order.
fn model(kind: &str, states: &[(Vec<Vec<Branch>>, u8)]) -> Value {
    let (count, mut rows) = (states.len(), Vec::new());
    for (state, (choices, _)) in states.iter().enumerate() {
        for (choice, branches) in choices.iter().take(if kind == "mdp" { usize::MAX } else { 1 }).enumerate() {
            let mut distinct = BTreeMap::new();
            for (position, &(target, weight, action, reward)) in branches.iter().enumerate() {
                let target = if position == 0 { state + 1 } else { target } % count;
                distinct.insert((target, if kind == "mdp" { branches[0].2 } else { action }), (weight, reward));
            }
            let total: f64 = if kind == "ctmc" { 1.0 } else { distinct.values().map(|branch| branch.0).sum() };
            for ((target, action), (weight, reward)) in distinct {
                rows.push(json!([
                    state,
                    choice,
                    target,
                    weight / total,
                    (["", "go", "halt"][action]),
                    f64::from(reward) / 3.0
                ]));
            }
        }
    }
    let column = |index: usize| rows.iter().map(|row| row[index].clone()).collect::<Value>();
    let marked: Vec<usize> = (0..count).filter(|&state| state == 0 || states[state].1 == 0).collect();
    json!({
        "format": "refract-model", "version": 1, "type": kind, "states": count,
        "transitions":
            {"source": column(0), "choice": column(1), "target": column(2), "weight": column(3), "action": column(4)},
        "labels": {"init": [count - 1], "marked": marked},
        "rewards": [
            {"name": "moves", "transitions": column(5)},
            {"name": "Stay", "states": states.iter().map(|state| f64::from(state.1) / 7.0).collect::<Value>()},
        ],
        "variables": [
            {"type": "int", "name": "x", "low": -2, "high": 300, "values": (0..count as i32).map(|s| s / 2 * 99 - 2).collect::<Value>()},
            {"type": "bool", "name": "odd", "values": (0..count).map(|state| state % 2 == 1).collect::<Value>()},
        ],
    })
}

#[derive(Debug, Default, PartialEq, PartialOrd)]
struct Choice {
    state: u64,
    /// The weights into each target, in ascending order.
    weights: BTreeMap<u64, Vec<f64>>,
    /// The sum of weight times reward, in the first structure.
    earned: f64,
}

fn choices(model: &Value) -> Vec<Choice> {
    let (columns, mut choices) = (&model["transitions"], BTreeMap::<_, Choice>::new());
    for index in 0..columns["source"].as_array().unwrap().len() {
        let whole = |key: &str| columns[key][index].as_u64().unwrap_or(0);
        let weight = columns["weight"][index].as_f64().unwrap();
        let choice = choices.entry((whole("source"), whole("choice"))).or_default();
        choice.state = whole("source");
        choice.weights.entry(whole("target")).or_default().push(weight);
        choice.weights.values_mut().for_each(|weights| weights.sort_by(f64::total_cmp));
        choice.earned += weight * model["rewards"][0]["transitions"][index].as_f64().unwrap_or(0.0);
    }
    let mut choices: Vec<Choice> = choices.into_values().collect();
    choices.sort_by(|a, b| a.partial_cmp(b).unwrap());
    choices
}

fn actions(model: &Value) -> Vec<String> {
    let columns = &model["transitions"];
    let describe = |index: usize| {
        let action = columns["action"][index].as_str().unwrap_or("");
        format!("{} {} {} {action}", columns["source"][index], columns["target"][index], columns["weight"][index])
    };
    let mut all: Vec<String> = (0..columns["source"].as_array().unwrap().len()).map(describe).collect();
    all.sort();
    all
}

/// The model after a trip through a file, and the warnings on the way there.
fn through(session: &Session, before: &Value, file: &str, format: Format) -> (Value, String) {
    let folder = Folder::with(&[("before.json", &before.to_string())]);
    let convert = |from: &str, to: &str, format| {
        let mut request = ConvertRequest::default();
        (request.common.model, request.output, request.to) = (folder.path(from).into(), folder.path(to), Some(format));
        request.common.ctmc = before["type"] == "ctmc";
        session.convert(&request, &Monitor::default()).unwrap_or_else(|error| panic!("{from} to {to}: {error}"))
    };
    let warnings = convert("before.json", file, format).warnings.join("\n");
    convert(file, "after.json", Format::Json);
    (serde_json::from_str(&folder.read("after.json")).unwrap(), warnings)
}

fn check_trip(session: &Session, before: &Value, file: &str, format: Format) {
    let (after, warnings) = through(session, before, file, format);
    let near = |a: f64, b: f64| (a - b).abs() <= 1e-12 * a.abs();
    assert_eq!((&after["type"], &after["labels"]["init"]), (&before["type"], &before["labels"]["init"]), "{file}");
    assert_eq!(choices(&after).len(), choices(before).len(), "{file}");
    for (old, new) in choices(before).iter().zip(choices(&after)) {
        assert!(old.state == new.state && old.weights.keys().eq(new.weights.keys()), "{file}: {old:?} {new:?}");
        for (old, new) in old.weights.values().zip(new.weights.values()) {
            let was_joined = new.len() < old.len() && warnings.contains("parallel");
            assert!(old == new || was_joined && near(old.iter().sum(), new.iter().sum()), "{file}: {old:?} {new:?}");
        }
        assert!(format == Format::Mtx || near(old.earned, new.earned), "{file}: {old:?} {new:?}");
    }
    assert!(actions(&after) == actions(before) || warnings.contains("action"), "{file} lost actions silently");
    let values = |model: &Value| [0, 1].map(|index| model["variables"][index]["values"].clone());
    assert!(values(&after) == values(before) || warnings.contains("valuations"), "{file} lost valuations silently");
    if format == Format::Mtx {
        return assert!(warnings.contains("labels") && warnings.contains("rewards"), "{warnings}");
    }
    assert_eq!(after["labels"]["marked"], before["labels"]["marked"], "{file}");
    for (state, reward) in before["rewards"][1]["states"].as_array().unwrap().iter().enumerate() {
        assert_eq!(after["rewards"][1]["states"][state].as_f64().unwrap_or(0.0), reward.as_f64().unwrap(), "{file}");
    }
    assert!(after["rewards"][1]["name"] == "Stay" || format == Format::Storm, "{file}");
    assert!(format != Format::Json || warnings.is_empty(), "{warnings}");
}

/// A table holds the transitions and their actions alone.
fn check_table_trip(session: &Session, before: &Value, file: &str, format: Format) {
    let (after, warnings) = through(session, before, file, format);
    let sums = |model: &Value| -> Vec<(u64, u64, f64)> {
        let of_choice = |Choice { state, weights, .. }| {
            weights.into_iter().map(move |(target, own): (u64, Vec<f64>)| (state, target, own.iter().sum()))
        };
        let mut all: Vec<_> = choices(model).into_iter().flat_map(of_choice).collect();
        all.sort_by(|a, b| a.partial_cmp(b).unwrap());
        all
    };
    assert_eq!((&after["type"], choices(&after).len()), (&before["type"], choices(before).len()), "{file}");
    assert_eq!(sums(&after).len(), sums(before).len(), "{file}");
    for (old, new) in sums(before).into_iter().zip(sums(&after)) {
        assert!((old.0, old.1) == (new.0, new.1) && (old.2 - new.2).abs() <= 1e-12 * old.2, "{file}: {old:?} {new:?}");
    }
    assert!(warnings.contains("labels") && warnings.contains("rewards"), "{warnings}");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_format_keeps_the_meaning_or_says_what_it_lost(
        kind in prop::sample::select(&["dtmc", "ctmc", "mdp"][..]),
        states in prop::collection::vec(
            (prop::collection::vec(prop::collection::vec((0..6_usize, 1e-3..9.0, 0..3_usize, 0..3_u8), 1..5), 1..4), 0..3_u8),
            1..7,
        ),
    ) {
        let (session, before) = (Session::new(), model(kind, &states));
        let files = [
            ("m.tra", Format::Tra), ("m.all.gz", Format::Tra), ("m.tra", Format::Storm), ("m.drn", Format::Drn),
            ("m.umb", Format::Umb), ("m.prism.gz", Format::Prism), ("m.mtx", Format::Mtx), ("m.json", Format::Json),
            ("m.pexp", Format::Pexp), ("m.jani", Format::Jani),
        ];
        files.into_iter().for_each(|(file, format)| check_trip(&session, &before, file, format));
        check_table_trip(&session, &before, "m.csv", Format::Csv);
        check_table_trip(&session, &before, "m.tsv", Format::Tsv);
    }
}
