//! The reports of `synth` and `repair` as text.

use std::fmt;

use crate::api::output::{write_exported, write_skipped, write_table};
use crate::base::number;
use crate::base::values::{Real, Value, Values};
use crate::experiment::SkippedPoint;
use crate::optimise::{SearchMethod, SearchStop};
use crate::synthesis::{RepairReport, RequirementResult, SearchResult, SearchStatus, SynthReport, is_short_of_default};

/// The text lists this many parameters. The JSON has them all.
const MOST_LISTED: usize = 40;

/// With more parameters than this, a row of a table would not fit a terminal. The JSON and the exports have them all.
pub const MOST_COLUMNS: usize = 8;

impl fmt::Display for SynthReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.runs.is_empty() {
            return self.search.write(f, None);
        }
        self.search.write_sweep(
            f,
            &Vec::from_iter(self.runs.iter().map(|run| (&run.constants, &run.search, None))),
            &self.skipped,
        )
    }
}

impl fmt::Display for RepairReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.runs.is_empty() {
            return self.search.write(f, Some(self));
        }
        let runs = self.runs.iter().map(|run| (&run.constants, &run.search, Some(run.cost)));
        self.search.write_sweep(f, &Vec::from_iter(runs), &self.skipped)
    }
}

impl SearchResult {
    fn write(&self, f: &mut fmt::Formatter<'_>, repair: Option<&RepairReport>) -> fmt::Result {
        self.model.iter().try_for_each(|model| writeln!(f, "{model}\n"))?;
        let least_cost = repair.and_then(|repair| repair.cost_lower_bound).filter(|bound| bound.0.is_finite());
        writeln!(f, "{}", self.headline(least_cost.is_some()))?;
        self.write_valuation(f, repair.map(|repair| &repair.original))?;
        if let Some(repair) = repair {
            writeln!(f, "Cost: {}", number::brief(repair.cost.0, 7))?;
            least_cost.iter().try_for_each(|bound| writeln!(f, "No repair costs less than {bound}"))?;
        }
        self.objective.iter().try_for_each(|objective| writeln!(f, "Objective: {}", number::brief(objective.0, 7)))?;
        if let Some(Real(bound)) = self.objective_bound.filter(|bound| !bound.0.is_infinite()) {
            let side = if self.objective.is_some_and(|own| bound > own.0) { 1.0 } else { -1.0 };
            let shown = if self.objective == Some(Real(bound)) {
                number::exact(bound)
            } else {
                number::outward(bound, 7, side)
            };
            writeln!(f, "No objective is better than {shown}")?;
        }
        if self.status.is_success()
            && self.status != SearchStatus::AlreadyHolds
            && (repair.is_some() || self.objective.is_some())
        {
            writeln!(f, "Optimum: {}", self.optimality())?;
        }
        if let Some(Real(margin)) = self.margin {
            let caveat = if is_short_of_default(margin) { " (PRISM's default error can be larger)" } else { "" };
            writeln!(f, "Margin: {}{caveat}", number::brief(margin, 2))?;
        }
        for result in &self.results {
            writeln!(f, "\nRequirement: {}", result.property)?;
            let before = result.before.iter().filter(|_| self.status != SearchStatus::AlreadyHolds);
            before.into_iter().try_for_each(|before| writeln!(f, "Before: {before}"))?;
            writeln!(f, "Result: {result}")?;
        }
        if self.evaluations > 0 {
            write_ending(f, Some(self.method), self.seed, self.evaluations, self.stop)?;
        }
        if !self.files.is_empty() {
            writeln!(f, "Wrote: {}", self.files.join(", "))?;
        }
        write_exported(f, self.exported.as_deref())
    }

    fn headline(&self, has_least_cost: bool) -> &'static str {
        match self.status {
            SearchStatus::Found => "Found a valuation:",
            SearchStatus::Repaired => "Repaired:",
            SearchStatus::AlreadyHolds => "The requirements already hold:",
            SearchStatus::NotFound if self.results.iter().all(|result| result.holds) => {
                "Nothing good enough was found. The best point:"
            }
            SearchStatus::NotFound => "No valuation was found, though one may exist. The best point:",
            SearchStatus::Infeasible if has_least_cost => {
                "It is proved that no repair is within --max-cost. The best point:"
            }
            SearchStatus::Infeasible => "It is proved that no valuation will do. The best point:",
        }
    }

    fn optimality(&self) -> String {
        match self.proved_gap {
            Some(Real(gap)) => format!("proved, to within {}%", number::brief(100.0 * gap, 3)),
            None => "not proved; a better valuation may exist (see --prove)".to_owned(),
        }
    }

    /// A row for each search of a sweep, given as its constants, its result and the cost of a repair.
    fn write_sweep(
        &self,
        f: &mut fmt::Formatter<'_>,
        runs: &[(&Values, &Self, Option<Real>)],
        skipped: &[SkippedPoint],
    ) -> fmt::Result {
        self.results.iter().try_for_each(|result| writeln!(f, "Requirement: {}", result.property))?;
        let (first, has_cost) = (runs[0].0, runs[0].2.is_some());
        let all = || runs.iter().map(|run| run.0).chain(skipped.iter().map(|point| &point.constants));
        let swept: Vec<&String> = first.keys().filter(|&name| all().any(|own| own[name] != first[name])).collect();
        let shown = if self.valuation.len() <= MOST_COLUMNS { MOST_COLUMNS } else { 0 };
        let optimum = self.objective.map(|_| "objective").or(has_cost.then_some("cost"));
        let mut heading: Vec<String> = swept.iter().map(|&name| name.clone()).chain(["result".to_owned()]).collect();
        heading.extend(optimum.map(str::to_owned).into_iter().chain(self.valuation.keys().take(shown).cloned()));
        let row = |&(constants, search, cost): &(&Values, &Self, Option<Real>)| {
            let mut row: Vec<String> = swept.iter().map(|&name| constants[name].to_string()).collect();
            row.push(search.outcome().to_owned());
            if search.status.is_success() {
                row.extend(search.objective.or(cost).map(|value| number::brief(value.0, 7)));
                row.extend(search.valuation.values().take(shown).map(ToString::to_string));
            }
            row
        };
        writeln!(f)?;
        write_table(f, heading, runs.iter().map(row))?;
        if shown == 0 {
            writeln!(f, "  --json and --exportresults give the {} parameters of each", self.valuation.len())?;
        }
        write_skipped(f, skipped)?;
        let stopped = runs.iter().map(|run| run.1.stop).find(|stop| !ending(*stop).is_empty());
        let evaluations = runs.iter().map(|run| run.1.evaluations).sum();
        write_ending(f, Some(self.method), self.seed, evaluations, stopped.unwrap_or(self.stop))?;
        write_exported(f, self.exported.as_deref())
    }

    fn outcome(&self) -> &'static str {
        match self.status {
            SearchStatus::AlreadyHolds => "already holds",
            SearchStatus::Found | SearchStatus::Repaired if self.proved_gap.is_some() => "proved best",
            SearchStatus::Found => "found",
            SearchStatus::Repaired => "repaired",
            SearchStatus::NotFound => "not found",
            SearchStatus::Infeasible => "infeasible",
        }
    }

    /// Of a long list, shows the parameters that changed most.
    fn write_valuation(&self, f: &mut fmt::Formatter<'_>, original: Option<&Values>) -> fmt::Result {
        let before = |name: &String| original.and_then(|original| original.get(name).copied());
        let change = |&(name, value): &(&String, &Value)| {
            before(name).and_then(|before| Some((value.as_f64()? - before.as_f64()?).abs())).unwrap_or(0.0)
        };
        let mut listed: Vec<(&String, &Value)> = self.valuation.iter().collect();
        if listed.len() > MOST_LISTED {
            listed.sort_by(|a, b| change(b).total_cmp(&change(a)));
            listed.truncate(MOST_LISTED / 2);
        }
        let width = listed.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
        for &(name, value) in &listed {
            match before(name) {
                Some(before) if before != *value => writeln!(f, "  {name:width$} = {value}  (was {before})")?,
                Some(_) => writeln!(f, "  {name:width$} = {value}  (unchanged)")?,
                None => writeln!(f, "  {name:width$} = {value}")?,
            }
        }
        match self.valuation.len() - listed.len() {
            0 => Ok(()),
            more => writeln!(f, "  and {more} more, which --json lists"),
        }
    }
}

/// The line that says how a search went.
pub fn write_ending(
    f: &mut fmt::Formatter<'_>,
    method: Option<SearchMethod>,
    seed: u64,
    evaluations: u64,
    stop: SearchStop,
) -> fmt::Result {
    let method = method.map(|method| format!("{method:?}, ").to_lowercase()).unwrap_or_default();
    let plural = if evaluations == 1 { "" } else { "s" };
    writeln!(f, "\nSearch: {method}seed {seed}, {evaluations} evaluation{plural}{}", ending(stop))
}

fn ending(stop: SearchStop) -> &'static str {
    match stop {
        SearchStop::Satisfied | SearchStop::Converged => "",
        SearchStop::Stalled => "; it had stopped gaining",
        SearchStop::Evaluations => "; --max-evaluations allows more",
        SearchStop::Timeout => "; stopped by --timeout",
        SearchStop::Interrupted => "; interrupted",
    }
}

impl fmt::Display for RequirementResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.undecided {
            true => f.write_str("undecided")?,
            false => write!(f, "{}", self.holds)?,
        }
        match (self.value.as_f64(), self.error) {
            (Some(value), Some(Real(error))) if error > 0.0 => write!(f, " at {}", number::with_error(value, error))?,
            (Some(value), _) => write!(f, " at {}", number::exact(value))?,
            (None, _) => {}
        }
        let shortfall = self.shortfall.filter(|_| !self.undecided);
        shortfall.iter().try_for_each(|shortfall| write!(f, ", which misses by {}", number::brief(shortfall.0, 3)))
    }
}
