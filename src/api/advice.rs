//! Words the remedies that engines attach to errors and warnings, in the terms of flags and commands.

use crate::base::Remedy;
use crate::base::remedy::Wording;

const SHRINK_OR_SIMULATE: &str = "try smaller constants, or `refract simulate`, which needs no state space";

pub fn wording(remedy: &Remedy) -> Wording {
    match remedy {
        Remedy::GiveValue(constant) => format!("give it one with --const {constant}=VALUE").into(),
        Remedy::FixParameter => "give the constant one value with --const".into(),
        Remedy::FixLabel => "give the constant a value with --const".into(),
        Remedy::AllowLargerError => "allow more with --precision".into(),
        Remedy::AllowMoreStates => Wording { ending: ", the limit set by --max-states", ..SHRINK_OR_SIMULATE.into() },
        Remedy::ShrinkOrSimulate => SHRINK_OR_SIMULATE.into(),
        Remedy::SimplifyPathFormula => {
            "bound a single U, F, G, W or R, or estimate the probability with `refract simulate`".into()
        }
        Remedy::SimulateOneOperator => "write it as in P=? [ F done ], or use `refract check`".into(),
        Remedy::CheckNestedOperators => {
            "use `refract check`; temporal operators may be nested, as in F<=25 (G<=1 down)".into()
        }
        Remedy::ResolveChoices => {
            "use `refract check` for the minimum or maximum, or --uniform to make all choices equally likely".into()
        }
        Remedy::ResolveInitialStates => "leave one, or give --uniform to make all equally likely".into(),
        Remedy::CheckLongRun => "use `refract check`, or ask about a bounded time".into(),
        Remedy::UseDefaultMethod => "leave out --method and --interval".into(),
        Remedy::TrainMultipliers => "they belong to another model: leave out --multipliers to find new ones".into(),
        Remedy::AllowMoreTime => "allow more time with --timeout".into(),
        Remedy::UseLessMemory => "try smaller constants, fewer --threads, or a machine with more memory".into(),
        Remedy::CorrectSetting { setting, value, advice } => {
            Wording::restating(format!("--{} is {value}", setting.replace('_', "-")), advice)
        }
        Remedy::UseFewerThreads => "ask for fewer with --threads".into(),
        Remedy::StateModelType => "--dtmc or --ctmc says otherwise".into(),
        Remedy::DropModelType { declared, given } => Wording::restating(
            format!("the file says {declared}, but --{given} was given"),
            "drop the flag, or change the file",
        ),
        Remedy::DropMatrixType { finding, given } => {
            Wording::restating(format!("{finding}, but --{given} was given"), "drop the flag")
        }
        Remedy::NormaliseRows => "if the numbers were rounded, --normalise scales each row".into(),
        Remedy::ConfirmDtmc => Wording { ending: " (--ctmc says otherwise, --dtmc confirms)", .."".into() },
        Remedy::ConfirmCtmc => Wording { ending: " (--dtmc says otherwise, --ctmc confirms)", .."".into() },
        Remedy::ReadAsType(kind) => format!("read it with --{kind}").into(),
        Remedy::UseCtmc { chain, kind } => Wording::restating(
            format!("--{chain} needs a CTMC, but the model's type is {kind}"),
            "drop the flag, or say --ctmc if the file does not give its type",
        ),
        Remedy::NameInitialStates => "--init names another".into(),
        Remedy::NameFormat => "give the model that it was made from, or name its format with --from".into(),
        Remedy::UnpackArchive => "unpack it and name the model's file; if it is a UMB file, say --from umb".into(),
        Remedy::FixOrKeepParameters(parameter) => {
            format!("give values, as in --const {parameter}=0.5, or write .tra, .drn, .prism or .json").into()
        }
        Remedy::FixOrKeepFunction => "give its parameters values with --const, or write .tra, .prism or .json".into(),
        Remedy::FixRates => "give values with --const".into(),
        Remedy::SweepAConstant => "give a constant a range, as in --const T=0:10:100".into(),
        Remedy::SweepInstead => "sweep it with --const instead".into(),
        Remedy::SweepOrSearch => "give it values with --const; `synth` and `repair` can search it".into(),
        Remedy::DeclareRates => "name a constant of the model instead, or give --ctmc if the matrix holds rates".into(),
        Remedy::NameParameters => "name constants with --param p=0:1,q=0:1".into(),
        Remedy::NameControllableStates => "or states with --controllable".into(),
        Remedy::NameImpreciseConstants => "name the imprecise constants, as in --param mu=5%,lambda=5%".into(),
        Remedy::GiveRequirement => "give a properties file, or one requirement with --pf 'P>=0.9 [ F done ]'".into(),
        Remedy::BoundOrOptimise => {
            "give it a bound, as in P>=0.9 [ ... ], pass it to --minimize or --maximize, or leave it out with --prop"
                .into()
        }
        Remedy::DropObjective => Wording::restating(
            "--max-cost is about the cost, which an objective replaces",
            "drop the objective, or bound the changes with --constraint",
        ),
        Remedy::FixBeforeControlling(constant) => Wording::restating(
            format!("`{constant}` shapes the state space, so --controllable has no fixed states"),
            format!("give it a value with --const {constant}=VALUE"),
        ),
        Remedy::SeparateControl(state) => Wording::restating(
            format!("the transitions of state {state} depend on --param"),
            "leave that state out of --controllable, or the constant out of --param",
        ),
        Remedy::AskForFront => "`refract pareto` finds the trade-offs between several".into(),
        Remedy::NameObjectives => "give --minimize or --maximize for each; `refract synth` takes one".into(),
        Remedy::NameModelOutput => "name one with -o".into(),
        Remedy::SkipProof => "leave out --prove".into(),
        Remedy::AskForMargin => "--margin asks for more".into(),
        Remedy::LowerMargin => {
            Wording::restating("the best point meets the requirements, but not with the --margin", "")
        }
        Remedy::RefinePrecision => "a smaller --precision may settle it".into(),
        Remedy::PassValue { constant, value } => format!("give --const {constant}={value}").into(),
        Remedy::CentreRange(parameter) => {
            format!("give a range around it, such as {parameter}=5%, or another nominal value with --const").into()
        }
        Remedy::SplitProperty => {
            "give each part as a property of its own; `refract regions` takes any requirement".into()
        }
        Remedy::LeaveOneInitialState => {
            "leave one initial state, or let `refract regions` prove a bound in all of them".into()
        }
        Remedy::AskForGuarantee => "use --guaranteed".into(),
        Remedy::GuaranteeForMdp => "--guaranteed proves a range for an MDP or an interval model".into(),
        Remedy::AllowMoreBoxes => "--max-boxes and --timeout set the budget".into(),
        Remedy::AllowMoreRegions => {
            "the verdicts given are proved, and --max-boxes and --timeout set the budget".into()
        }
        Remedy::MoveNominalValues => "move the nominal values, or map the box with `refract regions`".into(),
        Remedy::AvoidDerivatives => "use --guaranteed, or sweep the parameters with `refract check`".into(),
        Remedy::RaiseStateLimit(states) => {
            Wording { ending: ", the limit set by --max-states", ..format!("raise it to {states}").into() }
        }
        Remedy::DeclareInitialStates => {
            Wording::restating("--init is for matrices, and this model is in PRISM's language", remedy.to_string())
        }
        Remedy::GiveOneValue => "give one value; a range to search goes in --param".into(),
        Remedy::NameOutputFormat => format!("{remedy}, or name a format with --to").into(),
        Remedy::ChooseIntervalOrMethod(method) => Wording::restating(
            format!("--interval is for plain Monte Carlo, not for {method}"),
            "leave out --interval or --method",
        ),
        Remedy::UseBayesInterval => {
            Wording::restating("--prior is only for Bayesian intervals", "add --interval bayes")
        }
        Remedy::UseCrossEntropy => "they belong to --method ce".into(),
        Remedy::AskForMultipliers => "--method ce asks for them".into(),
        Remedy::GiveSavedMultipliers => "give a file that --save-multipliers wrote".into(),
        Remedy::TrainOrKeepOneSet => {
            "leave out --multipliers to find new ones, or keep those of just one property in the file".into()
        }
        Remedy::AllowLongerPaths => "raise --max-path-length, or bound the formula".into(),
        Remedy::AllowMoreSteps => "raise --max-steps".into(),
        Remedy::PlotTwoParameters => "name them as in --param p=0.2:0.9,q=0:1; a picture shows one or two".into(),
    }
}
