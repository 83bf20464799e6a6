//! Runs the commands that the README and the manual show, and follows their links.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{Folder, project};

/// How the README starts Refract from a fresh clone.
const FROM_CLONE: &str = "cargo run --release -- ";

/// Blocks with these need more than Refract, or take minutes. Their scripts have tests of their own.
const ELSEWHERE: [&str; 9] =
    ["cargo ", "scripts/", "java", "prism-refract", "PRISM_DIR", "mpirun", "srun", "pip ", "man "];

fn pages() -> Vec<PathBuf> {
    let files = ["docs", "formats"]
        .into_iter()
        .flat_map(|folder| fs::read_dir(project(folder)).unwrap())
        .map(|entry| entry.unwrap().path());
    files
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .chain([project("README.md").into()])
        .collect()
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let target = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &target)
        } else {
            fs::copy(entry.path(), target).map(drop).unwrap()
        }
    }
}

#[test]
fn the_commands_shown_succeed() {
    let programs = Path::new(env!("CARGO_BIN_EXE_refract")).parent().unwrap().to_owned();
    let path =
        std::env::join_paths([programs].into_iter().chain(std::env::split_paths(&std::env::var_os("PATH").unwrap())))
            .unwrap();
    let mut count = 0;
    for page in pages() {
        let folder = Folder::with(&[]);
        ["models", "formats"].into_iter().for_each(|name| copy_folder(Path::new(&project(name)), &folder.path(name)));
        let text = fs::read_to_string(&page).unwrap().replace(FROM_CLONE, "refract ");
        let blocks = text.split("```sh\n").skip(1).filter_map(|rest| rest.split("```").next());
        for block in blocks.filter(|block| !ELSEWHERE.iter().any(|word| block.contains(word))) {
            let output = Command::new("bash")
                .args(["-euo", "pipefail", "-c", block])
                .env("PATH", &path)
                .current_dir(folder.path(""))
                .output()
                .unwrap();
            assert!(
                output.status.success(),
                "{}:\n{block}\n{}",
                page.display(),
                String::from_utf8_lossy(&output.stderr)
            );
            count += 1;
        }
    }
    assert!(count >= 15, "only {count} blocks were found");
}

#[test]
fn links_lead_somewhere_and_the_readme_lists_every_page() {
    let readme = fs::read_to_string(project("README.md")).unwrap();
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for link in links.filter(|link| !link.starts_with("http")) {
            assert!(page.parent().unwrap().join(link).exists(), "{}: {link}", page.display());
        }
        let name = format!("docs/{}", page.file_name().unwrap().display());
        assert!(!page.ends_with(&name) || readme.contains(&name), "the README does not list {name}");
    }
}

#[test]
fn every_command_has_an_example_in_its_help_the_manual_page_and_the_completions() {
    let folder = Folder::with(&[]);
    let (page, completions) = (folder.run(&["man"]).stdout, folder.run(&["completions", "bash"]).stdout);
    for command in [
        "build",
        "check",
        "synth",
        "repair",
        "bounds",
        "regions",
        "simulate",
        "convert",
        "run",
        "serve",
        "completions",
        "man",
    ] {
        let help = folder.run(&[command, "--help"]).stdout;
        assert!(
            help.split_once("Example").is_some_and(|(_, example)| example.contains(&format!("refract {command}"))),
            "{help}"
        );
        assert!(
            page.contains(&format!("REFRACT {}", command.to_uppercase())) && completions.contains(command),
            "{command}"
        );
    }
}
