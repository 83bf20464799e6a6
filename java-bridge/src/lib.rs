//! The native half of Refract's Java library: the methods of the class `refract.Native`.
//!
//! Rust never calls Java. A request runs on a thread of its own while the Java thread that made it
//! polls for events: progress, a question for its oracle, or the end. So listeners and oracles run
//! on the caller's thread, and their exceptions never cross native frames. Everything that crosses is
//! a number or JSON in UTF-8, and a handle is a key in a table, so that a stale one does no harm.

#![expect(unsafe_code, reason = "the JVM finds these functions by name, and their prefix is ours alone")]

mod call;
mod handles;
mod oracle;

use std::sync::Arc;
use std::time::Duration;

use jni::errors::{Result, ThrowRuntimeExAndDefault};
use jni::objects::{JByteArray, JClass};
use jni::sys::{jint, jlong};
use jni::{Env, EnvUnowned};
use refract::Session;

use call::Call;
use handles::Handles;

/// Equals `Native.PROTOCOL`. Raise both when a method or a message changes.
const PROTOCOL: jint = 1;

static SESSIONS: Handles<Session> = Handles::new();
static CALLS: Handles<Call> = Handles::new();

/// Turns a failure or a panic into a Java exception.
fn guarded<'a, T: Default>(mut env: EnvUnowned<'a>, body: impl FnOnce(&mut Env<'a>) -> Result<T>) -> T {
    env.with_env(body).resolve::<ThrowRuntimeExAndDefault>()
}

fn call(handle: jlong) -> Arc<Call> {
    CALLS.get(handle).expect("a call is used only between its start and its finish")
}

#[unsafe(no_mangle)]
extern "system" fn Java_refract_Native_protocol(_: EnvUnowned, _: JClass) -> jint {
    PROTOCOL
}

#[unsafe(no_mangle)]
extern "system" fn Java_refract_Native_open(env: EnvUnowned, _: JClass, memory_limit: jlong) -> jlong {
    guarded(env, |_| Ok(SESSIONS.add(Session::with_memory_limit(memory_limit.try_into().unwrap_or(usize::MAX)))))
}

#[unsafe(no_mangle)]
extern "system" fn Java_refract_Native_close(env: EnvUnowned, _: JClass, session: jlong) {
    guarded(env, |_| {
        SESSIONS.remove(session);
        Ok(())
    });
}

/// Gives 0 if the session is closed.
#[unsafe(no_mangle)]
extern "system" fn Java_refract_Native_start(env: EnvUnowned, _: JClass, session: jlong, task: JByteArray) -> jlong {
    guarded(env, |env| {
        let task = env.convert_byte_array(&task)?;
        Ok(SESSIONS.get(session).map_or(0, |session| CALLS.add(Call::start(session, task))))
    })
}

#[unsafe(no_mangle)]
extern "system" fn Java_refract_Native_poll<'a>(
    env: EnvUnowned<'a>,
    _: JClass<'a>,
    handle: jlong,
    milliseconds: jint,
) -> JByteArray<'a> {
    guarded(env, |env| {
        let event = call(handle).poll(Duration::from_millis(milliseconds.unsigned_abs().into()));
        env.byte_array_from_slice(event.to_string().as_bytes())
    })
}

#[unsafe(no_mangle)]
extern "system" fn Java_refract_Native_answer(env: EnvUnowned, _: JClass, handle: jlong, answer: JByteArray) {
    guarded(env, |env| env.convert_byte_array(&answer).map(|answer| call(handle).answer(answer)));
}

#[unsafe(no_mangle)]
extern "system" fn Java_refract_Native_cancel(env: EnvUnowned, _: JClass, handle: jlong) {
    guarded(env, |_| {
        call(handle).cancel();
        Ok(())
    });
}

#[unsafe(no_mangle)]
extern "system" fn Java_refract_Native_finish(env: EnvUnowned, _: JClass, handle: jlong) {
    guarded(env, |_| {
        CALLS.remove(handle);
        Ok(())
    });
}
