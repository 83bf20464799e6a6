//! `serve`: one line of JSON in, one line out, with models and plans kept in between.

use std::io::{self, BufRead, Read};

use refract::{Error, ErrorKind, Monitor, Request, Result, Session};
use serde_json::Value as Json;

use super::memory::Memory;
use super::output;
use super::reply::Reply;

/// The longest request, which leaves room for a large model given as text.
const LINE_BYTES: usize = 64 << 20;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

#[derive(clap::Args)]
#[command(after_help = r#"Example:
  refract serve <<< '{"id": 1, "command": "build", "model": "models/brp.nm", "const": "N=16,MAX=2"}'"#)]
pub struct Options {
    #[command(flatten)]
    memory: Memory,
}

/// Ends when the client closes either pipe. Warnings are in the replies and not on standard error,
/// which would fill up and block under a client that does not read it.
pub fn run(options: &Options) -> Result<u8> {
    let (session, mut input) = (options.memory.session(), io::stdin().lock());
    let unreadable = |cause| Error::new(ErrorKind::Input, format!("cannot read standard input: {cause}"));
    while let Some(line) = next_line(&mut input).map_err(unreadable)? {
        let line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&line);
        let is_blank = line.len() <= LINE_BYTES && line.trim_ascii().is_empty();
        if !is_blank && !output::print_json_line(&answer(&session, line))? {
            break;
        }
    }
    Ok(0)
}

/// Of a line that is too long, keeps just enough to show that it is.
fn next_line(input: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let mut line = Vec::new();
    let length = input.take((BYTE_ORDER_MARK.len() + LINE_BYTES + 1) as u64).read_until(b'\n', &mut line)?;
    if line.pop_if(|last| *last == b'\n').is_none() && length > LINE_BYTES {
        input.skip_until(b'\n')?;
    }
    Ok((length > 0).then_some(line))
}

fn answer(session: &Session, line: &[u8]) -> Reply {
    match parse(line) {
        Ok(json) => {
            let outcome = Request::from_json(&json).and_then(|request| session.run(&request, &Monitor::default()));
            Reply::new(json.get("id").cloned(), outcome)
        }
        Err(error) => Reply::new(None, Err(error)),
    }
}

fn parse(line: &[u8]) -> Result<Json> {
    if line.len() > LINE_BYTES {
        let message = format!("the line is longer than the limit of {} MB", LINE_BYTES >> 20);
        return Err(Error::new(ErrorKind::Limit, message).hint("put the model in a file, and give its path"));
    }
    let bad = |message| Error::new(ErrorKind::Input, message).hint("send each request as one line of JSON in UTF-8");
    let text = str::from_utf8(line).map_err(|cause| bad(format!("the line is not UTF-8: {cause}")))?;
    serde_json::from_str(text).map_err(|cause| bad(format!("the line is not JSON: {cause}").replace("line 1 ", "")))
}
