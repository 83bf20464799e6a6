//! Tests of the built `refract` command and of the public library, in one program so that they
//! link once.

mod build;
mod convert;
mod explicit_input;
mod round_trip;
mod support;
