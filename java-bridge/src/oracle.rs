//! A Java `Oracle` as the search sees it.

use std::sync::mpsc::{Receiver, Sender};

use refract::{Error, ErrorKind, OutsideOracle, Question, QuestionKind, Real, Result, Value, Values};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use crate::call::internal;

#[derive(Deserialize)]
pub struct JavaQuestion {
    property: String,
    #[serde(flatten, with = "Kind")]
    kind: QuestionKind,
    probability: bool,
}

#[derive(Deserialize)]
#[serde(remote = "QuestionKind", tag = "kind", content = "bound")]
enum Kind {
    Holds,
    AtLeast(f64),
    Above(f64),
    AtMost(f64),
    Below(f64),
    Minimize,
    Maximize,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Reply {
    Answers(Vec<Answer>),
    /// Why the valuation gives no model or no result.
    Invalid(String),
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Answer {
    Truth(bool),
    Number(f64),
    /// JSON has no numbers for these.
    NotFinite(String),
}

pub struct JavaOracle {
    pub questions: Vec<JavaQuestion>,
    pub to_java: Sender<Json>,
    pub from_java: Receiver<Vec<u8>>,
}

impl OutsideOracle for JavaOracle {
    fn questions(&self) -> Vec<Question> {
        self.questions.iter().map(|own| Question::new(&own.property, own.kind, own.probability)).collect()
    }

    fn answer(&mut self, valuation: &Values) -> Result<Vec<Value>> {
        let reply = self.to_java.send(json!({ "valuation": valuation })).ok().and_then(|()| self.from_java.recv().ok());
        // Not `Cancelled`, after which a search would go on to write its best point.
        let reply = reply.ok_or_else(|| internal("the oracle has gone"))?;
        match serde_json::from_slice(&reply).map_err(internal)? {
            Reply::Answers(answers) => answers.into_iter().map(value).collect(),
            Reply::Invalid(reason) => Err(Error::new(ErrorKind::Input, reason)),
        }
    }
}

fn value(answer: Answer) -> Result<Value> {
    Ok(match answer {
        Answer::Truth(holds) => Value::Bool(holds),
        Answer::Number(number) => Value::Real(Real(number)),
        Answer::NotFinite(name) => Value::Real(Real(name.parse().map_err(internal)?)),
    })
}
