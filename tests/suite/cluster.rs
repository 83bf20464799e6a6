//! Real `mpirun` with several ranks on this machine. Built only with the feature `mpi`.

use std::process::{Command, Output};

use serde_json::Value;

use crate::support::{Folder, project};

const REFRACT: &str = env!("CARGO_BIN_EXE_refract");
const COIN: &str = "dtmc const double p = 0.25; module m s : [0..2]; [] s=0 -> p : (s'=1) + 1-p : (s'=2); endmodule";

/// `programs` follows mpirun's own options. The ranks talk only through memory and the loopback.
fn mpirun(folder: &Folder, programs: &[&str]) -> Output {
    let local = ["--mca", "btl", "self,vader", "--mca", "pml", "ob1", "--mca", "oob_tcp_if_include", "lo"];
    let mut command = Command::new("mpirun");
    command.env("OMPI_ALLOW_RUN_AS_ROOT", "1").env("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1").current_dir(folder.path(""));
    command.args(["--oversubscribe", "--timeout", "120"]).args(local).args(programs).output().unwrap()
}

fn report(folder: &Folder, ranks: &str, arguments: &[&str]) -> Value {
    let output = mpirun(folder, &[&["-n", ranks, REFRACT], arguments, &["--json"]].concat());
    serde_json::from_slice(&output.stdout).unwrap_or_else(|cause| panic!("{cause}: {output:?}"))
}

#[test]
fn one_seed_gives_one_answer_on_any_number_of_ranks() {
    let (folder, brp, components) = (Folder::with(&[]), project("models/brp.nm"), project("models/components.sm"));
    let search =
        ["--const", "N=16,MAX=2", "--pf", "P>=0.9 [ F srep=3 ]", "--param", "pK=0.7:1,pL=0.7:1", "--seed", "3"];
    for arguments in [
        vec![
            "simulate",
            &components,
            "--pf",
            r#"P=? [ X (!"init" U "failure") ]"#,
            "--rel-error",
            "0.05",
            "--seed",
            "3",
        ],
        vec![
            "check",
            &brp,
            "--const",
            "N=16,MAX=1:2,pK=0:0.1:1",
            "--pf",
            r#"R{"frames"}max=? [ F "delivered" ]; Pmin=? [ F srep=3 ]"#,
        ],
        vec!["check", &brp, "--const", "N=1:7,MAX=2", "--pf", "Pmin=? [ F srep=3 ]"],
        [&["synth", &brp, "--method", "ce"][..], &search].concat(),
        [&["repair", &brp, "--method", "pso", "--prove", "0.05", "-o", "fixed.nm"][..], &search].concat(),
    ] {
        let alone = folder.report(&arguments, 0);
        for ranks in ["2", "3"] {
            assert_eq!(report(&folder, ranks, &arguments), alone, "{arguments:?} on {ranks} ranks");
        }
    }
}

#[test]
fn the_ranks_do_share_the_jobs() {
    // Rank 1 gets another model, so each result shows which rank computed it.
    let folder = Folder::with(&[("0.pm", COIN), ("1.pm", &COIN.replace("p : (s'=1) + 1-p", "1-p : (s'=1) + p"))]);
    let rank = |model| {
        ["-n", "1", REFRACT, "check", model, "--const", "p=0.125:0.125:0.375", "--pf", "P=? [ F s=1 ]", "--json"]
    };
    let output = mpirun(&folder, &[&rank("0.pm")[..], &[":"], &rank("1.pm")].concat());
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!([0, 1, 2].map(|index| report["results"][index]["value"].as_f64()), [0.125, 0.75, 0.375].map(Some));
}

#[test]
fn the_ranks_share_the_state_spaces_of_a_sweep() {
    let steps = |chance| {
        format!(
            "dtmc const n; module m s : [-1..n] init 0; [] s>=0 & s<n -> {chance} : (s'=s+1) + 1-{chance} : (s'=-1); endmodule"
        )
    };
    let folder = Folder::with(&[("0.pm", &steps(0.5)), ("1.pm", &steps(0.25))]);
    let rank = |model| ["-n", "1", REFRACT, "check", model, "--const", "n=1:3", "--pf", "P=? [ F s=n ]", "--json"];
    let output = mpirun(&folder, &[&rank("0.pm")[..], &[":"], &rank("1.pm")].concat());
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!([0, 1, 2].map(|index| report["results"][index]["value"].as_f64()), [0.5, 0.0625, 0.125].map(Some));
}

#[test]
fn an_error_on_one_rank_ends_the_job_with_its_message() {
    let folder = Folder::with(&[("m.pm", COIN)]);
    let rank = |model| ["-n", "1", REFRACT, "simulate", model, "--pf", "P=? [ F s=1 ]"];
    let output = mpirun(&folder, &[&rank("m.pm")[..], &[":"], &rank("absent.pm")].concat());
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(stderr.contains("cannot read absent.pm") && stderr.contains("on rank 1"), "{stderr}");
    assert_eq!((output.status.code(), output.stdout.len()), (Some(2), 0));
}

#[test]
fn ranks_agree_on_a_fresh_seed_and_survive_a_timeout() {
    let folder = Folder::with(&[("m.pm", COIN)]);
    let simulate = ["simulate", "m.pm", "--pf", "P=? [ F s=1 ]", "--method", "mc"];
    let shared = report(&folder, "2", &[&simulate[..], &["--samples", "200000"]].concat());
    assert_eq!(
        folder.report(&[&simulate[..], &["--samples", "200000", "--seed", &shared["seed"].to_string()]].concat(), 0),
        shared
    );
    let stopped = report(&folder, "2", &[&simulate[..], &["--rel-error", "1e-7", "--timeout", "0.5"]].concat());
    crate::support::assert_near(&stopped["results"][0]["estimate"], 0.25, 0.1);
}
