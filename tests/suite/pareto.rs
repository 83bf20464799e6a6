//! `pareto`, on fronts that have closed forms.

use refract::{Model, ParameterRange};
use serde_json::Value;

use crate::designs::series;
use crate::support::Folder;
use crate::synth::{TWO_STEPS, arguments};

fn pareto(folder: &Folder, options: &str, code: i32) -> Value {
    folder.report(&arguments(&format!("pareto; m.pm; --seed=1; {options}")), code)
}

fn points(report: &Value) -> Vec<Vec<f64>> {
    report["front"]
        .as_array()
        .unwrap()
        .iter()
        .map(|own| serde_json::from_value(own["objectives"].clone()).unwrap())
        .collect()
}

#[test]
fn a_concave_front_is_covered_evenly_up_to_its_requirement() {
    let folder = Folder::with(&[("m.pm", &series("double", &["c0*c0".into(), "4*c1*(1-c1)".into()]))]);
    let options = "--param=*; --minimize=c0; --maximize=P=? [ F \"done\" ]; --pf=P<=0.64 [ F \"done\" ]; --points=33";
    let front = points(&pareto(&folder, options, 0));
    assert_eq!(front.len(), 33);
    assert!(front.iter().all(|own| (own[1] - own[0] * own[0]).abs() < 1e-4), "{front:?}");
    assert!(front[0][0] < 1e-3 && (0.7999..=0.8001).contains(&front[32][0]), "{front:?}");
    assert!(front.windows(2).all(|pair| pair[1][0] - pair[0][0] < 2.5 * 0.8 / 32.0), "{front:?}");
}

#[test]
fn three_objectives_give_a_surface_a_table_and_a_plot_for_each_pair() {
    let folder = Folder::with(&[("m.pm", TWO_STEPS)]);
    let outputs = "--plot=f.svg; --exportresults=f.csv; -o; point.pm; --choose=7";
    let report =
        pareto(&folder, &format!("--param=p,q; --maximize=P=? [ F s=2 ]; --minimize=p; --minimize=q; {outputs}"), 0);
    let front = points(&report);
    assert!(front.len() == 100 && front.iter().all(|own| (own[2] - own[0] * own[1]).abs() < 1e-12));
    for (p, q) in [(0.3, 0.3), (0.3, 0.8), (0.8, 0.3), (0.8, 0.8)] {
        assert!(front.iter().any(|own| (own[0] - p).hypot(own[1] - q) < 0.12), "nothing near {p}, {q}");
    }
    assert!(["f.svg", "f-1-3.svg", "f-2-3.svg"].iter().all(|name| folder.read(name).contains("chosen")));
    let table = folder.read("f.csv");
    assert!(table.starts_with("p,q,p,q,P=? [ F s=2 ]\n") && table.lines().count() == 101, "{table}");
    let written = folder.report(&["check", "point.pm", "--pf", "P=? [ F s=2 ]"], 0);
    assert_eq!(written["results"][0]["value"], front[6][2]);
}

#[test]
fn a_small_discrete_front_is_exact() {
    // Only a=2 allows d=0.9, so what the other designs demand of d must not narrow the space.
    let model = "dtmc const int a; const double d; module m x : [0..2]; [] x>0 -> true;
        [] x=0 & a<2 -> 2*d : (x'=1) + 1-2*d : (x'=2); [] x=0 & a=2 -> d : (x'=1) + 1-d : (x'=2); endmodule";
    let (folder, options) =
        (Folder::with(&[("m.pm", model)]), "--param=a=0:2,d={0.2,0.4,0.9}; --minimize=a; --maximize=P=? [ F x=1 ]");
    let report = pareto(&folder, options, 0);
    assert_eq!((points(&report), &report["exact"]), (vec![vec![0.0, 0.8], vec![2.0, 0.9]], &Value::Bool(true)));
    assert_eq!(pareto(&folder, &format!("{options}; --pf=P>0.95 [ F x=1 ]"), 1)["status"], "infeasible");
    assert_eq!(pareto(&folder, &format!("{options}; --max-evaluations=4"), 0)["exact"], false);

    let search = Model::load(folder.path("m.pm")).unwrap().pareto().parameter("a", 0..=2);
    let search = search.parameter("d", ParameterRange::one_of([0.2, 0.4, 0.9])).minimize("a").maximize("P=? [ F x=1 ]");
    assert_eq!(search.run().unwrap().front[1].objectives[1].0, 0.9);
}

#[test]
fn slips_are_named() {
    let folder = Folder::with(&[("m.pm", TWO_STEPS)]);
    let fails = |options: &str, phrase: &str| {
        folder.fails(&arguments(&format!("pareto; m.pm; --param=p; {options}")), 2, &[phrase])
    };
    fails("--minimize=p", "two or more objectives");
    fails("--minimize=p; --maximize=p; --choose=2", "-o");
    fails("--minimize=p; --maximize=p; --points=3; --choose=9; -o; out.pm", "the front has 3 points");
    fails("--minimize=p; --maximize=p; --const=q={0.1,0.2}", "one value for `q`");
    assert!(!folder.path("out.pm").exists());
}
