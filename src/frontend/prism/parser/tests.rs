use super::*;
use crate::ErrorKind;
use crate::frontend::prism::syntax::{ExprKind, FilterKind, Measure};

fn properties(text: &str) -> Result<PropertiesFile> {
    parse_properties(&Source::new("p", text))
}

#[test]
fn properties_need_no_semicolons_and_keep_their_text() {
    let file =
        properties("const double T;\n\"a\": P=? [ F<=T (x=1) ] // first\nRmax=? [ C<=2 ]\nS>0.5 [ \"a\" ];;").unwrap();
    let texts: Vec<String> = file.properties.iter().map(|property| property.expr.span.tidy_text()).collect();
    assert_eq!(texts, ["P=? [ F<=T (x=1) ]", "Rmax=? [ C<=2 ]", "S>0.5 [ \"a\" ]"]);
    assert_eq!(file.properties[0].name.as_ref().unwrap().text, "a");
}

#[test]
fn the_span_of_a_number_is_exactly_its_text() {
    for (text, spanned) in [(" 0.70 // c", "0.70"), ("( (1e-3) )", "1e-3"), ("(12)", "12"), (" (1+2) ", "(1+2)")] {
        let span = Source::new("e", text).span(0..text.len());
        assert_eq!(parse_expression(&span).unwrap().span.text(), spanned);
    }
}

#[test]
fn the_old_filter_form_is_the_filter_that_it_abbreviates() {
    for (text, kind) in [
        ("P=? [ F x {y} ]", FilterKind::State),
        ("P=? [ F x {y}{max} ]", FilterKind::Max),
        ("S=? [ x {y}{min}{max} ]", FilterKind::Range),
        ("R<3 [ S {y} ]", FilterKind::ForAll),
    ] {
        let expr = properties(text).unwrap().properties.remove(0).expr;
        assert!(matches!(expr.kind, ExprKind::Filter(filter) if filter.kind == kind), "{text}");
    }
}

#[test]
fn what_is_never_evaluated_still_parses() {
    for text in [
        "multi(Pmax=? [ F a ], R{\"r\"}<=2 [ C ])",
        "A [ G E [ F a ] ]",
        "<<1,2>> Pmax=? [ F a ]",
        "R{\"a\"}/{\"b\"}max=? [ S ]",
    ] {
        let expr = properties(text).unwrap().properties.remove(0).expr;
        assert!(expr.parts().any(|(part, _)| matches!(part.kind, ExprKind::Unsupported(_))), "{text}");
    }
    let ltl = properties("P=? [ (G F a) => (X X b) ]").unwrap().properties.remove(0).expr;
    assert!(matches!(ltl.kind, ExprKind::Operator(operator) if matches!(operator.measure, Measure::Probability(_))));
}

#[test]
fn errors_give_the_place_and_the_cause() {
    for (text, line, column, advice) in [
        ("dtmc\nconst int a = 1\nconst int b;", 2, 16, "end this line"),
        ("dtmc\rconst double a = 0,5;", 2, 19, "decimal comma"),
        ("dtmc\r\nmodul m endmodule", 2, 1, "`module`"),
        ("formula f = a == 1;", 1, 16, "single `=`"),
        ("const int P = 1;", 1, 11, "another name"),
        ("const int a = 2147483648;", 1, 15, "double"),
    ] {
        let error = parse_model(&Source::new("m", text)).unwrap_err();
        let place = error.place().unwrap();
        assert_eq!((error.kind(), place.line, place.column), (ErrorKind::Input, line, column), "{text}");
        assert!(error.hints()[0].contains(advice), "{text}: {error}");
    }
}

#[test]
fn other_kinds_of_model_are_refused_by_name() {
    for (text, name) in [("pta", "pta"), ("pomdp", "pomdp"), ("smg", "games"), ("module m x : clock; endmodule", "pta")]
    {
        let error = parse_model(&Source::new("m", text)).unwrap_err();
        assert!(error.kind() == ErrorKind::Unsupported && error.message().contains(name), "{text}: {error}");
    }
}
