//! SBML. The four channels of `formats/samples/channels.xml` are independent. Each opens at `binding` times the ligand's
//! concentration of 3, and shuts at 2.5.

use std::fs;

use proptest::prelude::*;

use crate::support::{Folder, assert_near, project};

const MEAN_OPEN: &str = "R{\"Open\"}=? [ I=0.3 ]";

fn channels() -> String {
    fs::read_to_string(project("formats/samples/channels.xml")).unwrap()
}

fn mean_open(channels: f64, opening: f64) -> f64 {
    let sum = opening + 2.5;
    channels * opening / sum * (1.0 - (-0.3 * sum).exp())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_network_and_its_translations_give_the_closed_form(count in 1..9_u8, binding in 0.01..9.0, size in 0.5..4.0_f64) {
        let text = channels()
            .replace(">4<", &format!(">{count}<"))
            .replace("value=\"0.5\"", &format!("value=\"{binding}\""))
            .replace("size=\"2\"", &format!("size=\"{size}\""));
        let folder = Folder::with(&[("m.xml", &text)]);
        folder.report(&["convert", "m.xml", "m.prism"], 0);
        folder.report(&["convert", "m.xml", "m.jani"], 0);
        for file in ["m.xml", "m.prism", "m.jani"] {
            let report = folder.report(&["check", file, "--pf", MEAN_OPEN], 0);
            assert_near(&report["results"][0]["value"], mean_open(count.into(), binding * 6.0 / size), 1e-6);
        }
    }
}

/// The channels with another law, written with `(`, `)`, and each operator before its operands.
fn with_law(law: &str) -> String {
    let element = |word: &str| match word {
        "(" => "<apply>".to_owned(),
        ")" => "</apply>".to_owned(),
        "plus" | "minus" | "times" => format!("<{word}/>"),
        _ if word.parse::<u8>().is_ok() => format!("<cn>{word}</cn>"),
        _ => format!("<ci>{word}</ci>"),
    };
    let text = channels();
    let (start, end) = (text.find("<apply><minus/>").unwrap(), text.rfind("</math>").unwrap());
    format!("{}{}{}", &text[..start], law.split(' ').map(element).collect::<String>(), &text[end..])
}

#[test]
fn a_law_is_split_only_between_its_directions() {
    let twice = "( plus ( minus Shut Open ) ( times binding ( minus Shut ( times 3 Open ) ) ) )";
    let report = Folder::with(&[("m.xml", &with_law(twice))]).report(&["check", "m.xml", "--pf", MEAN_OPEN], 0);
    assert_near(&report["results"][0]["value"], mean_open(4.0, 1.5), 1e-6);
    let ruled = with_law("( times Shut ( minus opening Open ) )").replace("<ci>Ligand</ci>", "<cn>8</cn>");
    Folder::with(&[("m.xml", &ruled)]).fails(&["build", "m.xml"], 3, &["reversible"]);
    for one_rate in [
        "( times Shut ( minus Shut 1 ) )",
        "( times Shut ( minus 4 Open ) )",
        "( minus ( times Shut Shut ) ( plus Shut Open ) )",
    ] {
        Folder::with(&[("m.xml", &with_law(one_rate))]).fails(&["build", "m.xml"], 3, &["reversible"]);
    }
}

#[test]
fn a_size_that_nothing_needs_is_not_asked_for() {
    let text = channels().replace("</listOfCompartments>", "<compartment id=\"bath\"/></listOfCompartments>");
    let folder = Folder::with(&[("m.xml", &text)]);
    folder.report(&["convert", "m.xml", "m.prism"], 0);
    assert!(folder.read("m.prism").contains("cell") && !folder.read("m.prism").contains("bath"));
}

#[test]
fn a_repair_changes_only_the_value() {
    let folder = Folder::with(&[("m.xml", &channels())]);
    let requirement = "R{\"Open\"}>=2 [ S ]";
    folder.report(&["repair", "m.xml", "--pf", requirement, "--param", "binding=1.25:2", "-o", "fixed.xml"], 0);
    assert_eq!(folder.read("fixed.xml"), channels().replace("\"0.5\"", "\"1.25\""));
}

#[test]
fn what_is_no_ctmc_is_refused_by_name() {
    for (old, new, phrase) in [
        ("</model>", "<listOfEvents><event id=\"e\"/></listOfEvents></model>", "event"),
        ("assignmentRule", "rateRule", "rate rule"),
        ("\"Open\" stoichiometry=\"1\"", "\"Open\" stoichiometry=\"1.5\"", "stoichiometry"),
        ("<minus/>", "<plus/>", "reversible"),
    ] {
        Folder::with(&[("m.xml", &channels().replace(old, new))]).fails(&["build", "m.xml"], 3, &["m.xml:", phrase]);
    }
}

#[test]
fn entities_are_not_expanded() {
    let text =
        channels().replace("<sbml ", "<!DOCTYPE sbml [<!ENTITY k \"0.5\">]><sbml ").replace("\"0.5\" c", "\"&k;\" c");
    let outcome = Folder::with(&[("m.xml", &text)]).run(&["build", "m.xml"]);
    assert!(matches!(outcome.code, Some(2 | 3)) && outcome.stderr.contains("ntit"), "{}", outcome.stderr);
}
