//! Tests of the built `refract` command and of the public library, in one program so that they
//! link once.

mod build;
mod convert;
mod explicit_input;
mod outside_oracle;
mod repair;
mod round_trip;
mod support;
mod synth;
