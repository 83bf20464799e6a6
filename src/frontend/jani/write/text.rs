//! JSON from its parts' texts, so that an expression of any depth takes no stack and stays on one line.

pub fn string(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// Members whose value is empty are left out.
pub fn object(members: &[(&str, &str)]) -> String {
    let present = members.iter().filter(|(_, value)| !value.is_empty());
    format!("{{{}}}", present.map(|(key, value)| format!("\"{key}\": {value}")).collect::<Vec<_>>().join(", "))
}

pub fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", Vec::from_iter(items).join(", "))
}

/// A list with each item on a line of its own, which stands `depth` levels deep.
pub fn lines(items: impl IntoIterator<Item = String>, depth: usize) -> String {
    let indent = "  ".repeat(depth);
    let items: Vec<String> = items.into_iter().map(|item| format!("\n{indent}  {item}")).collect();
    if items.is_empty() { "[]".to_owned() } else { format!("[{}\n{indent}]", items.join(",")) }
}

pub fn unary(operator: &str, operand: &str) -> String {
    object(&[("op", &string(operator)), ("exp", operand)])
}

pub fn binary(operator: &str, left: &str, right: &str) -> String {
    object(&[("op", &string(operator)), ("left", left), ("right", right)])
}

/// An expression in an object of its own, as a guard or a probability stands.
pub fn wrapped(expression: &str) -> String {
    object(&[("exp", expression)])
}
