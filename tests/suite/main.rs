//! Tests of the built `refract` command and of the public library, in one program so that they
//! link once.

mod bounds;
mod build;
mod case_studies;
mod check;
#[cfg(feature = "mpi")]
mod cluster;
mod convert;
mod explicit_input;
mod outside_oracle;
mod repair;
mod manual;
mod proofs;
mod rough_input;
mod round_trip;
mod support;
mod synth;
