//! Interval models against the ordinary MDPs that list every corner of every row, under every scheduler.

use std::fmt::Write;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{answer, checker, gradients, number};
use crate::base::{ErrorKind, Interval, Monitor};
use crate::graph::Direction::{self, Max, Min};
use crate::regions::RegionChecker;

const STATES: usize = 5;

/// Ends are counted in these parts of 1, which no double holds exactly.
const PARTS: i32 = 30;

/// Each branch's target and ends.
type Row = Vec<(usize, i32, i32)>;

#[derive(Debug, Clone)]
struct State {
    /// Each with its reward.
    rows: Vec<(Row, u8)>,
    safe: bool,
    target: bool,
}

#[derive(Debug, Clone)]
struct IntervalModel(Vec<State>);

/// Intervals around a distribution, with lower ends of at least `least` parts.
fn row(least: i32) -> impl Strategy<Value = Row> {
    let margin = || prop::sample::select(&[0, 1, 3, 5, 10, 15, 15, 30, 30][..]);
    prop::collection::vec((0..STATES, 1..4, margin(), margin()), 1..5).prop_map(move |branches| {
        let total: i32 = branches.iter().map(|branch| branch.1).sum();
        let mut centres: Vec<i32> = branches.iter().map(|branch| branch.1 * PARTS / total).collect();
        centres[0] += PARTS - centres.iter().sum::<i32>();
        let ends = |(&(target, _, down, up), centre): (&(usize, i32, i32, i32), i32)| {
            (target, (centre - down).max(least), centre + up)
        };
        branches.iter().zip(centres).map(ends).collect()
    })
}

fn models(least: i32) -> impl Strategy<Value = IntervalModel> {
    let rows = prop::collection::vec((row(least), prop::sample::select(&[0_u8, 0, 1, 3][..])), 1..3);
    let state = (rows, prop::bool::weighted(0.85), prop::bool::weighted(0.2));
    prop::collection::vec(state.prop_map(|(rows, safe, target)| State { rows, safe, target }), STATES)
        .prop_map(IntervalModel)
}

/// Every distribution in which at most one branch is not at an end of its interval.
fn corners(row: &Row) -> Vec<Vec<i32>> {
    let mut found = Vec::new();
    for (free, &(_, low, high)) in row.iter().enumerate() {
        for bits in 0..1 << row.len() {
            let end =
                |(index, &(_, low, high)): (usize, &(usize, i32, i32))| if bits >> index & 1 == 1 { high } else { low };
            let mut masses: Vec<i32> = row.iter().enumerate().map(end).collect();
            masses[free] += PARTS - masses.iter().sum::<i32>();
            if (low..=high).contains(&masses[free]) && !found.contains(&masses) {
                found.push(masses);
            }
        }
    }
    found
}

impl IntervalModel {
    /// `weights` gives one or more commands for a row. A `scheduler` has a bit for each state.
    fn text(&self, scheduler: Option<usize>, weights: impl Fn(&Row) -> Vec<Vec<String>>) -> String {
        let (mut commands, mut rewards) = (String::new(), String::new());
        for (s, state) in self.0.iter().enumerate() {
            let is_taken = |c: usize| scheduler.is_none_or(|bits| (bits >> s & 1) % state.rows.len() == c);
            for (c, (row, reward)) in state.rows.iter().enumerate().filter(|&(c, _)| is_taken(c)) {
                for command in weights(row) {
                    let updates = command.iter().zip(row).map(|(weight, branch)| format!("{weight}:(s'={})", branch.0));
                    writeln!(commands, "[a{s}_{c}] s={s} -> {};", updates.collect::<Vec<_>>().join(" + ")).unwrap();
                }
                writeln!(rewards, "[a{s}_{c}] true : {reward}*(1+q);").unwrap();
            }
        }
        let label = |has: fn(&State) -> bool| {
            (0..STATES).filter(|&s| has(&self.0[s])).map(|s| format!("|s={s}")).collect::<String>()
        };
        format!(
            "mdp const double p = 0; const double q = 0;\nmodule m s : [0..{}];\n{commands}endmodule\n\
             rewards s=1 : 2;\n{rewards}endrewards\nlabel \"safe\" = false{}; label \"target\" = false{};",
            STATES - 1,
            label(|state| state.safe),
            label(|state| state.target),
        )
    }

    /// `p` lowers the lower ends, and `q` raises the upper ones, each branch's by another share.
    fn with_intervals(&self) -> String {
        let interval = |(&(_, low, high), share): (&(usize, i32, i32), i32)| {
            format!("[{low}/{PARTS}*(1-p/{share}),{high}/{PARTS}+q/{}]", 2 * share + 7)
        };
        self.text(None, |row| vec![row.iter().zip(2..).map(interval).collect()])
    }

    fn with_corners(&self, scheduler: Option<usize>) -> String {
        let weights = |corner: Vec<i32>| corner.iter().map(|mass| format!("{mass}/{PARTS}")).collect();
        self.text(scheduler, |row| corners(row).into_iter().map(weights).collect())
    }

    /// The value of a property for which the scheduler needs no memory, or works with nature.
    fn expected(&self, property: &str, scheduler: Direction, nature: Direction) -> f64 {
        let value = |held| number(&checker(&self.with_corners(held), &[], &ask(property, &[nature])), &[], 1e-10).value;
        if scheduler == nature {
            return value(None);
        }
        let is_distinct = |bits: &usize| (0..STATES).all(|s| bits >> s & 1 < self.0[s].rows.len());
        (0..1 << STATES).filter(is_distinct).map(Some).map(value).fold(scheduler.worst(), |a, b| scheduler.best(a, b))
    }

    /// The value of `"safe" U<=steps "target"`, by trying every corner at every step.
    fn within(&self, steps: usize, scheduler: Direction, nature: Direction) -> f64 {
        let mut values: Vec<f64> = self.0.iter().map(|state| f64::from(state.target)).collect();
        for _ in 0..steps {
            let of_row = |(row, _): &(Row, u8)| {
                let mean = |corner: Vec<i32>| {
                    row.iter().zip(corner).map(|(branch, mass)| values[branch.0] * f64::from(mass)).sum::<f64>()
                };
                corners(row).into_iter().map(mean).fold(nature.worst(), |a, b| nature.best(a, b)) / f64::from(PARTS)
            };
            let of_state = |state: &State| match state {
                State { target: false, safe: true, rows } => {
                    rows.iter().map(of_row).fold(scheduler.worst(), |a, b| scheduler.best(a, b))
                }
                _ => f64::from(state.target),
            };
            values = self.0.iter().map(of_state).collect();
        }
        values[0]
    }
}

fn ask(property: &str, directions: &[Direction]) -> String {
    let words: String = directions.iter().map(|&own| if own == Min { "min" } else { "max" }).collect();
    property.replacen('?', &words, 1)
}

const MEMORYLESS: [&str; 3] =
    [r#"P?=? [ "safe" U "target" ]"#, r#"P?=? [ !("safe" U "target") ]"#, r#"R?=? [ F "target" ]"#];

const NEEDING_A_FIXED_GRAPH: [&str; 3] = ["R?=? [ C ]", r#"P?=? [ G F "target" ]"#, r#"P?=? [ F G "safe" ]"#];

const WITH_MEMORY: [&str; 8] = [
    r#"P?=? [ X ("safe" U "target") ]"#,
    r#"P?=? [ !("safe" U[2,3] "target") ]"#,
    r#"P?=? [ "safe" U>=2 "target" ]"#,
    "R?=? [ C<=3 ]",
    "R?=? [ I=3 ]",
    r#"P?=? [ (F "target") & (F s=2) ]"#,
    r#"P?=? [ (G "safe") | (G s!=3) ]"#,
    r#"R?=? [ F ("target" & (X "safe")) ]"#,
];

fn directions() -> impl Strategy<Value = [Direction; 2]> {
    prop::sample::select(&[[Min, Min], [Min, Max], [Max, Min], [Max, Max]][..])
}

/// The range must hold the expected value, be narrow, and be exact for 0, 1 and infinity. So must a strategy's.
fn agrees(
    model: &IntervalModel,
    property: &str,
    directions: [Direction; 2],
    expected: f64,
) -> Result<(), TestCaseError> {
    let (text, property) = (model.with_intervals(), ask(property, &directions));
    let own = checker(&text, &[], &property);
    let found = number(&own, &[], 1e-8);
    let slack = 1e-9 * expected.min(1e300);
    let holds = found.range.low - slack <= expected && expected <= found.range.high + slack;
    let is_exact = expected == 0.0 || expected.is_infinite();
    prop_assert!(holds && (!is_exact || found.range.is_point()), "{property}: {found:?}, not {expected}\n{text}");
    let strategy = own.with_scratch(|scratch| own.at(&[], scratch, &Monitor::default())?.strategy(0, 1e-6).map(drop));
    prop_assert!(strategy.is_ok(), "{property}: {strategy:?}\n{text}");
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5), ..ProptestConfig::default() })]

    #[test]
    fn values_are_those_of_the_best_corners(model in prop_oneof![models(0), models(1)], sides in directions()) {
        let [scheduler, nature] = sides;
        for property in MEMORYLESS.iter().chain(WITH_MEMORY.iter().filter(|_| scheduler == nature)) {
            agrees(&model, property, sides, model.expected(property, scheduler, nature))?;
        }
        agrees(&model, r#"P?=? [ "safe" U<=4 "target" ]"#, sides, model.within(4, scheduler, nature))?;
    }

    #[test]
    fn so_are_those_that_need_a_fixed_graph(model in models(1), sides in directions()) {
        for property in NEEDING_A_FIXED_GRAPH {
            agrees(&model, property, sides, model.expected(property, sides[0], sides[1]))?;
        }
    }

    #[test]
    fn where_the_graph_can_change_those_are_right_or_refused(model in models(0), sides in directions()) {
        for property in NEEDING_A_FIXED_GRAPH {
            match answer(&checker(&model.with_intervals(), &[], &ask(property, &sides)), &[], 1e-6) {
                Ok(_) => agrees(&model, property, sides, model.expected(property, sides[0], sides[1]))?,
                Err(error) => prop_assert_eq!(error.kind(), ErrorKind::Unsupported),
            }
        }
    }

    #[test]
    fn gradients_match_differences(model in prop_oneof![models(0), models(1)], sides in directions()) {
        for property in MEMORYLESS.iter().chain(&WITH_MEMORY).map(|own| ask(own, &sides)) {
            let verdict = gradients::agrees(&checker(&model.with_intervals(), &["p", "q"], &property), [0.4371, 0.1183]);
            prop_assert!(verdict.is_ok(), "{property}: {verdict:?}\n{}", model.with_intervals());
        }
    }

    #[test]
    fn a_box_encloses_its_points_and_a_small_one_does_so_closely(model in models(1), sides in directions()) {
        let root = vec![Interval::new(0.0, 0.9); 2];
        for property in MEMORYLESS.iter().chain(&WITH_MEMORY).chain(&NEEDING_A_FIXED_GRAPH).map(|own| ask(own, &sides)) {
            let own = Arc::new(checker(&model.with_intervals(), &["p", "q"], &property));
            let regions = RegionChecker::new(&own, 0, &root, 1e-9, &Monitor::default()).unwrap();
            for width in [0.4, 1e-7] {
                let region = [0.4371, 0.1183].map(|low| Interval::new(low, low + width));
                let [low, high] = [Min, Max].map(|side| regions.bound(&own.queries[0].expr, &region, side).unwrap());
                for shares in [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0], [0.3, 0.6]] {
                    let found = number(&own, &[0, 1].map(|axis| region[axis].low + shares[axis] * width), 1e-9);
                    let is_close = width > 0.1 || low == high || high - low <= 1e-3 * high;
                    prop_assert!(
                        low <= found.range.high && found.range.low <= high && is_close,
                        "{property}: {found:?} in {low}..{high}\n{}", model.with_intervals()
                    );
                }
            }
        }
    }
}
