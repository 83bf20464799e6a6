//! The report of `pareto` as text.

use std::fmt;

use crate::api::output::{write_exported, write_table};
use crate::api::search::{MOST_COLUMNS, write_ending};
use crate::base::number;
use crate::synthesis::{ObjectiveDirection, ParetoPoint, ParetoReport, SearchStatus};

impl fmt::Display for ParetoReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.model.iter().try_for_each(|model| writeln!(f, "{model}\n"))?;
        for (objective, number) in self.objectives.iter().zip(1..) {
            let direction = if objective.direction == ObjectiveDirection::Maximize { "greatest" } else { "least" };
            writeln!(f, "Objective {number}: {direction} {}", objective.expression)?;
        }
        let requirements = self.front.first().into_iter().flat_map(|first| &first.results);
        requirements.into_iter().try_for_each(|result| writeln!(f, "Requirement: {}", result.property))?;
        let points = format!("{} point{}", self.front.len(), if self.front.len() == 1 { "" } else { "s" });
        match self.status {
            SearchStatus::Infeasible => writeln!(f, "\nEvery valuation was tried, and none meets the requirements.")?,
            SearchStatus::NotFound => {
                writeln!(f, "\nNo valuation was found that meets the requirements, though one may exist.")?
            }
            _ if self.exact => writeln!(f, "\nThe exact front has {points}:")?,
            _ => writeln!(f, "\nThe front that was found has {points}; better ones may exist:")?,
        }
        self.write_points(f)?;
        write_ending(f, None, self.seed, self.evaluations, self.stop)?;
        if let Some(chosen) = self.chosen {
            writeln!(f, "Wrote point {chosen}: {}", self.files.join(", "))?;
        }
        write_exported(f, self.exported.as_deref())
    }
}

impl ParetoReport {
    fn write_points(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(first) = self.front.first() else { return Ok(()) };
        let shown = if first.valuation.len() <= MOST_COLUMNS { MOST_COLUMNS } else { 0 };
        let objectives = (1..=self.objectives.len()).map(|number| format!("objective {number}"));
        let heading =
            ["point".to_owned()].into_iter().chain(objectives).chain(first.valuation.keys().take(shown).cloned());
        let row = |(point, position): (&ParetoPoint, usize)| {
            let objectives = point.objectives.iter().map(|value| number::brief(value.0, 6));
            let values = point.valuation.values().take(shown).map(ToString::to_string);
            [position.to_string()].into_iter().chain(objectives).chain(values).collect()
        };
        write_table(f, heading.collect(), self.front.iter().zip(1..).map(row))?;
        if shown == 0 {
            writeln!(f, "  --json and --exportresults give the {} parameters of each", first.valuation.len())?;
        }
        Ok(())
    }
}
