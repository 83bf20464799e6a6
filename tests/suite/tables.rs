//! CSV and TSV as people save them. In the weather chain, rain follows sun with 0.2 and sun follows rain with 0.6, so
//! the sun shines on three days in four.

use crate::support::{Folder, assert_near};

const SUNNY: &str = "S=? [ \"sun\" ]";

#[test]
fn however_a_table_was_saved_it_gives_one_result() {
    for table in [
        "\"\",\"sun\",\"rain\"\n\"sun\",0.8,0.2\n\"rain\",0.6,0.4\n",
        "sun,rain\nsun,0.8,0.2\nrain,0.6,0.4\n",
        "\u{FEFF}Weather;;\r\n;;\r\n;sun;rain\r\nsun;0,8;0,2\r\n;;\r\nrain;0,6;0,4\r\n",
        "\train\tsun\nsun\t20%\t80%\nrain\t40%\t60%\n",
        "to,probability,from\nsun,0.8,sun\nrain,0.2,sun\nsun,0.6,rain\nrain,0.4,rain\n",
        ",Rain,Sun\nsun,0.2,0.8\nrain,0.4,0.6\n",
        ",0,1\nsun,0.8,0.2\nrain,0.6,0.4\n",
        "to_node,from_node,rate\nrain,sun,2\nsun,rain,6\n",
        ",sun,rain\nsun,-2,2\nrain,6,-6\n",
    ] {
        let report = Folder::with(&[("m.csv", table)]).report(&["check", "m.csv", "--pf", SUNNY], 0);
        assert_near(&report["results"][0]["value"], 0.75, 1e-9);
    }
}

#[test]
fn numbered_states_are_found_under_the_names_that_data_frames_give_them() {
    for table in [
        ",V1,V3\n3,0.3,0.7\n1,1,0\n",
        ",X1,X2,X3\n3,0.1,0.2,0.7\n1,0.5,0.5,0\n2,0,0,1\n",
        "from,to,p\n3,3.0,0.7\n3,1.0,0.3\n1,1.0,1\n",
    ] {
        let report = Folder::with(&[("m.csv", table)]).report(&["check", "m.csv", "--pf", "P=? [ X \"3\" ]"], 0);
        assert_near(&report["results"][0]["value"], 0.7, 1e-12);
    }
}

#[test]
fn a_slip_is_named_and_not_taken_for_rates() {
    for (table, phrase) in [
        (",sun,rain\nsun,0.8,0.6\nrain,0.2,0.4\n", "transpose"),
        ("source,target,rate\nsun,rain,1,5\nrain,sun,2,25\n", "more cells"),
        ("a,b,NA\nb,a,2\nb,c,3\nc,a,1\nc,b,1\n", "m.csv:1"),
        (",1,2,3\n0,0.5,0.5,0\n1,0,0.5,0.5\n2,0,0,1\n", "name of no row"),
        ("from,0,1,2\n0,0,3,2\n1,1,0,4\n", "2 row(s)"),
        (",sun,rain\nsun,80,20\nrain,60,40\n", "sum to 100"),
        (",sun,rain\nsun,0.8,0.2\nrain,0.6,0.3\n", "m.csv:3"),
        (",sun,rain\nsun,0.8,0.2\nrain,0.6,much\n", "m.csv:3"),
    ] {
        Folder::with(&[("m.csv", table)]).fails(&["build", "m.csv"], 2, &[phrase]);
    }
}

#[test]
fn rounded_rows_are_scaled_only_on_request() {
    let folder = Folder::with(&[("m.csv", ",sun,rain\nsun,0.666,0.333\nrain,0.5,0.5\n")]);
    folder.fails(&["check", "m.csv", "--pf", SUNNY], 2, &["--normalise"]);
    let report = folder.report(&["check", "m.csv", "--pf", SUNNY, "--normalise"], 0);
    assert_near(&report["results"][0]["value"], 0.6, 1e-9);
    assert!(report["warnings"][0].as_str().unwrap().contains("0.001"), "{report}");
}

#[test]
fn a_name_that_looks_like_a_formula_stays_text() {
    let folder = Folder::with(&[("m.csv", ",=1+1,@b\n=1+1,0.5,0.5\n@b,1,0\n")]);
    folder.report(&["convert", "m.csv", "once.csv"], 0);
    folder.report(&["convert", "once.csv", "twice.csv"], 0);
    assert_eq!(folder.read("twice.csv"), ",'=1+1,'@b\n'=1+1,0.5,0.5\n'@b,1,0\n");
}
