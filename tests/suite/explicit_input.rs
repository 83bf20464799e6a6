//! Matrices as other tools and people write them, sound and damaged.

use std::fs;

use refract::{Common, Monitor, Session};
use serde_json::json;

use crate::support::{Folder, assert_near, project};

const RING: (&str, &str) = ("m.tra", "2 2\n0 1 1\n1 0 1\n");

/// The dense matrix of the first file.
#[track_caller]
fn matrix(files: &[(&str, &str)], constants: &[&str]) -> Vec<f64> {
    let (folder, mut common) = (Folder::with(files), Common::default());
    common.model = folder.path(files[0].0).into();
    common.constants = constants.iter().map(|&text| text.to_owned()).collect();
    let model = Session::new().matrix(&common, &Monitor::default()).unwrap_or_else(|error| panic!("{error}"));
    model.matrix.to_dense().into_iter().collect()
}

/// Asserts that reading the first file fails with `code`, and says each of `phrases`.
#[track_caller]
fn refused(files: &[(&str, &str)], code: i32, phrases: &[&str]) {
    Folder::with(files).fails(&["build", files[0].0], code, phrases);
}

fn drn(kind: &str, body: &str) -> String {
    format!("@type: {kind}\n@parameters\n\n@nr_states\n2\n@model\n{body}")
}

#[test]
fn one_chain_in_many_spellings() {
    let huge = "0".repeat(400);
    let columns = json!({"source": [0.0, 0], "target": [1.0, 0], "weight": ["3/4", 0.25]});
    let spellings = [
        ("m.tra", "\u{feff}# Transitions (DTMC)\r2\u{a0}3\r\r  1\t1 1\r0 1 7.5E-1 \r0 0 .25".to_owned()),
        ("m.tra", "2 3\n0 1/4:0 3/4:1\n1 1:1 \n".to_owned()),
        ("m.tra", format!("2 3\n0 0 1{huge}/4{huge}\n0 1 0.75\n1 0 0")),
        ("m.tra", "2 4\n0 0 0.125\n0 0 0.125\n0 1 0.75\n1 1 1".to_owned()),
        ("m.tra", "DTMC\r\n0 0 0.25\r\n0 1 0.75\r\n".to_owned()),
        (
            "m.json",
            json!({"format": "refract-model", "version": 1.0, "type": "dtmc", "states": 2.0, "transitions": columns})
                .to_string(),
        ),
        ("m.mtx", "%%MatrixMarket matrix array real general\n2 2\n0.25\n0\n0.75\n1".to_owned()),
        ("m.drn", drn("DTMC", "state 0 init \"two words\"\n//[x=0]\naction 0\n1:3/4\n0 : 0.25\nstate 1")),
    ];
    for (name, text) in &spellings {
        assert_eq!(matrix(&[(name, text)], &[]), [0.25, 0.75, 0.0, 1.0], "{text}");
    }
}

#[test]
fn storms_rational_functions_are_read() {
    let text = "@type: CTMC\n@parameters\np\n@placeholders\n$0 : (-1 * (p^2+(-1)))/(1)\n@nr_states\n2\n@model\n\
        state 0 !(-1 * (p^2+(-1)))/(1) init\naction 0\n1 : $0\nstate 1 !1\naction 0\n0 : (30000000000*p)/(15000000000)";
    assert_eq!(matrix(&[("m.drn", text)], &["p=0.5"]), [0.0, 0.75, 1.0, 0.0]);
}

#[test]
fn a_generator_and_a_symmetric_matrix_are_read() {
    let generator = "%%MatrixMarket matrix coordinate real general\n2 2 4\n1 1 -3\n1 2 3\n2 1 1\n2 2 -1";
    assert_eq!(matrix(&[("m.mtx", generator)], &[]), [0.0, 3.0, 1.0, 0.0]);
    let symmetric = "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n2 1 3\n2 2 1";
    assert_eq!(matrix(&[("m.mtx", symmetric)], &[]), [0.0, 3.0, 3.0, 1.0]);
}

#[test]
fn reward_headers_come_with_a_colon_without_one_or_not_at_all() {
    let files = [
        RING,
        ("m1.srew", "# Reward structure: \"first\"\n2 1\n0 1"),
        ("m2.trew", "2 1\n0 1 4"),
        ("m3.srew", "# Reward structure \"third\"\n# State rewards\n2 0"),
    ];
    let report = Folder::with(&files).report(&["build", "m.tra"], 0);
    assert_eq!(report["rewards"].to_string(), r#"["first",null,"third"]"#);
}

#[test]
fn damaged_transitions_are_refused_at_their_line() {
    let cases = [
        ("", "m.tra:1", "ends before"),
        ("2 3\n0 1 1\n1 0 1", "m.tra:1", "promises 3 transitions"),
        ("2 1\n0 1 1\n1 0 1", "m.tra:1", "has 2"),
        ("2 2\n0 1 1\n1 0", "m.tra:3", "cut off"),
        ("2 2\n0 1 1\n1 2 1", "m.tra:3", "no state 2"),
        ("4000000000 1\n0 1 1", "m.tra:1", "claims 4000000000 states"),
        ("dtmc\n0 4000000000 1", "m.tra:1", "claims 4000000001 states"),
        ("2 2\n0 1 1\n1 0 0,5", "m.tra:3", "decimal comma"),
        ("2 2\n0,1,1\n1,0,1", "m.tra:2", "separate fields"),
        ("2 2\n0 1 1\n1 0 NaN", "m.tra:3", "finite"),
        ("2 2\n0 1 1\n1 0 1e308*9*p", "m.tra:3", "finite"),
        ("2 2\n0 1 1\n1 0 1e-400", "m.tra:3", "too small"),
        ("2 2\n0 1 1\n1 0 -1", "m.tra:3", "negative"),
        ("2 2\n0 0 1 1\n1 0 0 1", "m.tra:2", "action's name"),
        ("2 2 2\n0 0 1 1\n1 1 0 1", "m.tra:3", "choice 0"),
        ("2 2 2\n0 0 1 1\n1 0 0 0.5", "m.tra:3", "sum to 0.5"),
        ("1 1 2\n0 0 0 0.5 a\n0 0 0 0.5 b", "m.tra:2", "more than one action"),
    ];
    cases.into_iter().for_each(|(text, place, cause)| refused(&[("m.tra", text)], 2, &[place, cause]));
    refused(&[("m.tra", "1 1\n0 0 [0.1,0.5]")], 2, &["m.tra:2", "upper ends"]);
}

#[test]
fn siblings_that_do_not_fit_are_refused_at_their_line() {
    let cases = [
        ("m.sta", "(x)\n0:(0)\n", "m.sta:2", "lists 1 states"),
        ("m.sta", "(x)\n0:(0)\n1:(1)\n2:(2)", "m.sta:4", "no state 2"),
        ("m.sta", "(x)\n0:(0)\n0:(1)", "m.sta:3", "twice"),
        ("m.sta", "(x,y)\n0:(0,true)\n1:(1)", "m.sta:3", "expected 2 values"),
        ("m.lab", "0=\"init\"\n0: 1", "m.lab:2", "no label number 1"),
        ("m.lab", "#DECLARATION\ninit\n#END\n0 goal", "m.lab:4", "not declared"),
        ("m.srew", "3 1\n0 1", "m.srew:1", "for 3 states"),
        ("m.srew", "2 2\n0 1", "m.srew:1", "promises 2 rewards"),
        ("m.srew", "2 2\n0 1\n0 2", "m.srew:3", "second time"),
        ("m.trew", "2 1\n0 0 1", "m.trew:2", "does not have"),
    ];
    cases.into_iter().for_each(|(name, text, place, cause)| refused(&[RING, (name, text)], 2, &[place, cause]));
    refused(&[RING, ("m.srew", "2 0"), ("m1.srew", "2 0")], 2, &["m.srew", "m1.srew"]);
}

#[test]
fn other_damaged_texts_are_refused_at_their_line() {
    refused(&[("m.drn", &drn("DTMC", "state 0\naction 0\n1 : 1"))], 2, &["m.drn:5", "promises 2 states"]);
    refused(&[("m.drn", &drn("CTMC", "state 0\nstate 1 !3\naction 0\n0 : 1"))], 2, &["m.drn:8", "exit rate"]);
    refused(&[("m.drn", &drn("DTMC", "state 0\naction 0\n1 : p\nstate 1"))], 2, &["m.drn:9", "declared parameter"]);
    refused(&[("m.drn", &drn("POMDP", ""))], 3, &["m.drn:1", "POMDP"]);
    let banner = "%%MatrixMarket matrix coordinate real general\n";
    refused(&[("m.mtx", &format!("{banner}1 1 99999999999\n1 1 1"))], 2, &["m.mtx:2", "promises"]);
    refused(&[("m.mtx", &format!("{banner}1 1 1\n0 1 1"))], 2, &["m.mtx:3", "from 1"]);
    refused(&[("m.json", "{\"format\": \"refract-model\",\n\"version\": 1, \"stats\": 2}")], 2, &["m.json:2", "stats"]);
    refused(&[("m.json", r#"{"format": "refract-model", "version": 2, "new": 0}"#)], 3, &["version 2"]);
}

#[test]
fn an_archive_is_read_unpacked_and_refused_when_damaged() {
    let (folder, packed) = (Folder::with(&[]), fs::read(project("formats/samples/link.umb")).unwrap());
    let mut plain = Vec::new();
    std::io::copy(&mut flate2::read::GzDecoder::new(&packed[..]), &mut plain).unwrap();
    fs::write(folder.path("m.umb"), &plain).unwrap();
    assert_eq!(folder.report(&["build", "m.umb"], 0)["model"]["transitions"], 6);

    let mut lying = plain.clone();
    let at = memchr::memmem::find(&plain, b"    \"#branches\": 6");
    lying[at.unwrap()..][..18].copy_from_slice(b"\"#branches\":999999");
    for (bytes, cause) in
        [(&packed[..packed.len() / 2], "cut off"), (&plain[..700], "cut off"), (&lying, "promises 999999")]
    {
        fs::write(folder.path("m.umb"), bytes).unwrap();
        folder.fails(&["build", "m.umb"], 2, &["m.umb", cause]);
    }
}

#[test]
fn doubtful_files_are_read_with_a_warning() {
    let folder = Folder::with(&[("m.tra", "dtmc\n0 0 1\n1 1 1"), ("m.trew", "")]);
    fs::write(folder.path("m.lab"), b"#DECLARATION\ninit pr\xEAt\n#END\n0 init").unwrap();
    let warnings = folder.report(&["convert", "m.tra", "m.prism"], 0)["warnings"].to_string();
    for phrase in ["m.lab is not UTF-8", "pr\u{EA}t", "m.trew is empty", "unreachable states; 1 will"] {
        assert!(warnings.contains(phrase), "{phrase} not in {warnings}");
    }
}

/// Each of PRISM's engines writes rewards on parallel transitions in its own way. Here the jump
/// from state 0 earns 8 with probability 1/5.
#[test]
fn rewards_on_parallel_transitions_follow_the_engine_that_wrote_them() {
    let (by_action, by_target) = ("3 3\n0 2 1 a\n0 1 1 b\n0 2 3 b", "3 3\n0 1 1 b\n0 2 1 a\n0 2 3 b");
    let cases =
        [(by_action, "3 1\n0 2 2", true), (by_target, "3 1\n0 2 8", true), (by_action, "3 2\n0 2 8\n0 2 0", false)];
    for (tra, trew, is_unclear) in cases {
        let folder = Folder::with(&[("m.tra", tra), ("m.trew", trew)]);
        let report = folder.report(&["check", "m.tra", "--pf", "R=? [ F \"deadlock\" ]"], 0);
        assert_near(&report["results"][0]["value"], 1.6, 1e-6);
        assert_eq!(report["warnings"].to_string().contains("m.trew:2: several"), is_unclear);
    }
}

#[test]
fn storms_comments_give_the_variables() {
    let text = drn("DTMC", "state 0 init\n//[!late\t& at=0]\naction 0\n0 : 0.75\n1 : 0.25\nstate 1\n//[late\t& at=-1]");
    let report = Folder::with(&[("m.drn", &text)]).report(&["check", "m.drn", "--pf", "P=? [ X late & at=-1 ]"], 0);
    assert_near(&report["results"][0]["value"], 0.25, 1e-6);
}

#[test]
fn transition_rewards_may_be_in_rows_too() {
    let folder =
        Folder::with(&[("m.tra", "2 3 4\n0 1:1 a\n0 0.5:0 0.5:1 b\n1 1:1"), ("m.trew", "2 3 2\n0\n0 3:0 3:1\n1")]);
    let report = folder.report(&["check", "m.tra", "--pf", "Rmax=? [ C<=2 ]"], 0);
    assert_near(&report["results"][0]["value"], 4.5, 1e-6);
}

/// State 0 moves to the deadlock 1 and earns 2. A loop of weight 0 would earn 5.
#[test]
fn a_transition_of_weight_zero_may_have_a_reward_and_never_earns_it() {
    let columns = json!({"source": [0, 0], "target": [0, 1], "weight": [0, 1]});
    let stored = json!({"format": "refract-model", "version": 1, "type": "dtmc", "states": 2, "transitions": columns,
        "rewards": [{"transitions": [5, 2]}]});
    let (stored, direct) =
        (stored.to_string(), drn("DTMC", "state 0\naction 0 [2]\n0 : 0\n1 : 1\nstate 1\naction 0 [5]\n1 : 0"));
    let families: [&[(&str, &str)]; 10] = [
        &[("m.tra", "dtmc\n0 0 0\n0 1 1"), ("m.trew", "0 0 5\n0 1 2")],
        &[("m.tra", "mdp\n0 0 0 0\n0 0 1 1"), ("m.trew", "0 0 0 5\n0 0 1 2")],
        &[("m.tra", "2 2\n0 1 1\n0 0 0"), ("m.trew", "2 2\n0 0 5\n0 1 2")],
        &[("m.tra", "2 2\n0 0:0 1:1"), ("m.trew", "2 2\n0 5:0 2:1")],
        &[("m.tra", "2 1 2\n0 0 0 0\n0 0 1 1"), ("m.trew", "2 1 2\n0 0 0 5\n0 0 1 2")],
        // The loop that a deadlock gets is not the one that was listed.
        &[("m.tra", "2 2\n0 1 1\n1 1 0"), ("m.trew", "2 2\n0 1 2\n1 1 5")],
        &[("m.tra", "2 2\n0 1 0 a\n0 1 1 b"), ("m.trew", "2 2\n0 1 5\n0 1 2")],
        &[("m.tra", "2 2\n0 1 0 a\n0 1 1 b"), ("m.trew", "2 1\n0 1 2")],
        &[("m.json", &stored)],
        &[("m.drn", &direct)],
    ];
    for files in families {
        let report = Folder::with(files).report(&["check", files[0].0, "--pf", "Rmax=? [ C<=3 ]"], 0);
        assert_near(&report["results"][0]["value"], 2.0, 1e-6);
        assert_eq!(report["model"]["transitions"], 2, "{files:?}");
    }
}

#[test]
fn every_field_that_scipy_writes_is_read() {
    let file = |rest: &str| format!("%%MatrixMarket matrix {rest}");
    for (rest, expected) in [
        ("coordinate unsigned-integer general\n%\n2 2 2\n1 2 3\n2 1 1", [0.0, 3.0, 1.0, 0.0]),
        ("array unsigned-integer symmetric\n%\n2 2\n0\n3\n1", [0.0, 3.0, 3.0, 1.0]),
        ("coordinate complex general\n%\n2 2 2\n1 2 3 0\n2 1 1 -0", [0.0, 3.0, 1.0, 0.0]),
        ("array complex hermitian\n%\n2 2\n0 0\n3 0.0e+00\n1 0", [0.0, 3.0, 3.0, 1.0]),
        ("coordinate pattern general\n%\n2 2 2\n1 2\n2 1", [0.0, 1.0, 1.0, 0.0]),
    ] {
        assert_eq!(matrix(&[("m.mtx", &file(rest))], &[]), expected, "{rest}");
    }
    refused(&[("m.mtx", &file("array complex general\n1 1\n1 1e-17"))], 2, &["m.mtx:3", "imaginary"]);
    refused(&[("m.mtx", &file("array real skew-symmetric\n2 2\n1"))], 2, &["m.mtx:1", "skew-symmetric"]);
}

#[test]
fn a_property_that_reads_the_number_of_a_state_is_warned_of() {
    let folder = Folder::with(&[("m.tra", "2 2\n0 1 1\n1 1 1\n")]);
    for (property, is_warned) in [("P=? [ F x=1 ]", true), ("P=? [ X \"init\" ]", false)] {
        let report = folder.report(&["check", "m.tra", "--pf", property], 0);
        assert_eq!(report["warnings"].to_string().contains("`x` is the number of a state"), is_warned, "{report}");
    }
}
