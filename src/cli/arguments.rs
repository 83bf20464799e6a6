//! The arguments, in our spelling or in PRISM's.

use std::ffi::OsString;

use clap::{CommandFactory, Parser, Subcommand};
use refract::Request;

use super::{job, serve};

#[derive(Parser)]
#[command(name = "refract", version, max_term_width = 110)]
#[command(about = "Synthesis, repair, perturbation bounds and rare-event simulation for PRISM models")]
#[command(
    after_help = "Example:\n  refract repair models/brp.nm --const N=1000,MAX=3 --pf 'P>=0.9 [ F srep=3 ]' --param pK=0.7:1,pL=0.7:1"
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,

    /// Print one JSON document in place of text
    #[arg(long, global = true, help_heading = "Output")]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Command {
    #[command(flatten)]
    Request(Box<Request>),

    /// Run the requests of a job file, in order
    Run(job::Options),

    /// Answer requests on standard input, one line of JSON each, keeping built models between them
    Serve(serve::Options),

    /// Print a script that completes commands and options in a shell
    #[command(after_help = "Example:\n  refract completions bash > ~/.local/share/bash-completion/completions/refract")]
    Completions {
        /// The shell to write it for
        shell: clap_complete::Shell,
    },

    /// Print the manual page
    #[command(after_help = "Example:\n  refract man | man -l -")]
    Man,
}

impl Arguments {
    /// Reads the process's arguments, and ends it with code 2 if they are wrong.
    pub fn read() -> Self {
        Self::parse_from(rejoin(with_two_dashes(std::env::args_os())))
    }
}

/// Turns PRISM's `-const` into `--const`, for every long option.
fn with_two_dashes(arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let command = Arguments::command();
    let options = command.get_subcommands().chain([&command]).flat_map(clap::Command::get_arguments);
    let long: Vec<&str> = options.filter_map(clap::Arg::get_long).chain(["help", "version"]).collect();
    let respell = |argument: OsString| match argument.to_str() {
        Some(text) if text.strip_prefix('-').is_some_and(|name| long.contains(&name)) => format!("-{text}").into(),
        _ => argument,
    };
    arguments.map(respell).collect()
}

/// Puts together a list that the shell split at its spaces, as in `--const N = 16, p = 0.5`.
fn rejoin(arguments: Vec<OsString>) -> Vec<OsString> {
    const LISTS: [&str; 4] = ["--const", "--param", "--weight", "--prop"];
    let mut joined: Vec<OsString> = Vec::new();
    for argument in arguments {
        let text = argument.to_string_lossy();
        if let [.., option, value] = joined.as_mut_slice()
            && LISTS.iter().any(|list| option == list)
            && !text.starts_with("--")
            && (text.starts_with([',', '=', ':']) || value.to_string_lossy().ends_with([',', '=', ':']))
        {
            value.push(&argument);
        } else {
            joined.push(argument);
        }
    }
    joined
}

/// One page for the whole program, with a section for each command.
pub fn manual_page() -> Vec<u8> {
    let mut command = Arguments::command().disable_help_subcommand(true);
    command.build();
    let mut page = Vec::new();
    let written = clap_mangen::Man::new(command.clone()).render(&mut page).and_then(|()| {
        command.get_subcommands().try_for_each(|subcommand| {
            let (section, mut body) = (clap_mangen::Man::new(subcommand.clone()), Vec::new());
            section.render_synopsis_section(&mut body)?;
            section.render_description_section(&mut body)?;
            section.render_options_section(&mut body)?;
            section.render_extra_section(&mut body)?;
            let body = String::from_utf8_lossy(&body).replace(".SH EXTRA", ".PP").replace(".SH ", ".SS ");
            page.extend(format!(".SH \"REFRACT {}\"\n{body}", subcommand.get_name().to_uppercase()).bytes());
            Ok(())
        })
    });
    written.expect("writing to memory does not fail");
    page
}
