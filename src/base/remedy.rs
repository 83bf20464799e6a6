//! What the caller of an engine can do about an error, in the terms of no front end.
//!
//! An engine knows that a constant lacks a value, but not whether its user gives values with a flag, a
//! key or a method. So it attaches a [`Remedy`] to the error, and the front end words the advice.

use std::fmt;

/// A change to the caller's input or settings that would avoid an error.
///
/// It displays as advice that suits any caller. `api::advice` words it for requests.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub enum Remedy {
    /// Give a value to the constant of this name.
    GiveValue(String),
    /// Fix a constant that was left as a parameter.
    FixParameter,
    /// Give a value to a parameter that a label reads.
    FixLabel,
    /// Ask for less precision.
    AllowLargerError,
    /// The model has more states than the caller allows: make it smaller, or simulate it.
    AllowMoreStates,
    /// The model cannot be held: make it smaller, or simulate it.
    ShrinkOrSimulate,
    /// Write a path formula with one temporal operator, or simulate it.
    SimplifyPathFormula,
    /// Simulate a single operator, or check the property numerically.
    SimulateOneOperator,
    /// Check a property with nested operators numerically.
    CheckNestedOperators,
    /// A long-run value cannot be simulated.
    CheckLongRun,
    /// Check an MDP numerically, or let a simulation make its choices uniformly.
    ResolveChoices,
    /// Keep one initial state, or let a simulation draw one uniformly.
    ResolveInitialStates,
    /// Leave the method and the kind of interval to the simulator.
    UseDefaultMethod,
    /// Let the simulator find multipliers, in place of those given.
    TrainMultipliers,
    /// Raise the limit on time.
    AllowMoreTime,
    /// Make the model smaller, or solve fewer copies of it at once.
    UseLessMemory,
    /// Give a setting a value within its range.
    CorrectSetting { setting: String, value: String, advice: String },
    /// Ask for fewer threads.
    UseFewerThreads,
    /// Say which type a model has whose file does not.
    StateModelType,
    /// Do not give a type that contradicts the file.
    DropModelType { declared: String, given: String },
    /// Do not give a type that contradicts what was found in a matrix.
    DropMatrixType { finding: String, given: String },
    /// Have the rows of a matrix scaled that miss 1 through rounding.
    NormaliseRows,
    /// Say whether a matrix that was taken for a DTMC is one.
    ConfirmDtmc,
    /// Say whether a matrix that was taken for a CTMC is one.
    ConfirmCtmc,
    /// Give this type when a written matrix is read again.
    ReadAsType(String),
    /// Ask for the embedded or uniformised `chain` only of a CTMC, and not of a model of this `kind`.
    UseCtmc { chain: String, kind: String },
    /// Name the initial states of a matrix that has none.
    NameInitialStates,
    /// Name a file's format, where its extension misleads.
    NameFormat,
    /// Take a model's file out of an archive, or read the archive as UMB.
    UnpackArchive,
    /// Give values to the parameters, such as this one, or write a format that holds parameters.
    FixOrKeepParameters(String),
    /// Give values to the parameters of a weight, or write a format that holds any function.
    FixOrKeepFunction,
    /// Give values to the parameters in the rates.
    FixRates,
    /// Give some constant several values.
    SweepAConstant,
    /// Make a parameter a constant with several values.
    SweepInstead,
    /// Fix a parameter that shapes the state space, or use an engine that rebuilds the model.
    SweepOrSearch,
    /// Say that a matrix holds rates, or vary a constant and not a factor on rates.
    DeclareRates,
    /// Name the constants that may vary.
    NameParameters,
    /// Name the states whose transitions may change.
    NameControllableStates,
    /// Name the constants whose values are imprecise.
    NameImpreciseConstants,
    /// Give a search something to meet.
    GiveRequirement,
    /// Make a numerical property a requirement or an objective.
    BoundOrOptimise,
    /// Choose between an objective and the settings about a repair's cost.
    DropObjective,
    /// Ask for the trade-offs between several objectives.
    AskForFront,
    /// Give a front its objectives.
    NameObjectives,
    /// Name the file that a model is to be written to.
    NameModelOutput,
    /// Fix the constant of this name, since controllable states need one state space.
    FixBeforeControlling(String),
    /// Let the transitions of this state change either freely or through parameters.
    SeparateControl(String),
    /// Do not ask for a proof of optimality.
    SkipProof,
    /// Ask for a wider margin.
    AskForMargin,
    /// Ask for a smaller margin.
    LowerMargin,
    /// Ask for a smaller relative error.
    RefinePrecision,
    /// Give this value to a constant that a written model cannot hold.
    PassValue { constant: String, value: String },
    /// Make the range of this parameter contain its nominal value.
    CentreRange(String),
    /// Bound one number at a time.
    SplitProperty,
    /// Ask for a guaranteed range in one initial state only.
    LeaveOneInitialState,
    /// Ask for a proved range where the estimates are poor.
    AskForGuarantee,
    /// Ask for a proved range where there are no estimates.
    GuaranteeForMdp,
    /// Raise the budget of a guaranteed range.
    AllowMoreBoxes,
    /// Raise the budget of a partition into regions.
    AllowMoreRegions,
    /// Expand around another point, or do without derivatives.
    MoveNominalValues,
    /// Bound the result by a method that needs no derivatives.
    AvoidDerivatives,
    /// Allow the states that a matrix has.
    RaiseStateLimit(usize),
    /// Give a program its initial states in its own text.
    DeclareInitialStates,
    /// Do not sweep a constant for an engine that takes one point.
    GiveOneValue,
    /// Let the name of a file to write give its format.
    NameOutputFormat,
    /// Ask for another kind of interval only with plain Monte Carlo, and not with this method.
    ChooseIntervalOrMethod(String),
    /// Give a prior only for a Bayesian interval.
    UseBayesInterval,
    /// Read or save multipliers only with importance sampling.
    UseCrossEntropy,
    /// Choose importance sampling, so that there are multipliers to save.
    AskForMultipliers,
    /// Name a file that holds multipliers.
    GiveSavedMultipliers,
    /// Let the simulator find multipliers, or leave it no choice among those given.
    TrainOrKeepOneSet,
    /// Raise the limit on the length of a path.
    AllowLongerPaths,
    /// Raise the limit on the steps of a simulation.
    AllowMoreSteps,
    /// Draw regions of at most two parameters.
    PlotTwoParameters,
}

impl fmt::Display for Remedy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::GiveValue(constant) => write!(f, "give `{constant}` a value"),
            Self::FixParameter | Self::FixLabel => f.write_str("give the constant one value"),
            Self::AllowLargerError => f.write_str("allow a larger error"),
            Self::AllowMoreStates | Self::ShrinkOrSimulate => {
                f.write_str("try smaller constants, or simulation, which needs no state space")
            }
            Self::SimplifyPathFormula => {
                f.write_str("bound a single U, F, G, W or R, or estimate the probability by simulation")
            }
            Self::SimulateOneOperator => f.write_str("write it as in P=? [ F done ], or check it numerically"),
            Self::CheckNestedOperators => {
                f.write_str("check it numerically; temporal operators may be nested, as in F<=25 (G<=1 down)")
            }
            Self::ResolveChoices => {
                f.write_str("check the minimum or maximum numerically, or make all choices equally likely")
            }
            Self::ResolveInitialStates => f.write_str("leave one, or make all equally likely"),
            Self::CheckLongRun => f.write_str("check it numerically, or ask about a bounded time"),
            Self::UseDefaultMethod => f.write_str("keep the default method and interval"),
            Self::TrainMultipliers => f.write_str("they belong to another model: leave them out to find new ones"),
            Self::AllowMoreTime => f.write_str("allow more time"),
            Self::UseLessMemory => f.write_str("try smaller constants, fewer threads, or a machine with more memory"),
            Self::CorrectSetting { advice, .. } => f.write_str(advice),
            Self::UseFewerThreads => f.write_str("ask for fewer"),
            Self::StateModelType => f.write_str("state the type when loading the model to change that"),
            Self::DropModelType { .. } => f.write_str("leave the type out, or change the file"),
            Self::DropMatrixType { .. } => f.write_str("leave the type out"),
            Self::NormaliseRows => f.write_str("if the numbers were rounded, have the rows normalised when loading"),
            Self::ConfirmDtmc | Self::ConfirmCtmc => f.write_str("state the type when loading the model"),
            Self::ReadAsType(kind) => write!(f, "load it as a {kind}"),
            Self::UseCtmc { .. } => f.write_str("load it as a CTMC if the file does not give its type"),
            Self::NameInitialStates => f.write_str("name the initial states when loading the model"),
            Self::NameFormat => f.write_str("give the model that it was made from, or name its format"),
            Self::UnpackArchive => f.write_str("unpack it and name the model's file, or load it as UMB"),
            Self::FixOrKeepParameters(_) => f.write_str("give them values, or write .tra, .drn, .prism or .json"),
            Self::FixOrKeepFunction => f.write_str("give its parameters values, or write .tra, .prism or .json"),
            Self::FixRates => f.write_str("give the parameters values"),
            Self::SweepAConstant => f.write_str("give a constant several values"),
            Self::SweepInstead => f.write_str("give it one value after another instead"),
            Self::SweepOrSearch => f.write_str("give it a value; `synth` and `repair` can search it"),
            Self::DeclareRates => f.write_str("name a constant of the model instead, or load the matrix as a CTMC"),
            Self::NameParameters => f.write_str("name the constants that may vary, with their ranges"),
            Self::NameControllableStates => f.write_str("or the states whose transitions may change"),
            Self::NameImpreciseConstants => f.write_str("name the imprecise constants, with their ranges"),
            Self::GiveRequirement => f.write_str("give a requirement, such as P>=0.9 [ F done ]"),
            Self::BoundOrOptimise => f.write_str("give it a bound, as in P>=0.9 [ ... ], or make it the objective"),
            Self::DropObjective => f.write_str("drop the objective, or bound the changes with a constraint"),
            Self::AskForFront => f.write_str("`pareto` finds the trade-offs between several"),
            Self::NameObjectives => f.write_str("name each with `minimize` or `maximize`; `synth` takes one"),
            Self::NameModelOutput => f.write_str("name a file for the model"),
            Self::FixBeforeControlling(constant) => write!(f, "give `{constant}` a value"),
            Self::SeparateControl(_) => {
                f.write_str("do not make that state controllable, or give the constant a value")
            }
            Self::SkipProof => f.write_str("ask for no proof"),
            Self::AskForMargin => f.write_str("set a margin to get more"),
            Self::LowerMargin => f.write_str("ask for less"),
            Self::RefinePrecision => f.write_str("a finer precision may settle it"),
            Self::PassValue { constant, value } => write!(f, "give `{constant}` the value {value}"),
            Self::CentreRange(_) => f.write_str("give a range around it, or another nominal value"),
            Self::SplitProperty => {
                f.write_str("give each part as a property of its own; `regions` takes any requirement")
            }
            Self::LeaveOneInitialState => {
                f.write_str("leave one initial state, or let `regions` prove a bound in all of them")
            }
            Self::AskForGuarantee => f.write_str("ask for a guaranteed range"),
            Self::GuaranteeForMdp => f.write_str("a guaranteed range can be proved for an MDP or an interval model"),
            Self::AllowMoreBoxes => f.write_str("allow more boxes or more time"),
            Self::AllowMoreRegions => {
                f.write_str("the verdicts given are proved, and more boxes or more time would add to them")
            }
            Self::MoveNominalValues => f.write_str("move the nominal values, or partition the box into regions"),
            Self::AvoidDerivatives => f.write_str("ask for guaranteed bounds, or check the property at several points"),
            Self::RaiseStateLimit(states) => write!(f, "allow {states} states"),
            Self::DeclareInitialStates => {
                f.write_str("give its variables initial values, or add an `init ... endinit` block")
            }
            Self::GiveOneValue => f.write_str("give one value; a range to search is a parameter"),
            Self::NameOutputFormat => f.write_str("end it in .tra, .all, .umb, .drn, .prism, .mtx, .json, .dot or .m"),
            Self::ChooseIntervalOrMethod(_) => f.write_str("keep the default method or the default interval"),
            Self::UseBayesInterval => f.write_str("ask for that kind of interval"),
            Self::UseCrossEntropy => f.write_str("they belong to cross-entropy importance sampling"),
            Self::AskForMultipliers => f.write_str("cross-entropy importance sampling has them"),
            Self::GiveSavedMultipliers => f.write_str("give a file of multipliers that Refract saved"),
            Self::TrainOrKeepOneSet => {
                f.write_str("leave them out to find new ones, or keep those of just one property in the file")
            }
            Self::AllowLongerPaths => f.write_str("allow longer paths, or bound the formula"),
            Self::AllowMoreSteps => f.write_str("allow more"),
            Self::PlotTwoParameters => f.write_str("a picture shows one or two"),
        }
    }
}

/// How a front end words remedies.
pub type Adviser = fn(&Remedy) -> Wording;

/// A front end's words for a [`Remedy`].
pub struct Wording {
    /// Replaces the engine's message, where the front end can say it better in its own terms.
    pub message: Option<String>,
    /// Continues the error's message, where that should name the setting that was met. It is usually empty.
    pub ending: &'static str,
    pub hint: String,
}

impl Wording {
    pub fn restating(message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { message: Some(message.into()), ..Self::from(hint) }
    }

    /// A warning is one line, so its advice follows a semicolon.
    pub fn of_warning(self, warning: String) -> String {
        let text = self.message.unwrap_or(warning) + self.ending;
        if self.hint.is_empty() { text } else { format!("{text}; {}", self.hint) }
    }
}

impl<T: Into<String>> From<T> for Wording {
    fn from(hint: T) -> Self {
        Self { message: None, ending: "", hint: hint.into() }
    }
}
