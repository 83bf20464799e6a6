//! The trust-region subproblem: the step that is best in the local model.
//!
//! It is found in two programs. The first lowers the violation as far as the radius allows; the second
//! lowers the objective without giving that up.

use super::hessian::Hessian;
use super::model::Model;
use super::program::{Program, Terms};
use crate::optimise::vector::{difference, dot};
use crate::optimise::{CostKind, Goal, Row, Sample};

/// The fraction of the attainable reduction in violation that the second program may give up, to have room to move.
const LEEWAY: f64 = 0.01;

/// The solver's answers are this exact, as a share of the radius.
const NOISE: f64 = 1e-6;

/// A step shorter than this fraction of the radius has few exact digits, so it is found again in a smaller region.
const ZOOM: f64 = 1e-3;

/// The second-order correction is for slight curvature, so it is tried only if the violation exceeds its prediction
/// by less than this.
const MOST_CORRECTED: f64 = 1.0;

/// The radius of that smaller region, in lengths of the step: enough for the step to stay well inside it.
const ZOOMED_RADIUS: f64 = 10.0;

/// Under `linf`, the mean change is added to the cost with this weight, so that parameters which do not help stay
/// put.
const TIE_BREAK: f64 = 1e-4;

pub struct Step {
    pub point: Vec<f64>,
    /// The least radius that allows it.
    pub length: f64,
    /// The Lagrange multipliers of the requirements, then of the space's nonlinear constraints. Empty if the step
    /// cannot meet the requirements.
    pub multipliers: Vec<f64>,
    /// Whether the point had to be projected back into the space.
    pub was_projected: bool,
}

/// Where a program's unknowns stand: `point[axis] = from[axis] + units[axis] * unknown[axis]`.
struct Frame<'a> {
    from: &'a [f64],
    units: Vec<f64>,
}

impl Frame<'_> {
    fn terms(&self, terms: impl Iterator<Item = (usize, f64)>) -> Terms {
        terms.map(|(axis, factor)| (axis, factor * self.units[axis])).filter(|&(_, factor)| factor != 0.0).collect()
    }
}

impl Model<'_> {
    /// The best step within the radius, given the values of the constraints at the model's point.
    pub fn step(&self, values: &[f64], hessian: &Hessian, radius: f64) -> Option<Step> {
        let step = self.step_within(values, hessian, radius)?;
        let is_imprecise = step.length > 0.0 && step.length < ZOOM * radius && !step.was_projected;
        if !is_imprecise {
            return Some(step);
        }
        let smaller_radius = ZOOMED_RADIUS * step.length.max(NOISE * radius);
        self.step_within(values, hessian, smaller_radius).or(Some(step))
    }

    /// The second-order correction, for a step that failed because the constraints curve away from their tangents.
    pub fn corrected_step(&self, failed: &Sample, hessian: &Hessian, radius: f64) -> Option<Step> {
        let here = &self.sample.score;
        let predicted = self.constraint_values(&here.margins, &failed.point);
        let unpredicted = failed.score.violation() - self.violation(&failed.point);
        let is_slight =
            unpredicted > 0.0 && unpredicted < MOST_CORRECTED && failed.score.margins.len() == predicted.len();
        if !is_slight || failed.score.objective >= here.objective {
            return None;
        }
        let values = difference(&here.margins, &difference(&predicted, &failed.score.margins));
        self.step(&values, hessian, radius).filter(|step| step.point != failed.point && step.length > 0.0)
    }

    fn step_within(&self, values: &[f64], hessian: &Hessian, radius: f64) -> Option<Step> {
        let (here, axes) = (&self.sample.point, &self.space.axes);
        let is_discrete = |axis: usize| axes[axis].is_discrete() && self.scales[axis] > 0.0;
        let mut frame = Frame { from: here, units: self.scales.iter().map(|scale| radius * scale).collect() };
        let (mut point, mut multipliers) = self.solve(&frame, values, hessian)?;
        let relaxed = self.length(&point);
        if (0..axes.len()).any(is_discrete) {
            // Fix the discrete axes at their nearest levels, and solve again for the real ones.
            let rounded = |axis: usize| if is_discrete(axis) { axes[axis].nearest(point[axis]) } else { here[axis] };
            let from: Vec<f64> = (0..axes.len()).map(rounded).collect();
            for axis in (0..axes.len()).filter(|&axis| is_discrete(axis)) {
                frame.units[axis] = 0.0;
            }
            let frame = Frame { from: &from, units: frame.units };
            (point, multipliers) = self.solve(&frame, values, hessian).unwrap_or((from.clone(), Vec::new()));
        }
        let settled = self.space.settle(&point)?;
        let was_projected = self.space.distance(&settled, &point) > NOISE * relaxed.max(ZOOM);
        Some(Step { length: self.length(&settled), point: settled, multipliers, was_projected })
    }

    /// The best point of the frame, with its multipliers.
    fn solve(&self, frame: &Frame, here: &[f64], hessian: &Hessian) -> Option<(Vec<f64>, Vec<f64>)> {
        let (point, multipliers) = self.solve_programs(frame, here, hessian)?;
        let refined = self.affordable_part(frame, &point).and_then(|part| self.solve(&part, here, hessian));
        refined.or(Some((point, multipliers)))
    }

    /// The part of the frame in which a repair cheaper than `point` can lie, if that is much smaller.
    ///
    /// The solver's error is a share of the highest cost in the frame. Where parameters differ in size, as a rate
    /// of repair and one of failure do, that error exceeds all that the small ones can cost.
    fn affordable_part<'f>(&self, frame: &Frame<'f>, point: &[f64]) -> Option<Frame<'f>> {
        let Goal::Cheapest { cost, .. } = self.goal else { return None };
        let budget = cost.of(point);
        let unit = |(axis, &unit): (usize, &f64)| {
            let reach = (frame.from[axis] - cost.nominal[axis]).abs() + cost.farthest(axis, budget);
            unit.min(ZOOMED_RADIUS * reach)
        };
        let units: Vec<f64> = frame.units.iter().enumerate().map(unit).collect();
        let is_much_smaller = units.iter().zip(&frame.units).any(|(part, whole)| ZOOMED_RADIUS * part < *whole);
        is_much_smaller.then_some(Frame { from: frame.from, units })
    }

    fn solve_programs(&self, frame: &Frame, here: &[f64], hessian: &Hessian) -> Option<(Vec<f64>, Vec<f64>)> {
        if frame.units.iter().all(|&unit| unit == 0.0) {
            return Some((frame.from.to_vec(), Vec::new()));
        }
        let values = self.constraint_values(here, frame.from);
        let shift = difference(frame.from, &self.sample.point);
        // For each constraint, the planes that it is the maximum of: their terms, and their values at the origin.
        let planes = |constraint: usize| {
            let plane = |(gap, gradient): (f64, &[f64])| {
                (frame.terms(gradient.iter().copied().enumerate()), here[constraint] - gap + dot(gradient, &shift))
            };
            self.planes(constraint).map(plane).collect::<Vec<(Terms, f64)>>()
        };
        let (mut program, curved) = self.limits(frame);
        let mut allowed = vec![0.0; values.len()];
        let mut least_violating = frame.from.to_vec();
        if values.iter().any(|&value| value > 0.0) {
            let mut first = program.clone();
            for constraint in 0..values.len() {
                first.penalise_excess(planes(constraint));
            }
            least_violating = self.point_of(frame, &first.solve()?.unknowns);
            for ((allowed, least), value) in
                allowed.iter_mut().zip(self.constraint_values(here, &least_violating)).zip(&values)
            {
                *allowed = if least > 0.0 { least + LEEWAY * (value - least).abs() } else { 0.0 };
            }
        }
        if matches!(self.goal, Goal::Any) {
            // An interior-point solver ends in the middle of the optimal set, so this point meets the constraints
            // with slack.
            return Some((least_violating, Vec::new()));
        }
        let limit = |constraint: usize| {
            planes(constraint)
                .into_iter()
                .map(|(terms, value)| program.at_most(terms, allowed[constraint] - value))
                .collect()
        };
        let mut rows: Vec<Vec<Option<usize>>> = (0..values.len()).map(limit).collect();
        rows.extend(curved.into_iter().map(|row| vec![row]));
        self.add_objective(&mut program, frame, hessian);
        let Some(solution) = program.solve() else {
            return (least_violating != frame.from).then_some((least_violating, Vec::new()));
        };
        let is_met = allowed.iter().all(|&allowed| allowed == 0.0);
        let multipliers =
            rows.iter().filter(|_| is_met).map(|rows| rows.iter().map(|&row| solution.multiplier(row)).sum()).collect();
        Some((self.point_of(frame, &solution.unknowns), multipliers))
    }

    /// A program whose constraints are the trust region and the space, and the rows of the curved ones.
    fn limits(&self, frame: &Frame) -> (Program, Vec<Option<usize>>) {
        let room = |(axis, &unit): (usize, &f64)| match self.space.axes[axis].range {
            _ if unit == 0.0 => (-1.0, 1.0),
            range => {
                (((range.low - frame.from[axis]) / unit).max(-1.0), ((range.high - frame.from[axis]) / unit).min(1.0))
            }
        };
        let mut program = Program::new(frame.units.iter().enumerate().map(room));
        let is_in_space = frame.from == self.sample.point;
        let mut add = |row: &Row| {
            let (terms, room) = (frame.terms(row.terms.iter().copied()), row.bound - row.value(frame.from));
            // A point of the space violates a row only by rounding. That is ignored, as a tiny radius could not
            // repair it.
            match row.equality {
                true => program.equal(terms, if is_in_space { 0.0 } else { room }),
                false => program.at_most(terms, if is_in_space { room.max(0.0) } else { room }),
            }
        };
        for row in &self.space.rows {
            add(row);
        }
        let curved = self.tangents.iter().map(add).collect();
        (program, curved)
    }

    fn add_objective(&self, program: &mut Program, frame: &Frame, hessian: &Hessian) {
        program.add_linear(&frame.terms(self.gradient(frame.from).into_iter().enumerate()));
        for (a, b, entry) in hessian.entries() {
            program.add_quadratic(a, b, entry * frame.units[a] * frame.units[b]);
        }
        let Goal::Cheapest { cost, .. } = self.goal else { return };
        // Each weighted change, as its value at the frame's origin and its term.
        let change = |axis: usize| {
            let weight = cost.weights[axis];
            (weight * (frame.from[axis] - cost.nominal[axis]), (axis, weight * frame.units[axis]))
        };
        let changes: Vec<_> = (0..frame.units.len()).map(change).collect();
        let share_of_sum = match cost.kind {
            CostKind::L2 => return,
            CostKind::L1 => 1.0,
            CostKind::Linf => {
                program.add_greatest_magnitude(&changes, 1.0);
                TIE_BREAK / changes.len() as f64
            }
        };
        for &change in &changes {
            program.add_greatest_magnitude(&[change], share_of_sum);
        }
    }

    /// The point that a program's unknowns stand for. A value within the solver's noise of an end of its range, or
    /// of its nominal value, is put exactly there.
    fn point_of(&self, frame: &Frame, unknowns: &[f64]) -> Vec<f64> {
        let value = |axis: usize| {
            let (range, unit) = (self.space.axes[axis].range, frame.units[axis]);
            let value = frame.from[axis] + unit * unknowns[axis];
            let kink = match self.goal {
                Goal::Cheapest { cost, .. } if cost.kind != CostKind::L2 => Some(cost.nominal[axis]),
                _ => None,
            };
            let mut marks = [range.low, range.high].into_iter().chain(kink);
            marks.find(|mark| (value - mark).abs() <= NOISE / 10.0 * unit).unwrap_or(value).clamp(range.low, range.high)
        };
        (0..frame.units.len()).map(value).collect()
    }
}
