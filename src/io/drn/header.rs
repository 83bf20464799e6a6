//! Reads the sections of a DRN file that come before `@model`.

use crate::base::Result;
use crate::io::exporter::Exporter;
use crate::io::fields::Count;
use crate::io::model_type;
use crate::io::scan::{Line, Lines};
use crate::io::text::{shorten, trim};
use crate::model::{ModelType, Rewards};

#[derive(Default)]
pub struct Header<'a> {
    pub exporter: Exporter,
    pub kind: Option<ModelType>,
    pub parameters: Vec<String>,
    pub placeholders: Vec<Line<'a>>,
    reward_names: Option<Line<'a>>,
    pub states: Option<Count<'a>>,
    pub choices: Option<Count<'a>>,
}

impl<'a> Header<'a> {
    pub fn read(lines: &mut Lines<'a>) -> Result<Self> {
        let (mut header, mut section) = (Self::default(), "");
        loop {
            header.exporter = lines.comments("//").iter().find_map(exporter).unwrap_or(header.exporter);
            let mut line = lines.expect("@model")?;
            if line.eat('@') {
                let end = line.rest.find(|c: char| !c.is_ascii_alphabetic() && c != '_').unwrap_or(line.rest.len());
                (section, line.rest) = line.rest.split_at(end);
                line.eat(':');
            }
            match section {
                "model" => return Ok(header),
                _ if trim(line.rest).is_empty() => {}
                "type" => header.kind = Some(kind(line)?),
                "value_type" => {}
                "parameters" => header.parameters.extend(line.fields().map(str::to_owned)),
                "placeholders" => header.placeholders.push(line),
                "reward_models" => header.reward_names = Some(line),
                "nr_states" => header.states = Some(only_count(line, "the number of states")?),
                "nr_choices" => header.choices = Some(only_count(line, "the number of choices")?),
                _ => {
                    let error = line.error(line.text, "this belongs to no section of a DRN header");
                    return Err(error.hint(
                        "they are @type, @value_type, @parameters, @placeholders, @reward_models, @nr_states, \
                         @nr_choices and @model",
                    ));
                }
            }
        }
    }

    /// Names are separated by one space, so a structure without a name shows only as a further space.
    pub fn name_rewards(&self, rewards: &mut Vec<Rewards>) -> Result<()> {
        let Some(line) = self.reward_names else { return Ok(()) };
        let mut names: Vec<&str> = line.fields().collect();
        if names.len() < rewards.len() {
            let before = &line.source.text[..line.span().range().start];
            let leading = before.bytes().rev().take_while(|&byte| byte == b' ').map(|_| "");
            let by_position: Vec<&str> = leading.chain(line.rest.split(' ').map(trim)).take(rewards.len()).collect();
            if by_position.iter().filter(|name| !name.is_empty()).eq(&names) {
                names = by_position;
            }
        }
        if rewards.is_empty() {
            rewards.resize_with(names.len(), Rewards::default);
        }
        if names.len() != rewards.len() {
            let message = format!("{} reward models are named, but the states have {}", names.len(), rewards.len());
            return Err(line
                .error(line.text, message)
                .hint("give one reward for each, and write decimals with a point"));
        }
        for (rewards, name) in rewards.iter_mut().zip(names).filter(|(_, name)| !name.is_empty()) {
            rewards.name = Some(name.to_owned());
        }
        Ok(())
    }
}

/// The tool in a comment of the form `// Exported by storm`.
fn exporter(comment: &Line) -> Option<Exporter> {
    let mut words = comment.fields();
    let is_credit = words.next()?.eq_ignore_ascii_case("exported") && words.next()?.eq_ignore_ascii_case("by");
    words.next().filter(|_| is_credit).map(Exporter::named)
}

fn only_count<'a>(mut line: Line<'a>, what: &str) -> Result<Count<'a>> {
    let count = line.count(what)?;
    line.end("count").map(|()| count)
}

fn kind(mut line: Line) -> Result<ModelType> {
    let word = line.remainder();
    let word = if word.eq_ignore_ascii_case("markov automaton") { "MA" } else { word };
    model_type(word).map_err(|error| error.at(&line.span()))?.ok_or_else(|| {
        line.error(line.text, format!("`{}` is no model type", shorten(word))).hint("write DTMC, CTMC or MDP")
    })
}
