//! Writes weights as text with no spaces, which reads back as the same function.

use crate::base::arithmetic::{Binary, Unary};
use crate::base::number;
use crate::model::{Node, WeightId, WeightTable};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Notation {
    /// An expression of PRISM's language.
    Prism,
    /// A rational function as Storm reads it, with `^` for powers.
    Storm,
}

/// How tightly an expression holds together. An operand that is looser than asked for gets brackets.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Sum,
    Product,
    Power,
    Atom,
}

#[derive(Clone, Copy)]
enum Piece {
    Text(&'static str),
    Operand(WeightId, Level),
}

/// The shortest text for `value` that PRISM does not take for an integer of more than 32 bits.
pub fn constant(value: f64) -> String {
    let text = number::exact(value);
    if value.abs() > f64::from(i32::MAX) && !text.contains(['.', 'e']) { text + ".0" } else { text }
}

pub fn weight(table: &WeightTable, id: WeightId, notation: Notation) -> String {
    // A stack of its own, since a sum of many terms is a deep tree.
    let (mut text, mut pending) = (String::new(), vec![Piece::Operand(id, Level::Sum)]);
    while let Some(piece) = pending.pop() {
        match piece {
            Piece::Text(part) => text += part,
            Piece::Operand(id, wanted) => match table[id] {
                Node::Constant(value) if value < 0.0 && wanted > Level::Sum => {
                    text += &format!("({})", constant(value))
                }
                Node::Constant(value) => text += &constant(value),
                Node::Parameter(index) => text += &table.parameters[index],
                node => {
                    let (level, pieces) = expand(table, node, notation);
                    if level < wanted {
                        text.push('(');
                        pending.push(Piece::Text(")"));
                    }
                    pending.extend(pieces.into_iter().rev());
                }
            },
        }
    }
    text
}

fn expand(table: &WeightTable, node: Node, notation: Notation) -> (Level, Vec<Piece>) {
    use Level::{Atom, Power, Product, Sum};
    use Piece::{Operand, Text};
    let call = |name, a| (Atom, vec![Text(name), Operand(a, Sum), Text(")")]);
    let call_on_two = |name, a, b| (Atom, vec![Text(name), Operand(a, Sum), Text(","), Operand(b, Sum), Text(")")]);
    let infix = |level, a, symbol, b, right| (level, vec![Operand(a, level), Text(symbol), Operand(b, right)]);
    // The table has 1 and 0 for truth, but PRISM keeps Booleans and numbers apart.
    let choose = |condition: Vec<Piece>, yes, no| {
        (
            Atom,
            [&[Text("(")], &condition[..], &[Text("?"), Operand(yes, Sum), Text(":"), Operand(no, Sum), Text(")")]]
                .concat(),
        )
    };
    if let Some(condition) = comparison(node) {
        return choose(condition, WeightId::ONE, WeightId::ZERO);
    }
    match node {
        Node::Unary(Unary::Negate, a) => (Atom, vec![Text("(-"), Operand(a, Atom), Text(")")]),
        Node::Unary(Unary::Not, a) => infix(Sum, WeightId::ONE, "-", a, Product),
        Node::Unary(Unary::Floor, a) => call("floor(", a),
        Node::Unary(Unary::Ceil, a) => call("ceil(", a),
        Node::Unary(Unary::Round, a) => call("round(", a),
        Node::Binary(Binary::Add, a, b) => infix(Sum, a, "+", b, Product),
        Node::Binary(Binary::Subtract, a, b) => infix(Sum, a, "-", b, Product),
        Node::Binary(Binary::Multiply, a, b) => infix(Product, a, "*", b, Power),
        Node::Binary(Binary::Divide, a, b) => infix(Product, a, "/", b, Power),
        Node::Binary(Binary::Power, a, b) if notation == Notation::Storm => {
            (Atom, vec![Text("("), Operand(a, Atom), Text("^"), Operand(b, Atom), Text(")")])
        }
        Node::Binary(Binary::Power, a, b) => call_on_two("pow(", a, b),
        Node::Binary(Binary::Log, a, b) => call_on_two("log(", a, b),
        Node::Binary(Binary::Min, a, b) => call_on_two("min(", a, b),
        Node::Binary(Binary::Max, a, b) => call_on_two("max(", a, b),
        // The operands are whole, but a parameter is declared a double.
        Node::Binary(Binary::Modulo, a, b) => {
            (Atom, vec![Text("mod(floor("), Operand(a, Sum), Text("),floor("), Operand(b, Sum), Text("))")])
        }
        Node::Select(condition, yes, no) => {
            choose(comparison(table[condition]).unwrap_or_else(|| vec![Operand(condition, Sum), Text("!=0")]), yes, no)
        }
        Node::Interval(low, high) => {
            (Atom, vec![Text("["), Operand(low, Sum), Text(","), Operand(high, Sum), Text("]")])
        }
        Node::Constant(_) | Node::Parameter(_) | Node::Binary(Binary::Less | Binary::AtMost | Binary::Equal, ..) => {
            unreachable!("leaves and comparisons are written before this")
        }
    }
}

fn comparison(node: Node) -> Option<Vec<Piece>> {
    let (symbol, a, b) = match node {
        Node::Binary(Binary::Less, a, b) => ("<", a, b),
        Node::Binary(Binary::AtMost, a, b) => ("<=", a, b),
        Node::Binary(Binary::Equal, a, b) => ("=", a, b),
        _ => return None,
    };
    // PRISM reads `<-` as one token, so what may start with a minus sign needs brackets after `<`.
    let right = if symbol == "<" { Level::Product } else { Level::Sum };
    Some(vec![Piece::Operand(a, Level::Sum), Piece::Text(symbol), Piece::Operand(b, right)])
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::io::weight::WeightReader;

    #[test]
    fn a_minus_sign_never_follows_less_than() {
        let mut table = WeightTable::new(vec!["p".into(), "q".into()]);
        for text in ["(p<(-2)?1:0)", "(p<(-2+q)?1:0)", "(p<(-2)*q?1:0)"] {
            let id = WeightReader::closed(&table).parse(text, &mut table).unwrap();
            assert_eq!(weight(&table, id, Notation::Prism), text);
        }
    }

    proptest! {
        #[test]
        fn a_function_reads_back_with_the_same_values(steps in prop::collection::vec(any::<[u8; 4]>(), 1..10)) {
            use Binary::{Add, AtMost, Divide, Equal, Less, Max, Min, Multiply, Power, Subtract};
            let mut table = WeightTable::new(vec!["p".into(), "q".into()]);
            let mut pool = vec![table.parameter(0), table.parameter(1), table.constant(-2.0), table.constant(3e9)];
            for [operation, a, b, c] in steps {
                let [a, b, c] = [a, b, c].map(|pick| pool[pick as usize % pool.len()]);
                let id = match operation as usize % 14 {
                    10 => table.select(a, b, c),
                    unary @ 11.. => table.unary([Unary::Negate, Unary::Not, Unary::Floor][unary - 11], a),
                    binary => table.binary([Add, Subtract, Multiply, Divide, Power, Min, Max, Less, AtMost, Equal][binary], a, b),
                };
                pool.extend(table.as_constant(id).is_none().then_some(id));
            }
            for notation in [Notation::Prism, Notation::Storm] {
                let id = pool[pool.len() - 1];
                let text = weight(&table, id, notation);
                let back = WeightReader::closed(&table).parse(&text, &mut table).unwrap();
                let values = table.values(&[0.3, 1.7]);
                let (before, after) = (values[id.index()], values[back.index()]);
                prop_assert!(before == after || before.is_nan() && after.is_nan(), "{text}: {before} became {after}");
            }
        }
    }
}
