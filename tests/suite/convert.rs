//! `convert`, and the samples in `formats/`.

use std::fs;

use refract::{Common, Input, ModelType, Monitor, Session};

use crate::support::{Folder, assert_near, project};

const DELIVERED: &str = "P=? [ F \"delivered\" ]";

/// Two actions that race to the same state. Only the slower earns a reward, so a jump earns 8/4.
const RACE: &str = "ctmc module m x:[0..1]; [a] x=0 -> 3:(x'=1); [b] x=0 -> 1:(x'=1); endmodule
    label \"end\" = x=1; rewards [b] true : 8; x=0 : 2; endrewards";

fn sample(name: &str) -> String {
    project(&format!("formats/samples/{name}"))
}

#[track_caller]
fn assert_result(folder: &Folder, model: &[&str], property: &str, expected: f64) {
    let report = folder.report(&[&["check"], model, &["--pf", property]].concat(), 0);
    assert_near(&report["results"][0]["value"], expected, 1e-6);
}

fn warnings(folder: &Folder, arguments: &[&str]) -> String {
    folder.report(arguments, 0)["warnings"].to_string()
}

/// A round is tried again with probability 0.08, and costs 2 + 0.1 * 0.5.
#[test]
fn every_sample_has_the_closed_form() {
    let folder = Folder::with(&[]);
    for name in
        ["link.prism", "link.tra", "link.all", "storm_link.tra", "link.drn", "link.umb", "link.json", "link.pexp"]
    {
        assert_result(&folder, &[&sample(name)], DELIVERED, 0.9 / 0.92);
        assert_result(&folder, &[&sample(name)], "R=? [ F \"deadlock\" ]", 2.05 / 0.92);
    }
    let rows = [&sample("choice_rows.tra"), "--const", "loss=0.1"];
    assert_result(&folder, &rows, "Pmax=? [ F \"delivered\" ]", 0.9 / 0.92);
    assert_result(&folder, &rows, "Pmin=? [ F \"delivered\" ]", 0.9);
}

#[test]
fn the_text_samples_are_what_is_written() {
    let folder = Folder::with(&[]);
    for extension in ["tra", "sta", "lab", "srew", "trew", "mtx", "json", "dot", "m"] {
        let name = format!("link.{extension}");
        folder.report(&["convert", &sample("link.prism"), &name], 0);
        assert_eq!(folder.read(&name), fs::read_to_string(sample(&name)).unwrap().replace('\r', ""));
    }
}

#[test]
fn the_library_gives_a_sparse_matrix() {
    let mut common = Common::default();
    common.model = Input::Text { name: "link.mtx".into(), text: fs::read_to_string(sample("link.mtx")).unwrap() };
    let model = Session::new().matrix(&common, &Monitor::default()).unwrap();
    assert_eq!((model.kind, model.matrix.nnz(), model.matrix.get(1, 0)), (ModelType::Dtmc, 6, Some(&0.8)));
    assert_eq!((&model.row_starts[..], &model.labels["init"][..]), (&[0, 1, 2, 3, 4][..], &[0][..]));
}

#[test]
fn a_reward_on_one_of_two_parallel_transitions_keeps_its_mean() {
    let folder = Folder::with(&[("race.sm", RACE)]);
    for file in ["a.tra", "a.drn", "a.umb.xz"] {
        assert!(warnings(&folder, &["convert", "race.sm", file]).contains("parallel"), "{file}");
        assert_result(&folder, &[file], "R=? [ F \"end\" ]", 2.5);
    }
    // PRISM's explicit engine takes the last line for the first transition; its others add the lines.
    let trew = folder.read("a.trew");
    let lines: Vec<f64> = trew.lines().filter_map(|line| line.strip_prefix("0 1 ")?.parse().ok()).collect();
    assert_near(&(3.0 * lines[1]).into(), 8.0, 1e-15);
    assert_near(&(4.0 * (lines[0] + lines[1])).into(), 8.0, 1e-15);
}

#[test]
fn both_dtmcs_of_a_ctmc_keep_the_reward_until_a_target() {
    let folder = Folder::with(&[("race.sm", RACE)]);
    folder.report(&["convert", "race.sm", "jumps.json", "--embedded"], 0);
    let report = folder.report(&["convert", "race.sm", "ticks.json", "--uniformised"], 0);
    assert_near(&report["uniformisation_rate"], 4.08, 1e-15);
    for (file, first_step) in [("jumps.json", 1.0), ("ticks.json", 1.0 / 1.02)] {
        assert_result(&folder, &[file, "--dtmc"], "P=? [ X \"end\" ]", first_step);
        assert_result(&folder, &[file], "R=? [ F \"end\" ]", 2.5);
    }
    folder.fails(&["convert", "jumps.json", "again.json", "--embedded"], 2, &["needs a CTMC"]);
}

#[test]
fn parameters_survive_where_a_format_holds_them() {
    let program =
        "dtmc const double p = 0.5; module m x:[0..2]; [] x=0 -> pow(1-p,2):(x'=1) + p*(2-p):(x'=2); endmodule
        label \"one\" = x=1;";
    let folder = Folder::with(&[("m.pm", program)]);
    folder.report(&["convert", "m.pm", "a.tra", "--param", "p"], 0);
    for pair in ["a.tra", "b.drn", "c.json", "d.tra"].windows(2).chain([&["a.tra", "e.prism"][..]]) {
        folder.report(&["convert", pair[0], pair[1]], 0);
        assert_result(&folder, &[pair[1], "--const", "p=0.25"], "P=? [ F \"one\" ]", 0.5625);
    }
    folder.fails(&["convert", "a.tra", "f.umb"], 3, &["parameters (p)", "--const p="]);
    folder.fails(&["build", "a.tra", "--const", "p=3"], 2, &["probability"]);
}

#[test]
fn assumptions_are_stated_with_the_flag_that_overrides_them() {
    let late: String = (0..9).map(|state| format!("{state} {} 1\n", state + 1)).collect();
    let folder = Folder::with(&[("ring.tra", "2 2\n0 1 1\n1 0 1"), ("late.tra", &format!("10 10\n{late}9 0 0.5"))]);
    let said = warnings(&folder, &["build", "ring.tra"]);
    assert!(said.contains("DTMC was assumed") && said.contains("--ctmc") && said.contains("--init"), "{said}");
    assert_eq!(warnings(&folder, &["build", "ring.tra", "--ctmc", "--init", "1"]), "[]");
    assert_eq!(folder.report(&["build", "late.tra"], 0)["model"]["type"], "ctmc");
    folder.fails(&["build", "late.tra", "--dtmc"], 2, &["late.tra:11", "sum to 0.5"]);
    assert!(warnings(&folder, &["convert", "ring.tra", "out.tra", "--ctmc"]).contains("read it with --ctmc"));
}

#[test]
fn initial_states_go_by_number_label_or_condition() {
    let (folder, link) = (Folder::with(&[]), sample("link.tra"));
    for (init, expected) in [("1", 0.8 * 0.9 / 0.92), ("s=1", 0.8 * 0.9 / 0.92), ("delivered", 1.0)] {
        assert_result(&folder, &[&link, "--init", init], DELIVERED, expected);
    }
    folder.fails(&["build", &link, "--init", "4"], 2, &["0 to 3"]);
}

#[test]
fn siblings_are_found_and_chosen_by_name() {
    let labels = "0=\"init\" 1=\"far\"\n0: 0\n1: 1";
    let files = [
        ("M.TRA", "2 2\n0 1 1\n1 0 1"),
        ("M.LAB", labels),
        ("M1.srew", "2 0"),
        ("M1.tra", ""),
        ("M.txt", "1 1\n0 0 1"),
    ];
    let folder = Folder::with(&files);
    let report = folder.report(&["build", "M.TRA"], 0);
    assert_eq!((report["labels"]["far"].as_u64(), report["rewards"].to_string().as_str()), (Some(1), "[]"));
    folder.fails(&["build", "M.tra,sta"], 2, &["cannot read M.sta"]);
    folder.fails(&["build", "M.txt", "--from", "tra"], 2, &["M.LAB:3"]);
    let report = folder.report(&["convert", &sample("link.tra"), "out.tra,lab"], 0);
    assert_eq!(report["files"].to_string(), r#"["out.tra","out.lab"]"#);
    folder.report(&["convert", &sample("link.tra"), "out.tra"], 0);
    assert!(warnings(&folder, &["convert", "M.TRA", "out.tra"]).contains("out.sta is left from before"));
}

#[test]
fn a_session_notices_a_changed_sibling() {
    let folder = Folder::with(&[("m.tra", "2 2\n0 1 1\n1 0 1")]);
    let (session, mut common) = (Session::new(), Common::default());
    common.model = folder.path("m.tra").into();
    for state in [0, 1] {
        fs::write(folder.path("m.lab"), format!("0=\"init\"\n{state}: 0")).unwrap();
        assert_eq!(session.matrix(&common, &Monitor::default()).unwrap().labels["init"], [state]);
    }
}

#[test]
fn awkward_names_are_escaped_or_replaced() {
    let model = r#"{"format": "refract-model", "version": 1, "type": "dtmc", "states": 1,
        "transitions": {"source": [0], "target": [0], "weight": [1], "action": ["module"]},
        "labels": {"init": [0], "a\"]; b\\": [0]}}"#;
    let folder = Folder::with(&[("m.json", model)]);
    folder.report(&["convert", "m.json", "m.dot"], 0);
    assert!(folder.read("m.dot").contains(r#"a\"]; b\\""#));
    for file in ["a.prism", "a.tra", "a.drn"] {
        assert!(warnings(&folder, &["convert", "m.json", file]).contains("a____b_"));
        assert_eq!(folder.report(&["build", file], 0)["labels"]["a____b_"], 1);
    }
}

#[test]
fn a_failure_leaves_the_whole_older_family() {
    let folder = Folder::with(&[("out.tra", "precious")]);
    fs::create_dir(folder.path("out.trew")).unwrap();
    folder.fails(&["convert", &sample("link.prism"), "out.tra"], 2, &["cannot write out.trew"]);
    assert_eq!((folder.read("out.tra").as_str(), fs::read_dir(folder.path("")).unwrap().count()), ("precious", 2));
}

#[test]
fn huge_rewards_are_averaged_without_overflow_or_refused() {
    let folder =
        Folder::with(&[("m.tra", "ctmc\n0 0 3\n0 1 1\n1 0 1e-9"), ("m.trew", "0 0 1e308"), ("m.srew", "1 1e308")]);
    folder.report(&["convert", "m.tra", "a.drn"], 0);
    assert!(folder.read("a.drn").contains("action 0 [7.5e307]"));
    folder.fails(&["convert", "m.tra", "b.drn", "--embedded"], 3, &["too large"]);
}

#[test]
fn the_least_integer_survives_every_format_with_variables() {
    let folder = Folder::with(&[
        ("m.tra", "3 4\n0 1 0.25\n0 2 0.75\n1 1 1\n2 2 1\n"),
        ("m.sta", "(x,y)\n0:(-2147483648,-2147483648)\n1:(0,-2147483648)\n2:(2147483647,-2147483648)\n"),
    ]);
    for file in ["a.prism", "a.tra", "a.umb", "a.json"] {
        folder.report(&["convert", "m.tra", file, "--dtmc"], 0);
        assert_result(&folder, &[file], "P=? [ x=-2147483648 U x=0 & y<-2147483647 ]", 0.25);
    }
    assert!(!folder.read("a.prism").contains("2147483648"), "PRISM has no such literal");
}

#[test]
fn the_least_integer_is_read_wherever_it_is_printed() {
    let program = "dtmc const int a = 0; module m x : [-2147483648..-2147483647] init -2147483648; endmodule";
    let folder = Folder::with(&[("m.pm", program)]);
    assert_result(&folder, &["m.pm", "--const", "a=-2147483648"], "P=? [ F x=a ]", 1.0);
    folder.report(&["synth", "m.pm", "--param", "a=-2147483648:-2147483647", "--pf", "x=a", "-o", "a.pm"], 0);
    assert!(folder.read("a.pm").contains("a = (-2147483647-1);"));
    assert_result(&folder, &["a.pm"], "P=? [ F x=a ]", 1.0);
    folder.fails(&["check", "m.pm", "--pf", "x < - -2147483648"], 2, &["does not fit"]);
}

/// Large files are printed in pieces, side by side.
#[test]
fn the_lines_of_a_large_file_keep_their_order() {
    let folder = Folder::with(&[("m.pm", "dtmc module m x : [0..150000]; [] true -> (x'=mod(x+1,150001)); endmodule")]);
    let lines: String = (0..=150_000).map(|state| format!("{state} {} 1\n", (state + 1) % 150_001)).collect();
    for threads in ["1", "3"] {
        folder.report(&["convert", "m.pm", "m.tra", "--threads", threads], 0);
        assert!(folder.read("m.tra") == format!("150001 150001\n{lines}"));
    }
}

#[test]
fn rew_stands_for_both_kinds_of_reward_file() {
    let folder = Folder::with(&[("race.sm", RACE)]);
    let files = |name| folder.report(&["convert", "race.sm", name], 0)["files"].to_string();
    assert_eq!(files("a.rew"), r#"["a.srew","a.trew"]"#);
    assert_eq!(files("b.tra,lab,rew"), r#"["b.tra","b.lab","b.srew","b.trew"]"#);
    assert_result(&folder, &["b.tra,lab,rew"], "R=? [ F \"end\" ]", 2.5);
    fs::remove_file(folder.path("b.srew")).unwrap();
    assert_result(&folder, &["b.tra,lab,rew"], "R=? [ F \"end\" ]", 2.0);
    fs::remove_file(folder.path("b.trew")).unwrap();
    folder.fails(&["build", "b.tra,lab,rew"], 2, &["cannot read b.srew"]);
    folder.fails(&["build", "a.rew"], 2, &["holds no transitions"]);
}

/// State 0 stays with probability 0.5, and ends in state 2 with probability 0.3/0.5.
const BARE: &str = "3 5\n0 0 0.5\n0 1 0.2\n0 2 0.3\n1 1 1\n2 2 1\n";

#[test]
fn without_variables_x_is_the_number_of_the_state() {
    let folder = Folder::with(&[("m.tra", BARE)]);
    for file in ["a.tra", "a.drn", "a.umb", "a.mtx", "a.json"] {
        assert!(!warnings(&folder, &["convert", "m.tra", file]).contains("valuations"), "{file}");
        assert_result(&folder, &[file], "P=? [ F x=2 ]", 0.6);
    }
    assert!(!folder.path("a.sta").exists() && !folder.read("a.json").contains("\"x\""));
    assert_result(&folder, &["m.tra", "--init", "x>1"], "P=? [ F x=2 ]", 1.0);
    let repair = ["repair", "m.tra", "--controllable", "x=0", "--pf", "P>=0.9 [ F x=2 ]", "-o", "b.tra"];
    assert_eq!(folder.report(&repair, 0)["status"], "repaired");
    assert_result(&folder, &["b.tra"], "min(0.9, P=? [ F x=2 ])", 0.9);
}

#[test]
fn any_other_meaning_of_x_comes_first() {
    let folder = Folder::with(&[("m.tra", BARE), ("p.tra", "2 3\n0 0 1-x\n0 1 x\n1 1 1"), ("race.sm", RACE)]);
    assert_result(&folder, &["m.tra"], "const int x = 2; P=? [ F<=x !\"init\" ]", 0.75);
    assert_result(&folder, &["p.tra", "--const", "x=0.25"], "P=? [ X !\"init\" ]", 0.25);
    assert!(warnings(&folder, &["convert", "race.sm", "a.drn"]).contains("`x` will be the state's number"));
}

#[test]
fn one_syntax_names_initial_and_controllable_states() {
    let ring = "4 8\n0 0 .5\n0 1 .5\n1 1 .5\n1 2 .5\n2 2 .5\n2 3 .5\n3 3 .5\n3 0 .5";
    let folder = Folder::with(&[("m.tra", ring), ("m.lab", "0=\"init\" 1=\"far\" 2=\"1\"\n0: 0 2\n2: 1\n3: 1")]);
    let names: [(&str, &[usize]); 9] = [
        ("1", &[1]),
        ("\"1\"", &[0]),
        ("3, 1", &[1, 3]),
        ("far", &[2, 3]),
        ("init", &[0]),
        ("\"far\" & x<3", &[2]),
        ("0,far", &[0, 2, 3]),
        ("x=min(1,2),3", &[1, 3]),
        ("P>0.6 [ F[1,1] \"far\" ]", &[2]),
    ];
    for (text, expected) in names {
        let mut common = Common::default();
        (common.model, common.init) = (folder.path("m.tra").into(), vec![text.to_owned()]);
        assert_eq!(Session::new().matrix(&common, &Monitor::default()).unwrap().labels["init"], expected, "{text}");
        let report = folder.report(&["repair", "m.tra", "--controllable", text, "--pf", "P>0 [ F x=1 ]"], 0);
        let free = |state: &usize| report["valuation"].get(format!("{state}->{state}")).is_some();
        assert_eq!((0..4).filter(free).collect::<Vec<_>>(), expected, "{text}");
    }
    for (text, cause) in [("4", "0 to 3"), ("x>3", "names no state"), ("fat", "`fat`"), ("1,", "between commas")] {
        folder.fails(&["build", "m.tra", "--init", text], 2, &[cause]);
        folder.fails(&["repair", "m.tra", "--controllable", text, "--pf", "P>0 [ F x=1 ]"], 2, &[cause]);
    }
    let rows = sample("choice_rows.tra");
    assert_result(
        &folder,
        &[&rows, "--const", "loss=0.1", "--init", "\"delivered\" & x>0"],
        "Pmin=? [ X \"delivered\" ]",
        1.0,
    );
    folder.fails(&["build", &rows, "--const", "loss=0.1", "--init", "x<loss"], 3, &["cannot depend on a parameter"]);
}
