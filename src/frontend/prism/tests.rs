use super::*;
use crate::base::{Result, Source};
use crate::frontend::prism;
use crate::ir::Program;
use crate::ir::Type;
use crate::model::ModelType;

/// Compiles a model, with `parameters` left symbolic.
pub fn program(text: &str, parameters: &[&str]) -> Result<Program> {
    let file = prism::parse_model(&Source::new("m", text))?;
    let parameters: Vec<String> = parameters.iter().map(|&name| name.to_owned()).collect();
    let kind = full_type(&file, declared_type(&file).unwrap_or(ModelType::Mdp))?;
    compile(&file, kind, &scope_of(&file)?, &Bindings::new([], &parameters))
}

fn value(text: &str, ty: Type) -> Result<f64> {
    let expr = prism::parse_expression(&Source::new("e", text).span(0..text.len()))?;
    Resolver::new(&Scope::default(), &Bindings::default()).value(&expr, ty)
}

#[test]
fn integers_stay_integers_or_fail() {
    assert_eq!(value("floor(7/2)*pow(2,3)", Type::Int).unwrap(), 24.0);
    for text in ["4/2", "pow(2,-1)", "65536*65536", "mod(1,0)", "mod(1.0,2)", "floor(1e10)", "true+1"] {
        assert_eq!(value(text, Type::Int).unwrap_err().exit_code(), 2, "{text}");
    }
}

#[test]
fn constants_come_in_any_order_but_not_in_a_cycle() {
    let module = "module m x : [0..a]; endmodule";
    let ordered = program(&format!("const a = b+1; const int b = 2; {module}"), &[]).unwrap();
    assert_eq!(ordered.layout.variables[0].high, 3);
    let error = program(&format!("const a = b; const b = a; {module}"), &[]).unwrap_err();
    assert!(error.message().contains("cycle: a -> b -> a"), "{error}");
}

#[test]
fn renaming_reaches_inside_formulas() {
    let text = "formula low = x<M; const M = 1; const N = 2;
        module m x : [0..3]; [a] low -> (x'=x+1); endmodule
        module n = m [x=y, M=N, a=b] endmodule";
    let program = program(text, &[]).unwrap();
    let mut enabled = Vec::new();
    program.enabled(&[1, 1], &mut enabled).unwrap();
    assert_eq!(enabled, [crate::ir::CommandId::new(1)]);
    assert_eq!(program.action_names, ["", "a", "b"]);
}

#[test]
fn only_constants_that_shape_the_states_are_structural() {
    let text = "const N = K+1; const K; const L; const double p; formula f = x<N;
        module m x : [0..9]; [] f -> p : (x'=x+1) + 1-p : true; endmodule
        module n = m [x=y, N=L] endmodule";
    let structural = structural_constants(&prism::parse_model(&Source::new("m", text)).unwrap());
    assert_eq!(["N", "K", "L", "p"].map(|name| structural.contains(name)), [true, true, true, false]);
}

#[test]
fn formulas_that_double_at_each_step_meet_the_limit() {
    let formulas: String = (1..60).map(|n| format!("formula f{n} = f{0} + f{0};", n - 1)).collect();
    let error = program(&format!("formula f0 = x; {formulas} module m x : [0..1]; [] f59>0 -> true; endmodule"), &[]);
    assert_eq!(error.unwrap_err().exit_code(), 3);
}

#[test]
fn an_init_block_is_solved_without_trying_every_state() {
    let program = program("module m x : int; y : int; endmodule init x>=-1 & x<=0 & y=x*1000 endinit", &[]).unwrap();
    let mut found = Vec::new();
    let collect = |state: &[i32]| {
        found.push(state.to_vec());
        Ok(())
    };
    program.for_each_initial(&Default::default(), collect).unwrap();
    assert_eq!(found, [[-1, -1000], [0, 0]]);
}
