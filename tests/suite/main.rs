//! Tests of the built `refract` command and of the public library, in one program so that they
//! link once.

mod agreement;
mod bounds;
mod build;
mod case_studies;
mod check;
#[cfg(feature = "mpi")]
mod cluster;
mod convert;
mod designs;
mod distributions;
mod explicit_input;
mod infinite;
mod intervals;
mod jani;
mod library;
mod limits;
mod manual;
mod margin;
mod numbers;
mod other_tools;
mod outside_oracle;
mod pareto;
mod proofs;
mod rare_events;
mod repair;
mod requests;
mod results;
mod rough_input;
mod round_trip;
mod sbml;
mod schemas;
mod signed_rewards;
mod simulate;
mod sketches;
mod strategies;
mod support;
mod sweeps;
mod synth;
mod tables;
mod validator;
