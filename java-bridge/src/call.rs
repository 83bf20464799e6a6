//! One running request, and the events that it has for Java.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use refract::{Error, ErrorKind, Monitor, Progress, Report, Request, Result, Session};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use crate::handles::lock;
use crate::oracle::{JavaOracle, JavaQuestion};

/// What Java asks for.
#[derive(Deserialize)]
struct Task {
    request: Json,
    /// Those of the caller's oracle, if it has one.
    questions: Option<Vec<JavaQuestion>>,
}

pub struct Call {
    monitor: Monitor,
    /// The latest that Java has not seen.
    progress: Arc<Mutex<Option<Progress>>>,
    events: Mutex<Receiver<Json>>,
    answers: Sender<Vec<u8>>,
}

impl Call {
    pub fn start(session: Arc<Session>, task: Vec<u8>) -> Self {
        let progress = Arc::new(Mutex::new(None));
        let latest = Arc::clone(&progress);
        let monitor = Monitor::with_observer(move |progress| *lock(&latest) = Some(progress));
        let ((to_java, events), (answers, from_java)) = (mpsc::channel(), mpsc::channel());
        let watched = monitor.clone();
        thread::spawn(move || {
            let oracle = |questions| JavaOracle { questions, to_java: to_java.clone(), from_java };
            let ending = match run(&session, &task, oracle, &watched) {
                Ok(report) => json!({"report": report, "text": report.to_string()}),
                Err(error) => failure(&error),
            };
            // Java has left already if its listener or oracle threw.
            to_java.send(ending).ok();
        });
        Self { monitor, progress, events: Mutex::new(events), answers }
    }

    /// Waits for an object with `report`, `error` or `valuation`, or else gives one with none of them.
    /// Any may have `progress`.
    pub fn poll(&self, patience: Duration) -> Json {
        let mut event = lock(&self.events).recv_timeout(patience).unwrap_or_else(|cause| match cause {
            RecvTimeoutError::Timeout => json!({}),
            RecvTimeoutError::Disconnected => failure(&internal("the request's thread ended without a report")),
        });
        if let Some(Progress { stage, done, total, .. }) = lock(&self.progress).take() {
            event["progress"] = json!({"stage": stage, "done": done, "total": total});
        }
        event
    }

    /// Answers the last `valuation`. If the request's thread has gone, the next poll says so.
    pub fn answer(&self, answer: Vec<u8>) {
        self.answers.send(answer).ok();
    }

    pub fn cancel(&self) {
        self.monitor.cancel();
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        self.cancel();
    }
}

fn run(
    session: &Session,
    task: &[u8],
    oracle: impl FnOnce(Vec<JavaQuestion>) -> JavaOracle,
    monitor: &Monitor,
) -> Result<Report> {
    let task: Task = serde_json::from_slice(task).map_err(internal)?;
    // A search that waits for its oracle blocks its session's threads, which the oracle may need. It has
    // nothing to keep, so it gets a session of its own.
    match (Request::from_json(&task.request)?, task.questions.map(oracle)) {
        (request, None) => session.run(&request, monitor),
        (Request::Synth(request), Some(mut oracle)) => {
            Session::new().synth_with(&request, &mut oracle, monitor).map(Report::Synth)
        }
        (Request::Repair(request), Some(mut oracle)) => {
            Session::new().repair_with(&request, &mut oracle, monitor).map(Report::Repair)
        }
        _ => Err(internal("only a search takes an oracle")),
    }
}

fn failure(error: &Error) -> Json {
    json!({"error": error, "text": error.to_string()})
}

pub fn internal(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Internal, format!("internal error in the Java bridge: {cause}"))
}
