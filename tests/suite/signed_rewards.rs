//! Rewards of both signs in searches, bounds and proofs. The expected values are closed forms.

use crate::support::{Folder, assert_near};

const STEP: &str = "dtmc const double p; module m s : [0..1]; [] s=0 -> (s'=1); [] s=1 -> true; endmodule
    rewards \"pole\" s=0 : 1/p-5; endrewards
    rewards \"hump\" s=0 : -1-(p-0.3)*(p-0.3); endrewards
    rewards \"cost\" s=0 : p-0.25; endrewards";

#[test]
fn a_loss_counts_in_a_proof_however_large_the_gains_may_be() {
    let arguments = ["regions", "m.pm", "--pf", "R{\"pole\"}>=-1 [ F s=1 ]", "--param", "p=0:1"];
    let report = Folder::with(&[("m.pm", STEP)]).report(&arguments, 0);
    let [safe, unknown] = ["safe", "unknown"].map(|key| report[key].as_f64().unwrap());
    assert!(safe <= 0.25 && 0.25 <= safe + unknown && unknown <= 0.05, "{report}");
}

#[test]
fn a_search_climbs_a_reward_that_is_negative_and_keeps_a_cost_from_becoming_so() {
    let folder = Folder::with(&[("m.pm", STEP)]);
    let search = |direction, objective| folder.report(&["synth", "m.pm", direction, objective, "--param", "p=0:1"], 0);
    assert_near(&search("--maximize", "R{\"hump\"}=? [ F s=1 ]")["objective"], -1.0, 1e-6);
    let cheapest = search("--minimize", "R{\"cost\"}=? [ F s=1 ]");
    assert_near(&cheapest["valuation"]["p"], 0.25, 1e-3);
    assert!(cheapest["warnings"].to_string().contains("from becoming negative"), "{cheapest}");
}

#[test]
fn a_loss_has_its_derivative_where_a_weight_is_zero_and_the_box_holds_gains() {
    let model = "dtmc const double p = 0; const double q = -1;
        module m s : [0..2]; [] s=0 -> p : (s'=1) + 1-p : (s'=2); [] s>0 -> true; endmodule
        rewards s=0 : q; s=1 : 1; endrewards";
    let arguments = ["bounds", "m.pm", "--pf", "R=? [ C<=2 ]", "--param", "p=0:0.1,q=-1.5:5"];
    let linear = &Folder::with(&[("m.pm", model)]).report(&arguments, 0)["results"][0]["linear"];
    assert_near(&linear[0], -1.5, 1e-9);
    assert_near(&linear[1], 5.1, 1e-9);
}
