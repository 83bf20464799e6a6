//! The job of each case study in `models/`, against a closed form or another solver.

use serde_json::Value;

use crate::support::{Folder, assert_near, project};

fn run(name: &str) -> Value {
    Folder::with(&[]).report(&["run", &project(&format!("models/{name}.job.json"))], 0)
}

fn valuation<const N: usize>(report: &Value, names: [&str; N]) -> [f64; N] {
    names.map(|name| report["valuation"][name].as_f64().unwrap())
}

/// One interval in a hundred misses, so a fixed seed gets twice the room.
#[track_caller]
fn assert_estimates(result: &Value, truth: f64) {
    let [low, high] = [0, 1].map(|end| result["interval"][end].as_f64().unwrap());
    assert_near(&result["estimate"], truth, (high - low) / truth);
    assert!(high - low < 0.25 * truth, "{result}");
}

#[test]
fn teleassistance_gives_the_queue_just_enough_of_the_processor() {
    let report = &run("teleassistance")[0];
    let [a, b, c, cpu] = valuation(report, ["a", "b", "c", "cpu"]);
    let alarm = (0.1 + 0.035 * (1.0 - b)) * a;
    let any = alarm + 0.7 * b + 0.42 * (1.0 - b) * c;
    assert!(alarm / (0.2 + any) <= 0.13 && any / (0.2 + any) <= 0.14, "{report}");
    let load = 1.5 / (20.0 * cpu);
    let crowded = (load.powi(76) - load.powi(101)) / (1.0 - load.powi(101));
    assert!((0.199..0.2).contains(&crowded), "{report}");
}

#[test]
fn the_weather_service_is_repaired_from_the_values_that_prism_gives() {
    let report = &run("weather")[0];
    assert_near(&report["results"][0]["before"]["value"], 0.982_800_534_597_583_1, 1e-6);
    assert_near(&report["results"][1]["before"]["value"], 7.677_220_004_019_398, 1e-6);
    // The chances of serving the clients that are left, with no error so far and with one.
    let [gamma, r] = valuation(report, ["gamma", "r"]);
    let calm = 1.0 / (1.0 + gamma);
    let (served, _) = (0..4).fold((1.0, 1.0), |(clean, flawed), _| {
        let flawed = calm * (r * clean + (1.0 - r) * flawed);
        (calm * clean + (1.0 - calm) * flawed, flawed)
    });
    assert!((0.99..0.9901).contains(&served), "{report}");
    assert!(report["results"][1]["value"].as_f64().unwrap() <= 7.0);
}

#[test]
fn the_cloud_gets_nine_values_that_meet_its_requirement() {
    let report = &run("cloud")[0];
    let [pd, pr, pm, v1, v2, v3, v4, v5, v6] =
        valuation(report, ["pd", "pr", "pm", "pv1", "pv2", "pv3", "pv4", "pv5", "pv6"]);
    let up = (1.0 - pd) * (1.0 - pr) * (1.0 - pm);
    let one_server = (1.0 - v1) * (1.0 - v2) + (1.0 - v3) * (1.0 - v4);
    let front = up * up * (1.0 - v1 * v3) * (1.0 - v2 * v4) + up * (1.0 - up) * one_server;
    let failure = 1.0 - front * up * (1.0 - v5 * v6);
    assert_near(&report["results"][0]["value"], failure, 1e-6);
    assert!(failure <= 0.05);
}

#[test]
fn kaminsky_is_stopped_by_the_fewest_ports_that_do() {
    let poisoned = |ports: f64| 1.0 - (1.0 - 0.7 / (1.0 + 65536.0 * ports / 22500.0)).powi(10);
    let [ports] = valuation(&run("kaminsky")[0], ["port_id"]);
    assert!(poisoned(ports) <= 0.05 && poisoned(ports - 1.0) > 0.05, "{ports}");
}

#[test]
fn the_brp_is_repaired_at_the_least_costs() {
    let reports = run("brp");
    for (index, (attempts, p)) in
        [4.0, 5.0].into_iter().flat_map(|attempts| [0.7_f64, 0.8, 0.9].map(|p| (attempts, p))).enumerate()
    {
        let each_channel = (1.0 - (1.0 - p.powf(1e-3)).powf(1.0 / attempts)).sqrt();
        assert_near(&reports[index]["cost"], 2.0 * (each_channel - 0.7).powi(2), 1e-4);
    }
}

/// The expected values here and for the disk come from SciPy's matrix exponential.
#[test]
fn the_iaas_preprocessor_has_estimates_inside_its_true_range() {
    let result = &run("iaas")[0]["results"][0];
    assert_near(&result["value"], 0.005_400_345_149_752_767, 1e-6);
    assert_near(&result["hessian"]["mu1"]["lambda"], -4.300_007e-2, 1e-4);
    assert_near(&result["guaranteed"][0], 1.976_187_119e-3, 1e-6);
    assert_near(&result["guaranteed"][1], 1.331_888_002e-2, 1e-6);
}

#[test]
fn the_disk_drive_has_the_derivatives_of_its_matrix_exponential() {
    let results = &run("disk")[0]["results"];
    assert_near(&results[0]["gradient"]["arrive"], 0.633_062_27, 1e-6);
    assert_near(&results[1]["value"], 0.845_938_686_575_822_8, 1e-6);
    assert_near(&results[1]["hessian"]["arrive"]["sleep_to_idle"], 2.291_082, 1e-4);
}

/// The true values come from a recursion over the whole state space.
#[test]
fn the_chemical_network_is_estimated_down_to_1e_minus_28() {
    let results = &run("chemical")[0]["results"];
    [1.665_231e-6, 2.151_728e-28, 1.243_073e-8]
        .into_iter()
        .enumerate()
        .for_each(|(index, truth)| assert_estimates(&results[index], truth));
}

#[test]
fn the_repair_model_is_estimated_and_checked_as_prism_checks_it() {
    let reports = run("components");
    assert_estimates(&reports[0]["results"][0], 7.488_061e-7);
    assert_near(&reports[1]["results"][0]["value"], 7.488_061e-7, 1e-6);
}

/// The true value comes from a delay equation.
#[test]
fn the_hydraulics_lose_control_as_rarely_as_they_should() {
    assert_estimates(&run("hydraulics")[0]["results"][0], 6.768_983e-15);
}
