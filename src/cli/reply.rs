//! What `run` and `serve` give for one request. `formats/report.schema.json` describes it.

use refract::{Error, Report, Result};
use serde::Serialize;
use serde_json::Value as Json;

#[derive(Serialize)]
pub struct Reply {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<Json>,
    #[serde(flatten)]
    body: Body,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Body {
    Report(Box<Report>),
    Failure { error: Error },
}

impl Reply {
    pub fn new(id: Option<Json>, outcome: Result<Report>) -> Self {
        Self { id, body: outcome.map_or_else(|error| Body::Failure { error }, |report| Body::Report(Box::new(report))) }
    }
}
