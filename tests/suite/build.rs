use serde_json::json;

use crate::support::Folder;

const GRID: &str = "dtmc const int N; const double p = 0.5;
module grid x : [0..N]; y : [0..N];
  [] x<N & y<N -> p : (x'=x+1) + 1-p : (y'=y+1);
endmodule
label \"east\" = x=N;";

#[test]
fn a_grid_has_the_size_that_counting_gives_at_any_thread_count() {
    let folder = Folder::with(&[("m.pm", GRID)]);
    for threads in ["1", "3"] {
        let report = folder.report(&["build", "m.pm", "--const", "N=600", "--threads", threads], 0);
        assert_eq!(
            report["model"],
            json!({"type": "dtmc", "states": 601 * 601 - 1, "transitions": 2 * 600 * 600 + 1200})
        );
        assert_eq!((&report["deadlocks"], &report["labels"]["east"]), (&json!(1200), &json!(600)));
        assert_eq!(report["constants"], json!({"N": 600, "p": 0.5}));
    }
}

#[test]
fn constants_are_checked_against_the_model() {
    let folder = Folder::with(&[("m.pm", GRID)]);
    folder.fails(&["build", "m.pm"], 2, &["m.pm:1:16", "--const N=VALUE"]);
    folder.fails(&["build", "m.pm", "--const", "n=1"], 2, &["did you mean `N`"]);
    folder.fails(&["build", "m.pm", "--const", "N=1,p=0,5"], 2, &["decimal comma"]);
    folder.fails(&["build", "m.pm", "--const", "N=0.5"], 2, &["expected an integer"]);
    folder.fails(&["build", "m.pm", "--const", "N=900", "--max-states", "1000"], 3, &["--max-states", "simulate"]);
}
