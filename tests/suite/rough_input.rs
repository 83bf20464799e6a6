//! Models as people save and type them, input past the limits, and outputs that fail.

use std::fs::{self, File};
use std::process::Stdio;

use crate::support::{Folder, assert_near};

const COIN: &str = "// Münzwurf\ndtmc\nconst double p = 0.25;\nmodule coin\n\ts : [0..2] init 0;\n\t[] s=0 -> p : (s'=1) + 1-p : (s'=2);\nendmodule\n";
const HEADS: &str = "P=? [ F s=1 ]";

type Saver = fn(&str) -> Vec<u8>;

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

const SAVERS: [Saver; 8] = [
    |text| format!("\u{FEFF}{text}").into(),
    |text| utf16(&format!("\u{FEFF}{}", text.replace('\n', "\r\n")), u16::to_le_bytes),
    |text| utf16(text, u16::to_be_bytes),
    |text| text.chars().map(|c| c as u8).collect(),
    |text| text.replace('\n', "\r").into(),
    |text| text.replace('\n', " \t\r\n\r\n").into(),
    |text| text.replace(' ', "\u{A0}").into(),
    |text| text.replace(' ', "\u{A0}").chars().map(|c| c as u8).collect(),
];

#[test]
fn however_a_model_was_saved_it_gives_one_result_and_is_repaired_in_kind() {
    for save in SAVERS {
        let folder = Folder::with(&[]);
        fs::write(folder.path("my coin.PM"), save(COIN)).unwrap();
        fs::write(folder.path("my coin.props"), save("// Kopf für uns\nP>=0.5 [ F s=1 ]\n")).unwrap();
        assert_near(&folder.report(&["check", "my coin.PM", "--pf", HEADS], 0)["results"][0]["value"], 0.25, 1e-12);
        let report =
            folder.report(&["repair", "my coin.PM", "my coin.props", "--param", "p=0.75:1", "-o", "fixed.PM"], 0);
        assert_eq!(report["valuation"]["p"], 0.75);
        assert_eq!(fs::read(folder.path("fixed.PM")).unwrap(), save(&COIN.replace("0.25", "0.75")));
    }
}

#[test]
fn options_may_have_spaces_quoted_or_not() {
    let folder = Folder::with(&[("m.pm", &format!("{COIN} const int N;"))]);
    for constants in [&[" p = 1 / 2 ,\u{A0}N = 3 "][..], &["p", "=", "0.5,", "N=3"], &["p=0.5", ",", "N=", "3"]] {
        let report = folder.report(&[&["check", "m.pm", "--const"], constants, &["--pf", HEADS]].concat(), 0);
        assert_near(&report["results"][0]["value"], 0.5, 1e-12);
    }
}

#[test]
fn flat_expressions_of_20_000_terms_work_everywhere() {
    let repeated = |term: fn(usize) -> String| (1..=20_000).map(term).collect::<String>();
    let model = COIN
        .replace("s=0 ->", &format!("s=0 {} ->", repeated(|n| format!("| s=-{n} "))))
        .replace("-> p", &format!("-> p {}", repeated(|_| "+ s*p ".into())))
        .replace("(s'=1)", &format!("(s'={} 1)", repeated(|n| format!("s=-{n} ? 0 : "))));
    let folder = Folder::with(&[("m.pm", &model)]);
    assert_near(
        &folder.report(&["check", "m.pm", "--const", "p=0.25:0.25:0.5", "--pf", HEADS], 0)["results"][1]["value"],
        0.5,
        1e-12,
    );
    assert_near(
        &folder.report(&["simulate", "m.pm", "--pf", HEADS, "--seed", "1"], 0)["results"][0]["estimate"],
        0.25,
        0.2,
    );
}

#[test]
fn nesting_works_up_to_its_limit_and_is_refused_beyond() {
    for (open, close) in
        [("(", ")"), ("-(-(", "))"), ("min(1, 0*s + 1*", ")"), ("(s=9 | s<9 & true ? ", " : 0)"), ("1^", "")]
    {
        for (depth, code) in [(240, 0), (100_000, 3)] {
            let nested = format!("{}1{}", open.repeat(depth), close.repeat(depth));
            let outcome = Folder::with(&[("m.pm", &COIN.replace("(s'=1)", &format!("(s'={nested})")))])
                .run(&["check", "m.pm", "--pf", HEADS]);
            assert_eq!(outcome.code, Some(code), "{open} {depth}: {}", outcome.stderr);
            assert!(
                outcome.stderr.len() < 2000 && (code == 0 || outcome.stderr.contains("nested")),
                "{}",
                outcome.stderr
            );
        }
    }
}

#[test]
fn rates_that_add_up_to_infinity_are_not_converted() {
    let with = |rate: &str| format!("ctmc module m x : [0..2]; [] x=0 -> 1e308 : (x'=1) + {rate} : (x'=2); endmodule");
    let folder = Folder::with(&[("fits.sm", &with("1e307")), ("overflows.sm", &with("1e308"))]);
    for output in [&["m.json"][..], &["m.tra"], &["m.json", "--embedded"], &["m.json", "--uniformised"]] {
        folder.report(&[&["convert", "fits.sm"], output].concat(), 0);
        folder.fails(&[&["convert", "overflows.sm"], output].concat(), 3, &["sum of the rates", "(x=0)"]);
    }
}

#[test]
fn long_chains_of_definitions_and_operators_meet_a_limit_and_not_the_end_of_the_stack() {
    let formulas: String = (1..20_000).map(|n| format!("formula f{n} = f{} + 1;\n", n - 1)).collect();
    let names: String = (1..20_000).map(|n| format!("\"p{n}\": P>0 [ F \"p{}\" ];\n", n + 1)).collect();
    let folder = Folder::with(&[
        ("formulas.pm", &format!("{COIN} formula f0 = s; {formulas} label \"l\" = f19999>0;")),
        ("equals.pm", &format!("{COIN} label \"l\" = s=0{};", "=true".repeat(100_000))),
        ("m.pm", COIN),
        ("names.props", &names),
        ("next.props", &format!("P=? [ {}s=1 ]", "X ".repeat(100_000))),
    ]);
    for arguments in [
        &["build", "formulas.pm"][..],
        &["build", "equals.pm"],
        &["check", "m.pm", "names.props", "--prop", "1"],
        &["check", "m.pm", "next.props"],
    ] {
        folder.fails(arguments, 3, &["nested"]);
    }
    folder.fails(&["check", "m.pm", "--const", "p=0:1e-9:1", "--pf", HEADS], 3, &["sweep has more than"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_model_too_large_for_a_memory_cap_ends_with_advice() {
    let folder = Folder::with(&[(
        "m.pm",
        "dtmc module m x : int; y : int; [] true -> 0.5 : (x'=x+1) + 0.5 : (y'=y+1); endmodule",
    )]);
    let output = within_memory(700, &folder, "build m.pm");
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(3) && stderr.contains("will not fit in memory") && stderr.contains("simulate"),
        "{stderr}"
    );
}

/// Caps rise until the state space fits. Solving it takes more, and must end as cleanly.
#[cfg(target_os = "linux")]
#[test]
fn a_cycle_too_large_for_a_memory_cap_ends_with_advice() {
    let copies: String = ["b", "c", "d", "e"].map(|name| format!("module m{name} = m [a={name}] endmodule ")).concat();
    let model =
        format!("ctmc module m a : [0..14]; [] a<14 -> 1 : (a'=a+1); [] a>0 -> 2 : (a'=a-1); endmodule {copies}");
    let folder = Folder::with(&[("m.sm", &model)]);
    let stops_in_the_cycle = |megabytes| {
        let output = within_memory(megabytes, &folder, "check m.sm --pf 'S=? [ a=0 ]'");
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(3) && stderr.contains("will not fit in memory"), "{megabytes}: {stderr}");
        stderr.contains("a cycle of")
    };
    assert!((500..1500).step_by(50).any(stops_in_the_cycle));
}

#[cfg(target_os = "linux")]
fn within_memory(megabytes: usize, folder: &Folder, arguments: &str) -> std::process::Output {
    let script = format!("ulimit -v {megabytes}000; exec '{}' {arguments} --threads 2", env!("CARGO_BIN_EXE_refract"));
    std::process::Command::new("sh").args(["-c", &script]).current_dir(folder.path("")).output().unwrap()
}

#[cfg(target_os = "linux")]
#[test]
fn a_closed_pipe_and_a_full_disk_end_cleanly() {
    let folder = Folder::with(&[("m.pm", COIN)]);
    let sweep = ["check", "m.pm", "--const", "p=0:0.0002:1", "--pf", HEADS];
    let mut child = folder.command(&sweep).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    drop(child.stdout.take());
    assert_eq!(child.wait().unwrap().code(), Some(0));

    let full = folder.command(&sweep).stdout(File::options().write(true).open("/dev/full").unwrap()).output().unwrap();
    assert!(full.status.code() == Some(3) && String::from_utf8_lossy(&full.stderr).contains("No space left"));
    folder.fails(
        &[&sweep[..], &["--exportresults", "/dev/full"]].concat(),
        3,
        &["cannot write /dev/full", "free some space"],
    );
}
