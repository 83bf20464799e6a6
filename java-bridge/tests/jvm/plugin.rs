//! The plug-in, installed into a copy of the PRISM that `PRISM_DIR` names.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;
use std::{env, fs};

use crate::support::{assert_says, compile, expect_exit, fresh_folder, has_tool, native_library, project, say_skipped};

/// From the fork, the chain stays among states 1 and 2 for ever with probability `p`.
const FORK: &str = "dtmc\nconst double p = 0.25; // stays\nconst double least = 0.6;\nmodule m\n s : [0..3];
    [] s=0 -> p : (s'=1) + 1-p : (s'=3);\n [] s=1 | s=2 -> 0.5 : (s'=1) + 0.5 : (s'=2);\n [] s=3 -> true;\nendmodule\n";

/// A try succeeds with probability `p`, and in the worst case two fit into 5 units of time.
const PTA: &str = "pta const double p = 0.5; module m s : [0..1]; x : clock; invariant s=0 => x<=2 endinvariant
    [] s=0 & x>=1 -> p : (s'=1) + 1-p : (x'=0); [] s=1 -> true; endmodule";

/// A guess at a hidden coin, which shows heads with probability `p`.
const POMDP: &str = "pomdp observables s endobservables const double p = 0.6; module m s : [0..3]; c : [0..1];
    [toss] s=0 -> p : (s'=1) & (c'=1) + 1-p : (s'=1); [heads] s=1 -> (s'=2+c); [tails] s=1 -> (s'=3-c);
    [end] s>1 -> true; endmodule";

/// With a share `a` of the first choice, the goals are reached with probabilities `a*p` and `1-a`.
const TWO_GOALS: &str = "mdp const double p = 0.5; module m s : [0..3];
    [a] s=0 -> p : (s'=1) + 1-p : (s'=3); [b] s=0 -> (s'=2); [] s>0 -> true; endmodule";

const DECAY: &str = "ctmc const double r = 2; module m s : [0..1]; [] s=0 -> r : (s'=1); [] s=1 -> true; endmodule";

fn users_prism() -> Option<PathBuf> {
    let folder = env::var_os("PRISM_DIR").map(PathBuf::from);
    if folder.is_none() {
        say_skipped("set PRISM_DIR to a built PRISM to test the plug-in");
    }
    folder
}

fn copy_of(original: &Path, name: &str) -> PathBuf {
    let copy = fresh_folder(name);
    let parts = ["bin", "classes", "dtds", "images", "lib", "install.sh"].map(|part| original.join(part));
    expect_exit(Command::new("cp").arg("-RL").args(parts.iter().filter(|part| part.exists())).arg(&copy), 0);
    expect_exit(installer().arg("--uninstall").arg(&copy), 0);
    expect_exit(Command::new("sh").args(["install.sh", "silent"]).current_dir(&copy), 0);
    copy
}

fn installer() -> Command {
    let mut installer = Command::new(project("scripts/install-prism-plugin"));
    installer.arg("--library").arg(native_library());
    installer
}

/// A folder of models, and a PRISM with the plug-in.
struct Bench {
    prism: &'static Path,
    folder: tempfile::TempDir,
}

impl Bench {
    fn with(model: &str) -> Option<Self> {
        static INSTALLED: OnceLock<PathBuf> = OnceLock::new();
        let original = users_prism()?;
        let install = || {
            let copy = copy_of(&original, "prism");
            expect_exit(installer().arg(&copy), 0);
            copy
        };
        let bench = Self { prism: INSTALLED.get_or_init(install), folder: tempfile::tempdir().unwrap() };
        fs::write(bench.folder.path().join("m.prism"), model).unwrap();
        Some(bench)
    }

    /// The home folder is the bench's, so that the user's own settings are neither read nor written.
    fn command(&self, program: &Path) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.folder).env("PRISM_JAVA_PARAMS", "-Duser.home=.");
        command
    }

    /// Runs a line that starts with one of PRISM's launchers, and in which single quotes group words.
    #[track_caller]
    fn run(&self, line: &str, code: i32) -> String {
        let pieces = line.split('\'').enumerate();
        let mut words = pieces
            .flat_map(|(index, piece)| if index % 2 == 1 { vec![piece] } else { piece.split_whitespace().collect() });
        expect_exit(self.command(&self.prism.join("bin").join(words.next().unwrap())).args(words), code)
    }

    /// Runs a search that PRISM must confirm, and gives the value that it reports for `name`.
    #[track_caller]
    fn search(&self, arguments: &str, name: &str, is_by_oracle: bool) -> f64 {
        let log = self.run(&format!("prism-refract {arguments} -seed 1"), 0);
        assert_eq!(log.contains("PRISM as the oracle"), is_by_oracle);
        assert_says(log.split_once("Confirming with PRISM").unwrap().1, &["\nResult: true"]);
        number_after(&log, name)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.folder.path().join(name)).unwrap()
    }
}

#[track_caller]
fn number_after(text: &str, start: &str) -> f64 {
    let rest = text.lines().find_map(|line| line.trim().strip_prefix(start)).unwrap_or_else(|| panic!("no {start}"));
    rest.split_whitespace().next().unwrap().parse().unwrap()
}

#[track_caller]
fn assert_near(got: f64, expected: f64, relative: f64) {
    assert!((got - expected).abs() <= relative * expected, "got {got}, expected {expected}");
}

#[test]
fn installing_only_adds_files_and_uninstalling_removes_them() {
    let Some(original) = users_prism() else { return };
    let prism = copy_of(&original, "prism-to-restore");
    let list = || {
        let output =
            Command::new("find").args([".", "-type", "f", "-exec", "cksum", "{}", "+"]).current_dir(&prism).output();
        String::from_utf8(output.unwrap().stdout).unwrap().lines().map(str::to_owned).collect()
    };
    let before: BTreeSet<String> = list();
    expect_exit(installer().arg(&prism), 0);
    assert!(before.is_subset(&list()) && list().len() == before.len() + 5);
    expect_exit(installer().arg("--uninstall").arg(&prism), 0);
    assert_eq!(list(), before);
}

#[test]
fn the_installer_refuses_a_folder_without_prism() {
    assert_says(&expect_exit(installer().arg(project("models")), 2), &["has no bin/prism"]);
}

#[test]
fn without_the_four_switches_it_is_prism() {
    let Some(bench) = Bench::with(FORK) else { return };
    for (arguments, code) in [("m.prism -pf 'P=? [ G F s=1 ]'", 0), ("m.prism -seed 1", 1), ("-help", 0)] {
        let [plain, extended] = ["prism", "prism-refract"].map(|launcher| {
            let log = bench.run(&format!("{launcher} {arguments}"), code);
            log.lines().filter(|line| !line.starts_with("Date") && !line.contains("seconds")).collect::<String>()
        });
        assert_eq!(plain, extended);
    }
}

#[test]
fn a_repair_is_exported_and_prism_alone_accepts_it() {
    let Some(bench) = Bench::with(&fs::read_to_string(project("models/brp.nm")).unwrap()) else { return };
    let task = "-const N=16,MAX=2 -pf 'P>=0.9 [ F srep=3 ]'";
    let switches = "-repair -param pK=0.7:1,pL=0.7:1 -exportprism fixed.nm -exportresults results";
    let least = (1.0 - (1.0 - 0.9_f64.powf(1.0 / 16.0)).cbrt()).sqrt();
    assert_near(bench.search(&format!("m.prism {task} {switches}"), "Cost:", false), 2.0 * (least - 0.7).powi(2), 1e-3);
    assert_near(number_after(&bench.read("results"), "0"), 0.9, 1e-4);
    let value = bench.run("prism fixed.nm -const N=16,MAX=2 -pf 'Pmin=? [ F srep=3 ]' -epsilon 1e-12", 0);
    assert!((0.9..0.9001).contains(&number_after(&value, "Result:")));
}

#[test]
fn imported_matrices_are_repaired() {
    let Some(bench) = Bench::with(FORK) else { return };
    bench.run("prism m.prism -exportmodel m.all -exportstates other.name", 0);
    let imports =
        ["-importmodel m.all -exportmodel fixed.all", "-importtrans m.tra -importstates other.name", "m.prism"];
    for import in imports {
        let arguments = format!("{import} -pf 'P>=0.6 [ F s=1 ]' -repair -controllable s=0");
        assert_near(bench.search(&arguments, "Cost:", false), 2.0 * 0.35 * 0.35, 1e-3);
    }
    assert_near(number_after(&bench.run("prism -importmodel fixed.all -pf 'P=? [ F s=1 ]'", 0), "Result:"), 0.6, 1e-4);
}

#[test]
fn ltl_is_repaired_with_prism_as_the_oracle() {
    let Some(bench) = Bench::with(FORK) else { return };
    let arguments = "m.prism -pf 'P>=least [ G F s=1 ]' -repair -param p=0:1 -exportprism fixed.pm -exportresults out";
    let p = bench.search(arguments, "p =", true);
    assert_near(p, 0.6, 1e-4);
    assert_eq!(bench.read("fixed.pm"), FORK.replace("0.25", &p.to_string()));
    assert_near(number_after(&bench.read("out"), "0"), 0.6, 1e-4);
}

#[test]
fn the_oracle_takes_an_objective_and_a_bound_that_is_a_parameter() {
    let Some(bench) = Bench::with(FORK) else { return };
    let objective = "m.prism -pf 'P<=0.7 [ F s=1 ]' -synth -param p=0:1 -maximize 'P=? [ G F s=2 ]'";
    assert_near(bench.search(objective, "Objective:", true), 0.7, 1e-3);
    let bound = "m.prism -pf 'P>=least [ G F s=1 ]' -repair -param least=0:1 -maxevaluations 300";
    assert_near(bench.search(bound, "least =", true), 0.25, 1e-2);
}

#[test]
fn a_pta_a_pomdp_and_two_objectives_are_repaired() {
    let cases = [
        (PTA, "P>=0.96 [ F<=5 s=1 ]", 0.8),
        (POMDP, "P<=0.55 [ F s=3 ]", 0.55),
        (TWO_GOALS, "multi(P>=0.4 [ F s=1 ], P>=0.5 [ F s=2 ])", 0.8),
    ];
    for (model, requirement, expected) in cases {
        let Some(bench) = Bench::with(model) else { return };
        let arguments = format!("m.prism -pf '{requirement}' -repair -param p=0.1:0.95 -maxevaluations 300");
        assert_near(bench.search(&arguments, "p =", true), expected, 1e-2);
    }
}

#[test]
fn bounds_and_rare_events_reach_the_log_and_the_exported_results() {
    let Some(bench) = Bench::with(DECAY) else { return };
    let bounds = bench.run("prism-refract m.prism -pf 'P=? [ F<=1 s=1 ]' -bounds -param r=5% -exportresults stdout", 0);
    assert_near(number_after(&bounds, "Result:"), 1.0 - (-2.0_f64).exp(), 1e-5);
    let rare = "-const r=1e-9 -rare -relerror 0.02 -seed 1 -exportresults out:csv -mainlog log";
    assert_eq!(bench.run(&format!("prism-refract m.prism -pf 'P=? [ F<=1 s=1 ]' {rare}"), 0), "");
    assert_near(number_after(&bench.read("log"), "Result:"), 1e-9, 0.05);
    assert_near(bench.read("out").lines().last().unwrap().parse().unwrap(), 1e-9, 0.05);
}

#[test]
fn failures_say_why_and_have_refracts_exit_codes() {
    let Some(bench) = Bench::with(FORK) else { return };
    let cases = [
        ("-pf 'P>=0.6 [ F s=1 ]' -repair -param p=0:0.3", 1, "no valuation will do"),
        ("-pf 'P>=0.6 [ F s=1 ]' -repair -param pp=0:1", 2, "did you mean `p`"),
        ("-pf 'P>=0.6 [ F t=1 ]' -repair -param p=0:1", 2, "Undeclared identifier"),
        ("-pf 'P=? [ G F s=1 ]' -synth -param p=0:1 -oracle", 2, "is no requirement"),
        ("-repair -rare", 2, "only one of"),
        ("-repair -maxcost much", 2, "needs a number"),
        ("-repair -steadystate", 2, "-repair -help"),
    ];
    for (arguments, code, phrase) in cases {
        assert_says(&bench.run(&format!("prism-refract m.prism {arguments}"), code), &[phrase]);
    }
}

#[test]
fn a_valuation_that_prism_does_not_confirm_is_an_error() {
    // So slow a chain that PRISM, told to stop early, sees only a sliver of the probability.
    let model = "dtmc const double p = 0.25; module m s : [0..2];
        [] s=0 -> 0.99 : true + p/100 : (s'=1) + (1-p)/100 : (s'=2); [] s>0 -> true; endmodule";
    let Some(bench) = Bench::with(model) else { return };
    let line = "prism-refract m.prism -pf 'P>=0.6 [ F s=1 ]' -repair -param p=0:1 -power -absolute -epsilon 0.1";
    assert_says(&bench.run(line, 3), &["Result: false", "PRISM does not confirm"]);
    assert!(!bench.run(&format!("{line} -noconfirm"), 0).contains("Confirming"));
}

#[test]
fn the_gui_repairs_cancels_and_plots() {
    let Some(bench) = Bench::with(FORK).filter(|_| has_tool("xvfb-run")) else { return };
    let properties = "P>=0.6 [ F s=1 ];\nP>=0.8 [ G F s=1 ];\nP=? [ F<=3 s=2 ];\n";
    fs::write(bench.folder.path().join("m.props"), properties).unwrap();
    // The launcher has PRISM's own folder on the class path.
    let class_path = format!("{0}/lib/prism.jar:{0}/classes:{0}/lib/*", bench.prism.display());
    compile(&["plugin/refract/plugin", "tests/java/refract/plugin"], &class_path, bench.folder.path());
    for class in fs::read_dir(bench.folder.path().join("refract/plugin")).unwrap().map(Result::unwrap) {
        if class.file_name().to_string_lossy().starts_with("GuiTest") {
            fs::create_dir_all(bench.prism.join("refract/plugin")).unwrap();
            fs::copy(class.path(), bench.prism.join("refract/plugin").join(class.file_name())).unwrap();
        }
    }
    let mut gui = bench.command(Path::new("xvfb-run"));
    gui.args(["--auto-servernum", "--server-args=-screen 0 1280x900x24"]).arg(bench.prism.join("bin/prism"));
    gui.args(["m.prism", "m.props"]).env("PRISM_MAINCLASS", "refract.plugin.GuiTest").env("PRISM_HEADLESS", "false");
    assert_says(&expect_exit(&mut gui, 0), &["all steps passed"]);
}
