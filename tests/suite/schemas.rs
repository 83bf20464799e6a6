//! The JSON Schemas in `formats/`: made here from the types, and held against real input and output.

use std::{env, fs};

use refract::{Error, Report, Request};
use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde_json::{Value, json};

use crate::support::{Folder, project};
use crate::validator;

fn generate<T: JsonSchema>(settings: SchemaSettings) -> Value {
    settings.into_generator().into_root_schema_for::<T>().to_value()
}

/// Adds the `id` that `run` and `serve` echo.
fn with_id(mut schema: Value, title: &str) -> Value {
    schema["title"] = title.into();
    schema["properties"] = json!({"id": {"description": "Any value. The reply has that of its request."}});
    schema
}

fn request_schema() -> Value {
    let mut schema = with_id(generate::<Request>(SchemaSettings::draft2020_12()), "Refract request");
    schema["required"] = json!(["model"]);
    schema["unevaluatedProperties"] = false.into();
    schema
}

/// It stays open to keys that it does not name, since later versions add some.
fn report_schema() -> Value {
    #[derive(JsonSchema)]
    #[schemars(untagged, description = "What a request gives: its command's report, or an error.")]
    #[expect(dead_code, reason = "only its schema is used")]
    enum Reply {
        Report(Box<Report>),
        Failure { error: Error },
    }
    with_id(generate::<Reply>(SchemaSettings::draft2020_12().for_serialize()), "Refract report")
}

fn job_schema() -> Value {
    let requests = json!({"type": "array", "items": {"$ref": "request.schema.json"}});
    json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Refract job",
        "description": "Requests for `refract run`, in order.",
        "oneOf": [requests, {
            "type": "object",
            "properties": {"$schema": {"type": "string"}, "version": {"const": 1}, "requests": requests},
            "required": ["version", "requests"],
            "additionalProperties": false
        }]
    })
}

fn path(name: &str) -> String {
    project(&format!("formats/{name}.schema.json"))
}

fn validate(name: &str, instance: &Value) -> Result<(), String> {
    validator::validate(&format!("{name}.schema.json"), instance).map_err(|error| format!("{error}\n{instance}"))
}

#[test]
fn the_published_schemas_are_those_of_the_types() {
    for (name, schema) in [("request", request_schema()), ("report", report_schema()), ("job", job_schema())] {
        let text = format!("{schema:#}\n");
        if env::var_os("UPDATE_SCHEMAS").is_some() {
            fs::write(path(name), &text).unwrap();
        }
        let is_current = fs::read_to_string(path(name)).is_ok_and(|published| published == text);
        assert!(is_current, "formats/{name}.schema.json is out of date: run `UPDATE_SCHEMAS=1 cargo test published`");
    }
}

#[test]
fn real_requests_and_reports_fit_the_schemas() {
    let model = "ctmc const double r = 1; module m s : [0..2]; [] s=0 -> r : (s'=1) + 1 : (s'=2); endmodule \
        rewards true : 1; endrewards";
    let (query, bound) = ("P=? [ F s=1 ]", "P>=0.6 [ F s=1 ]");
    let mut job = json!([
        {"command": "build", "id": 1},
        {"command": "check", "pf": [query, bound, "R=? [ F s=1 ]", "filter(range, s)"], "const": "r=1:2"},
        {"command": "synth", "pf": bound, "param": "r=1:4", "minimize": "r", "output": "found.sm"},
        {"command": "repair", "pf": bound, "param": "r=1:4", "prove": 0.1, "max-evaluations": 500},
        {"command": "repair", "pf": bound, "param": "r=1:1.1"},
        {"command": "bounds", "pf": [query, bound], "param": "r=5%", "imprecision": "1%", "guaranteed": true},
        {"command": "regions", "pf": bound, "param": "r=1:4"},
        {"command": "simulate", "pf": [query, bound], "samples": 1000, "method": "mc"},
        {"command": "simulate", "pf": query, "samples": 1000, "method": "ce"},
        {"command": "simulate", "pf": query, "samples": 1000, "method": "splitting"},
        {"command": "convert", "output": "m.drn", "uniformised": true},
        {"command": "check", "pf": "P=? [ F t=1 ]", "id": "the only error"},
    ]);
    let requests = job.as_array_mut().unwrap();
    requests.iter_mut().for_each(|request| request["model"] = json!({"name": "m.sm", "text": model}));
    let count = requests.len();
    validate("job", &job).unwrap();

    let replies = Folder::with(&[("job.json", &job.to_string())]).report(&["run", "job.json"], 2);
    assert_eq!(replies[count - 1]["id"], "the only error", "{replies:#}");
    replies.as_array().unwrap().iter().for_each(|reply| validate("report", reply).unwrap());
    let sample = fs::read_to_string(project("formats/samples/job.json")).unwrap();
    validate("job", &serde_json::from_str(&sample).unwrap()).unwrap();
}

#[test]
fn the_schemas_refuse_what_is_wrong() {
    let cases = [
        ("request", json!({"command": "check"})),
        ("request", json!({"command": "check", "model": "m.pm", "param": "p"})),
        ("request", json!({"command": "synth", "model": "m.pm", "method": "splitting"})),
        ("report", json!({"command": "check", "model": {"type": "dtmc"}, "warnings": []})),
        ("report", json!({"error": "a text"})),
        ("job", json!({"version": 2, "requests": []})),
    ];
    cases.iter().for_each(|(name, instance)| assert!(validate(name, instance).is_err(), "{instance}"));
}

#[test]
fn a_request_takes_every_key_that_its_schema_names() {
    for command in request_schema()["oneOf"].as_array().unwrap() {
        let keys = command["properties"].as_object().unwrap();
        for key in keys.keys().filter(|key| *key != "command") {
            // No key takes this value, so the complaint shows whether the key itself was known.
            let request = json!({"command": keys["command"]["const"], key: [[]]});
            let error = Request::from_json(&request).unwrap_err();
            assert!(error.message().starts_with("bad value"), "{request}: {error}");
        }
    }
}
