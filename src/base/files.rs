//! Reading files within a limit, and writing them whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::{Error, Result};

pub fn cannot_read(path: &Path, cause: &io::Error) -> Error {
    let error = Error::input(format!("cannot read {}: {cause}", path.display()));
    let folder = fs::read_dir(folder_of(path)).into_iter().flatten().flatten();
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let names = folder.map(|entry| entry.file_name().to_string_lossy().into_owned());
    let similar =
        names.take(10_000).filter(|other| strsim::osa_distance(&other.to_lowercase(), &name.to_lowercase()) <= 2);
    match similar.min().filter(|_| cause.kind() == io::ErrorKind::NotFound) {
        Some(other) => error.hint(format!("did you mean `{other}`?")),
        None => error.hint("check the path and its permissions"),
    }
}

fn cannot_write(path: &Path, cause: &io::Error) -> Error {
    let message = format!("cannot write {}: {cause}", path.display());
    match cause.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded | io::ErrorKind::FileTooLarge => {
            Error::limit(message).hint("free some space, or write elsewhere")
        }
        _ => Error::input(message).hint("check that the folder exists and can be written to"),
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A path's extension in lower case, or the empty string.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Reads to the end, which a pipe or an archive may put anywhere.
pub fn read_stream(stream: impl Read, path: &Path, limit: u64, expected: u64) -> Result<Vec<u8>> {
    let too_large = || {
        Error::limit(format!("{} is larger than the limit of {} MB", path.display(), limit >> 20))
            .hint("check that this is the right file")
    };
    if expected > limit {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(expected as usize + 1);
    stream.take(limit.saturating_add(1)).read_to_end(&mut bytes).map_err(|cause| cannot_read(path, &cause))?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

/// Files that appear together at [`Self::commit`]. Until then, older files stay as they are.
#[derive(Default)]
pub struct Outputs {
    staged: Vec<(NamedTempFile, PathBuf)>,
}

impl Outputs {
    pub fn add(&mut self, path: &Path, content: impl FnOnce(&mut (dyn Write + Send)) -> io::Result<()>) -> Result<()> {
        #[cfg(feature = "mpi")]
        if super::cluster::is_follower() {
            return Ok(());
        }
        self.stage(path, content)
            .map_err(|cause| cause.downcast::<Error>().unwrap_or_else(|cause| cannot_write(path, &cause)))
    }

    fn stage(
        &mut self,
        path: &Path,
        content: impl FnOnce(&mut (dyn Write + Send)) -> io::Result<()>,
    ) -> io::Result<()> {
        let fill = |file: &File| {
            let mut writer = BufWriter::with_capacity(1 << 16, file);
            content(&mut writer)?;
            writer.flush()
        };
        let existing = fs::metadata(path).ok();
        // A device or a pipe cannot be replaced, only written to.
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return fill(&File::options().write(true).open(path)?);
        }
        // Write through a symbolic link, not over it.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let create = |path: &Path| File::options().write(true).create_new(true).open(path);
        let file = tempfile::Builder::new().prefix(".refract-").make_in(folder_of(&target), create)?;
        if let Some(metadata) = existing {
            file.as_file().set_permissions(metadata.permissions())?;
        }
        fill(file.as_file())?;
        self.staged.push((file, target));
        Ok(())
    }

    pub fn commit(self) -> Result<()> {
        self.staged.into_iter().try_for_each(|(file, path)| {
            file.persist(&path).map(drop).map_err(|failure| cannot_write(&path, &failure.error))
        })
    }
}

/// Writes one file, whole or not at all.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut outputs = Outputs::default();
    outputs.add(path, |file| file.write_all(bytes))?;
    outputs.commit()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_leaves_older_files_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let old = folder.path().join("old");
        fs::write(&old, "precious").unwrap();
        let mut outputs = Outputs::default();
        outputs.add(&old, |file| file.write_all(b"new")).unwrap();
        let error = outputs.add(&folder.path().join("other"), |_| Err(io::ErrorKind::StorageFull.into())).unwrap_err();
        drop(outputs);
        assert_eq!(error.exit_code(), 3);
        assert_eq!(fs::read_to_string(&old).unwrap(), "precious");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
