//! Pictures of a search: how it converged and, for two parameters, where it looked.

use super::front::ParetoReport;
use super::oracle::objective_scale;
use super::problem::Problem;
use super::solution::Solution;
use crate::io::plot::{Colour, Marks, Plot, Series};
use crate::optimise::Visit;

fn series(name: &str, colour: Colour, marks: Marks) -> Series {
    Series { name: name.to_owned(), colour, marks }
}

/// The cost or objective of the points that meet the requirements; without those, the violation.
pub fn convergence(problem: &Problem, visits: &[Visit]) -> Plot {
    let scale = objective_scale(problem);
    let has_answers = (problem.cost.is_some() || problem.has_objective()) && visits.iter().any(|visit| visit.holds);
    let shown = |level: f64| match has_answers && problem.has_objective() {
        true => scale.invert(problem.sign() * level),
        false => level,
    };
    let (mut dots, mut steps, mut best) = (Vec::new(), Vec::new(), f64::INFINITY);
    for (visit, count) in visits.iter().zip(1_u32..).filter(|(visit, _)| visit.holds || !has_answers) {
        let (count, level) = (f64::from(count), if visit.holds && !has_answers { 0.0 } else { visit.level });
        dots.push((count, shown(level)));
        if level < best {
            steps.extend(best.is_finite().then(|| (count, shown(best))));
            steps.push((count, shown(level)));
            best = level;
        }
    }
    steps.extend(best.is_finite().then(|| (visits.len() as f64, shown(best))));
    let y_label = match has_answers {
        true if problem.has_objective() => "Objective",
        true => "Cost",
        false => "Violation",
    };
    let points = if has_answers { "points that meet the requirements" } else { "points" };
    Plot {
        title: "Convergence".to_owned(),
        x_label: "Evaluations".to_owned(),
        y_label: y_label.to_owned(),
        log_y: false,
        series: vec![
            series(points, Colour::GREY, Marks::Dots(dots)),
            series("best so far", Colour::BLUE, Marks::Line(steps)),
        ],
    }
}

/// The points that were evaluated, if there are two parameters.
pub fn samples(problem: &Problem, Solution { visits, point, .. }: &Solution) -> Option<Plot> {
    let [x, y] = point[..] else { return None };
    let places = |holds: bool| {
        Marks::Dots(visits.iter().filter(|visit| visit.holds == holds).map(|visit| visit.place).collect())
    };
    let parameters = &problem.parameters;
    Some(Plot {
        title: "Samples".to_owned(),
        x_label: parameters[0].name.clone(),
        y_label: parameters[1].name.clone(),
        log_y: false,
        series: vec![
            series("fails", Colour::ORANGE, places(false)),
            series("holds", Colour::BLUE, places(true)),
            series("best", Colour::BLACK, Marks::Dots(vec![(x, y)])),
        ],
    })
}

/// A picture of a front for each pair of objectives, with their indices.
pub fn front(report: &ParetoReport) -> impl Iterator<Item = ((usize, usize), Plot)> {
    let count = report.objectives.len();
    let pairs = (0..count).flat_map(move |x| (x + 1..count).map(move |y| (x, y)));
    pairs.map(|(x, y)| {
        let places: Vec<(f64, f64)> =
            report.front.iter().map(|own| (own.objectives[x].0, own.objectives[y].0)).collect();
        let chosen =
            report.chosen.map(|position| series("chosen", Colour::RED, Marks::Dots(vec![places[position - 1]])));
        let plot = Plot {
            title: if report.exact { "Pareto front" } else { "Pareto front found" }.to_owned(),
            x_label: report.objectives[x].expression.clone(),
            y_label: report.objectives[y].expression.clone(),
            log_y: false,
            series: [series("front", Colour::BLUE, Marks::Dots(places))].into_iter().chain(chosen).collect(),
        };
        ((x, y), plot)
    })
}
