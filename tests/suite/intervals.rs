//! Interval models in the formats and the engines. The expected values are closed forms for `models/rover.nm`: against
//! nature the ridge gives `grip-doubt`, and the dunes `(0.4-doubt)/0.49`.

use serde_json::Value;

use crate::support::{Folder, assert_near, project};

const ROBUST: &str = "Pmaxmin=? [ F \"site\" ]";

fn values(folder: &Folder, model: &str, properties: &str) -> Vec<Value> {
    let report = folder.report(&["check", model, "--pf", properties], 0);
    report["results"].as_array().unwrap().iter().map(|result| result["value"].clone()).collect()
}

#[test]
fn each_format_with_intervals_keeps_the_results() {
    let (folder, rover) = (Folder::with(&[]), project("models/rover.nm"));
    for file in ["m.tra", "m.drn", "m.umb", "m.json", "m.prism"] {
        folder.report(&["convert", &rover, file], 0);
        assert_eq!(folder.report(&["build", file], 0)["model"]["type"], "imdp", "{file}");
        let found = values(&folder, file, &format!("{ROBUST}; Pmax=? [ F \"site\" ]; Rmax=? [ C ]"));
        for (found, expected) in found.iter().zip([0.75, 0.45 / 0.49, 1.0 / 0.44]) {
            assert_near(found, expected, 1e-9);
        }
    }
    for file in ["m.mtx", "m.m"] {
        folder.fails(&["convert", &rover, file], 3, &["cannot hold intervals"]);
        assert!(!folder.path(file).exists());
    }
}

#[test]
fn parameters_stay_in_the_ends() {
    let folder = Folder::with(&[]);
    for file in ["m.tra", "m.json", "m.prism"] {
        folder.report(&["convert", &project("models/rover.nm"), file, "--param", "doubt"], 0);
        let report = folder.report(&["check", file, "--const", "doubt=0.01", "--pf", ROBUST], 0);
        assert_near(&report["results"][0]["value"], 0.39 / 0.49, 1e-9);
    }
}

#[test]
fn other_tools_spellings_are_read_and_faults_have_their_place() {
    let drn = |reward: &str| {
        format!(
            "@type: DTMC\n@value_type: double-interval\n@reward_models\nr\n@nr_states\n2\n@model\n\
             state 0 [{reward}] init\naction 0 [[0, 0]]\n0 : [0.5, 0.9]\n1 : [0.25, 1]\n\
             state 1 [[0, 0]] end\naction 0 [[0, 0]]\n1 : [1, 1]\n"
        )
    };
    let folder = Folder::with(&[
        ("good.drn", &drn("[3, 3]")),
        ("wide.drn", &drn("[3, 4]")),
        ("spaced.tra", "2 2\n0 1 [1, 1]\n1 1 [1,1]\n"),
        ("short.tra", "2 3\n0 0 [0.1,0.2]\n0 1 [0.1,0.2]\n1 1 1\n"),
    ]);
    assert_near(&values(&folder, "good.drn", "Rmax=? [ F \"end\" ]")[0], 12.0, 1e-9);
    folder.fails(&["build", "wide.drn"], 3, &["wide.drn:8", "only probabilities"]);
    folder.fails(&["build", "spaced.tra"], 2, &["spaced.tra:2", "without a space"]);
    folder.fails(&["build", "short.tra"], 2, &["short.tra:2", "upper ends sum to 0.4"]);
    folder.fails(&["build", "good.drn", "--ctmc"], 2, &["dtmc"]);
}

#[test]
fn rewards_that_differ_within_a_row_are_kept_or_refused_but_never_averaged() {
    let folder = Folder::with(&[(
        "m.json",
        r#"{"format": "refract-model", "version": 1, "type": "imdp", "states": 2, "labels": {"init": [0]},
            "transitions": {"source": [0, 0, 1], "target": [1, 1, 1], "weight": ["[0.1,0.4]", "[0.5,0.9]", 1]},
            "rewards": [{"transitions": [10, 0, 0]}]}"#,
    )]);
    folder.report(&["convert", "m.json", "copy.json"], 0);
    assert_near(&values(&folder, "copy.json", "Rmax=? [ F x=1 ]")[0], 4.0, 1e-9);
    for file in ["m.tra", "m.drn", "m.umb", "m.prism"] {
        folder.fails(&["convert", "m.json", file], 3, &["intervals have no mean"]);
    }
}

#[test]
fn a_robust_strategy_induces_an_interval_chain() {
    let (folder, rover) = (Folder::with(&[]), project("models/rover.nm"));
    folder.report(&["check", &rover, "--pf", ROBUST, "--exportstrat", "c.tra"], 0);
    assert_eq!(folder.report(&["build", "c.tra"], 0)["model"]["type"], "idtmc");
    assert_near(&values(&folder, "c.tra", "Pmax=? [ F \"site\" ]")[0], 0.85, 1e-9);
}

#[test]
fn the_engines_work_on_the_ends() {
    let (folder, rover) = (Folder::with(&[]), project("models/rover.nm"));
    let required = "Pmaxmin>=0.85 [ F \"site\" ]";
    let repair = folder.report(&["repair", &rover, "--pf", required, "--param", "grip=0.5:1", "--prove", "0.01"], 0);
    assert_near(&repair["valuation"]["grip"], 0.9, 1e-3);
    assert_near(&repair["cost_lower_bound"], 0.01, 0.02);

    let synth = folder.report(&["synth", &rover, "--pf", required, "--param", "doubt=0:0.09"], 1);
    assert_eq!(synth["status"], "infeasible");

    let bounds = folder.report(&["bounds", &rover, "--pf", ROBUST, "--param", "grip=0.7:0.9", "--guaranteed"], 0);
    let range = &bounds["results"][0]["guaranteed"];
    assert_near(&range[0], 0.35 / 0.49, 1e-2);
    assert_near(&range[1], 0.85, 1e-2);
    assert!(range[0].as_f64() <= Some(0.35 / 0.49) && range[1].as_f64() >= Some(0.85));

    folder.fails(&["bounds", &rover, "--pf", ROBUST, "--param", "grip=1%"], 3, &["--guaranteed"]);
    folder.fails(&["simulate", &rover, "--pf", "P=? [ F \"site\" ]"], 3, &["has intervals"]);
}

#[test]
fn a_branch_that_nature_just_avoids_stays_avoided_in_files_and_proofs() {
    let folder = Folder::with(&[(
        "m.pm",
        "dtmc const double p = 0.3; module m s : [0..4] init 4;
         [] s=4 -> p : (s'=3) + 1-p : (s'=0);
         [] s<3 -> [0,1/3] : (s'=0) + [0,1/3] : (s'=1) + [0,1/3] : (s'=2) + [0,0.5] : (s'=3);
         endmodule label \"out\" = s=3;",
    )]);
    let least = "Pmin=? [ F \"out\" ]";
    for file in ["c.tra", "c.drn", "c.umb", "c.json", "c.prism"] {
        folder.report(&["convert", "m.pm", file], 0);
        assert_near(&values(&folder, file, least)[0], 0.3, 1e-9);
    }
    let bounds = folder.report(&["bounds", "m.pm", "--pf", least, "--param", "p=0.2:0.4", "--guaranteed"], 0);
    assert_near(&bounds["results"][0]["guaranteed"][1], 0.4, 1e-2);
}

#[test]
fn parallel_transitions_of_an_interval_chain_keep_their_rewards() {
    let folder = Folder::with(&[(
        "m.pm",
        "dtmc module m s : [0..3]; [a] s=0 -> [0.1,0.6] : (s'=1) + [0.4,0.9] : (s'=2); [b] s=0 -> 0.5 : (s'=1) + 0.5 : (s'=3);
         endmodule rewards [a] true : 2; [b] true : 2; endrewards",
    )]);
    for file in ["c.tra", "c.umb"] {
        folder.report(&["convert", "m.pm", file], 0);
        let found = values(&folder, file, "Rmax=? [ F s>0 ]; Pmax=? [ F s=1 ]");
        assert_near(&found[0], 2.0, 1e-9);
        assert_near(&found[1], 0.55, 1e-9);
    }
}
