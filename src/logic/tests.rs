use super::distance::{slack, to_truth};
use super::time::Window;
use super::*;
use crate::base::{Result, Source, limits};
use crate::frontend::prism::{self, Bindings, Vocabulary};
use crate::model::{ModelType, WeightTable};

const MODEL: &str = "dtmc const double p; const double q; module m a : bool; b : bool; x : [0..9]; endmodule";

/// Compiles the last property of a file, with `p` and `q` as parameters.
fn compile(properties: &str) -> Result<Query> {
    let program = prism::tests::program(MODEL, &["p", "q"])?;
    let scope = prism::scope_of(&prism::parse_model(&Source::new("m", MODEL))?)?;
    let bindings = Bindings::new([], &program.parameters);
    let file = prism::parse_properties(&Source::new("p", properties))?;
    let property = &file.properties.last().unwrap().expr;
    Query::compile(property, &Vocabulary::of_program(&program, &file), &scope, &bindings)
}

fn path(text: &str) -> Path {
    let leaf = compile(&format!("P=? [ {text} ]")).unwrap().leaves.pop();
    let Some(Leaf::Operator(operator)) = leaf else { panic!("{leaf:?} is no operator") };
    let Quantity::Probability(path) = operator.quantity else { panic!("{text} is no path") };
    path
}

#[test]
fn a_window_counts_steps_or_time() {
    let window = |from: Option<f64>, to: f64| Some(Window { from, to });
    for (bounds, in_steps, in_time) in [
        ("", window(None, f64::INFINITY), window(None, f64::INFINITY)),
        ("<=3", window(None, 3.0), window(None, 3.0)),
        ("<3", window(None, 2.0), window(None, 3.0)),
        ("<0", None, None),
        (">0", window(Some(1.0), f64::INFINITY), window(Some(0.0), f64::INFINITY)),
        ("[p,q]", window(Some(2.0), 5.0), window(Some(2.0), 5.0)),
    ] {
        let until = SingleUntil::of(&path(&format!("F{bounds} a"))).unwrap();
        assert_eq!(until.bounds.at(ModelType::Dtmc, &[2.0, 5.0]).unwrap(), in_steps, "{bounds}");
        assert_eq!(until.bounds.at(ModelType::Ctmc, &[2.0, 5.0]).unwrap(), in_time, "{bounds}");
    }
}

/// Each row has the truth of `safe` and `target` where `a` and `b` are 00, 01, 10 and 11.
#[test]
fn a_single_until_follows_the_dualities() {
    for (text, nexts, negated, safe, target) in [
        ("a U b", 0, false, "0011", "0101"),
        ("G a", 0, true, "1111", "1100"),
        ("a R b", 0, true, "1100", "1010"),
        ("a W b", 0, true, "0010", "1000"),
        ("!(X (X (G a)))", 2, false, "1111", "1100"),
        ("true & (X b)", 1, false, "0000", "0101"),
    ] {
        let until = SingleUntil::of(&path(text)).unwrap();
        let table = |predicate: &Predicate| {
            let states = [[0, 0, 0], [0, 1, 0], [1, 0, 0], [1, 1, 0]];
            states.map(|state| predicate.expr.evaluate(&state, &[]).unwrap().to_string()).concat()
        };
        assert_eq!((until.nexts, until.negated), (nexts, negated), "{text}");
        assert_eq!([table(&until.safe), table(&until.target)], [safe, target], "{text}");
    }
}

#[test]
fn general_ltl_is_no_single_until() {
    for text in ["G F a", "X ((F a) & (F b))"] {
        assert!(SingleUntil::of(&path(text)).is_none(), "{text}");
    }
}

#[test]
fn named_properties_cannot_nest_paths_without_limit() {
    let nexts = "X ".repeat(limits::NESTING / 2);
    let chain: String = (1..10).map(|n| format!("\"p{n}\": P>0 [ {nexts} \"p{}\" ];", n - 1)).collect();
    let compile_chain = move || compile(&format!("\"p0\": a; {chain}")).err();
    let thread = std::thread::Builder::new().stack_size(limits::STACK_BYTES).spawn(compile_chain).unwrap();
    let error = thread.join().unwrap().expect("the chain is too deep");
    assert!(error.message().contains("path formula is nested"), "{error}");
}

#[test]
fn the_distance_to_truth_adds_up_what_is_missing() {
    for (condition, expected) in
        [("x>=7", 4.0), ("x>7", 5.0), ("!(x!=1)", 2.0), ("x>=7 & a", 5.0), ("!(x<7 & !a)", 1.0), ("x<=3 | a", 0.0)]
    {
        let distance = to_truth(&compile(condition).unwrap().expr);
        assert_eq!(distance.evaluate(&[0, 0, 3], &[]).unwrap(), expected, "{condition}");
    }
}

#[test]
fn the_slack_is_that_of_the_deciding_comparison() {
    for (condition, expected) in
        [("p<q", 3.0), ("p>=3 & q>=3", -1.0), ("!(p>=3 & q>=3)", 1.0), ("p=q", -3.0), ("p!=q | p>9", 3.0)]
    {
        let mut table = WeightTable::default();
        let slack = slack(&compile(condition).unwrap().expr, &mut table).unwrap();
        assert_eq!(table.values(&[2.0, 5.0])[slack.index()], expected, "{condition}");
    }
}
