//! The files of one backup. Each is written whole in one request, so there is never a multipart upload to abort.

use std::fmt;

use bytes::Bytes;
use druzy_crds::backups::{BackupInfo, BackupState};
use futures::{StreamExt, TryStreamExt};
use object_store::path::Path;
use object_store::{ObjectStoreExt, PutMode};

use super::Target;
use crate::Error;
use crate::format::{Decoder, Encoder, Frame, Label, Manifest, Origin, SavedRegion};
use crate::patience::Patience;

const MAX_NAME_BYTES: usize = 128;
/// Above the largest registry of definitions, in Base64.
const MAX_FILE_BYTES: u64 = 128 << 20;
/// How much is decoded before requests get a turn.
const STEP_BYTES: usize = 256 << 10;
/// What S3 deletes in one request.
const DELETIONS_AT_ONCE: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum File {
    /// Written first, and only if it is not there, so that a name has one writer.
    Started,
    Part {
        region: u32,
        part: u64,
    },
    Definitions,
    /// Written last.
    Manifest,
}

impl fmt::Display for File {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Started => write!(formatter, "started.druzy"),
            Self::Part { region, part } => write!(formatter, "region-{region:04}-{part:06}.druzy"),
            Self::Definitions => write!(formatter, "definitions.druzy"),
            Self::Manifest => write!(formatter, "manifest.druzy"),
        }
    }
}

impl File {
    fn named(name: &str) -> Option<Self> {
        let part = || {
            let (region, part) = name.strip_prefix("region-")?.strip_suffix(".druzy")?.split_once('-')?;
            Some(Self::Part { region: region.parse().ok()?, part: part.parse().ok()? })
        };
        part()
            .into_iter()
            .chain([Self::Started, Self::Definitions, Self::Manifest])
            .find(|file| file.to_string() == name)
    }
}

#[derive(Clone)]
pub struct Archive {
    target: Target,
    name: String,
}

impl fmt::Display for Archive {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.target.shown, self.name)
    }
}

impl Archive {
    pub fn check_name(name: &str) -> Result<(), Error> {
        let is_valid = name.len() <= MAX_NAME_BYTES
            && name.starts_with(|first: char| first.is_ascii_alphanumeric())
            && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte));
        is_valid.then_some(()).ok_or_else(|| {
            Error::Invalid(format!(
                "a backup's name has 1 to {MAX_NAME_BYTES} letters, digits, dots, dashes and underscores, and starts \
                 with a letter or a digit"
            ))
        })
    }

    pub fn new(target: &Target, name: &str) -> Result<Self, Error> {
        Self::check_name(name).map(|()| Self { target: target.clone(), name: name.into() })
    }

    /// Takes the name for a new backup.
    pub async fn claim(&self, origin: &Origin) -> Result<(), Error> {
        let taken =
            || Error::Conflict(format!("{self} exists already; choose another name, or delete that backup"));
        let mut listing = self.target.store.list(Some(&Path::from(self.name.as_str())));
        if listing
            .try_next()
            .await
            .map_err(|error| self.target.failure(&format!("list {self}"), &error))?
            .is_some()
        {
            return Err(taken());
        }
        let bytes = Encoder::new(&Label::Started { origin: origin.clone() })?.end();
        let path = self.path(File::Started);
        match self.target.store.put_opts(&path, bytes.clone().into(), PutMode::Create.into()).await {
            Ok(_) => Ok(()),
            // A request that was retried finds its own file.
            Err(object_store::Error::AlreadyExists { .. }) => {
                self.is_held_by(origin).await?.then_some(()).ok_or_else(taken)
            }
            Err(object_store::Error::NotImplemented { .. }) => self.write(File::Started, bytes).await,
            Err(error) => Err(self.failure("write", File::Started, &error)),
        }
    }

    pub async fn is_held_by(&self, origin: &Origin) -> Result<bool, Error> {
        let label = self.read(File::Started, &Patience::default()).await?.map(|(label, _)| label);
        Ok(label == Some(Label::Started { origin: origin.clone() }))
    }

    /// Returns once the file is durable.
    pub async fn write(&self, file: File, bytes: Bytes) -> Result<(), Error> {
        let written = self.target.store.put(&self.path(file), bytes.into()).await;
        written.map(drop).map_err(|error| self.failure("write", file, &error))
    }

    /// The label and the other frames of a file that is sound. `None` if it is missing.
    async fn read(&self, file: File, patience: &Patience) -> Result<Option<(Label, Vec<Frame>)>, Error> {
        let failed = |error| self.failure("read", file, &error);
        let found = match self.target.store.get(&self.path(file)).await {
            Err(object_store::Error::NotFound { .. }) => return Ok(None),
            result => result.map_err(failed)?,
        };
        if found.meta.size > MAX_FILE_BYTES {
            return Err(Error::Invalid(format!("{self}/{file} is larger than any file of a backup")));
        }
        let refused = |error| Error::in_file(&format!("{self}/{file}"), &error);
        let (mut decoder, mut frames) = (Decoder::default(), Vec::new());
        for piece in found.bytes().await.map_err(failed)?.chunks(STEP_BYTES) {
            patience.pause().await?;
            decoder.push(piece);
            while let Some(frame) = decoder.next_frame().map_err(refused)? {
                frames.push(frame);
            }
        }
        decoder.finish().map_err(refused)?;
        let mut frames = frames.into_iter();
        match frames.next() {
            Some(Frame::Label(label)) => Ok(Some((label, frames.collect()))),
            _ => Err(self.misplaced(file)),
        }
    }

    /// The frames of a file that the manifest promises.
    pub async fn contents(
        &self,
        file: File,
        expected: &Label,
        patience: &Patience,
    ) -> Result<Vec<Frame>, Error> {
        match self.read(file, patience).await? {
            Some((label, frames)) if label == *expected => Ok(frames),
            Some(_) => Err(self.misplaced(file)),
            None => Err(Error::Invalid(format!("{self}/{file} is missing"))),
        }
    }

    pub async fn manifest(&self, patience: &Patience) -> Result<Manifest, Error> {
        match self.read(File::Manifest, patience).await? {
            Some((Label::Manifest(manifest), _)) => Ok(manifest),
            Some(_) => Err(self.misplaced(File::Manifest)),
            None if self.files().await?.is_empty() => Err(self.absent()),
            None => Err(Error::NotFound(format!("{self} is unfinished: it has no {}", File::Manifest))),
        }
    }

    /// `None` if the folder is not a backup's.
    pub(super) async fn describe(self) -> Result<Option<BackupInfo>, Error> {
        let patience = Patience::default();
        let found = match self.read(File::Manifest, &patience).await {
            Ok(None) => self.read(File::Started, &patience).await,
            found => found,
        };
        let info = |state, origin: Option<Origin>| BackupInfo {
            name: self.name.clone(),
            state,
            message: None,
            cluster_id: origin.as_ref().map(|origin| origin.cluster_id.clone()),
            start_time: origin.map(|origin| origin.start_time),
            end_time: None,
            regions: Vec::new(),
        };
        let unreadable =
            |message| BackupInfo { message: Some(message), ..info(BackupState::Unreadable, None) };
        Ok(Some(match found {
            Ok(None) => return Ok(None),
            Ok(Some((Label::Manifest(Manifest { origin, end_time, regions, .. }), _))) => {
                let contents = |region: &SavedRegion| region.data.map(|data| data.contents(&region.path));
                let regions = regions.iter().filter_map(contents).collect();
                BackupInfo { end_time: Some(end_time), regions, ..info(BackupState::Complete, Some(origin)) }
            }
            Ok(Some((Label::Started { origin }, _))) => info(BackupState::Unfinished, Some(origin)),
            Ok(Some(_)) => unreadable(self.misplaced(File::Manifest).to_string()),
            Err(Error::Invalid(message)) => unreadable(message),
            Err(error) => return Err(error),
        }))
    }

    /// Those that a backup would have written. Any others in its folder are not ours.
    pub async fn files(&self) -> Result<Vec<File>, Error> {
        let listing = self.target.store.list(Some(&Path::from(self.name.as_str())));
        let files = listing.try_filter_map(|found| {
            let file = found.location.filename().and_then(File::named);
            std::future::ready(Ok(file.filter(|&file| self.path(file) == found.location)))
        });
        files.try_collect().await.map_err(|error| self.target.failure(&format!("list {self}"), &error))
    }

    /// The manifest goes first and the claim last, so what is left at any moment is an unfinished backup.
    pub async fn delete(&self, patience: &Patience) -> Result<(), Error> {
        let files = self.files().await?;
        if files.is_empty() {
            return Err(self.absent());
        }
        let rank = |file: &File| match file {
            File::Manifest => 0,
            File::Part { .. } | File::Definitions => 1,
            File::Started => 2,
        };
        for turn in 0..3 {
            let paths: Vec<Path> =
                files.iter().filter(|file| rank(file) == turn).map(|&file| self.path(file)).collect();
            for some in paths.chunks(DELETIONS_AT_ONCE) {
                patience.pause().await?;
                let deleted =
                    self.target.store.delete_stream(futures::stream::iter(some.to_vec()).map(Ok).boxed());
                let failed = |error| self.target.failure(&format!("delete {self}"), &error);
                deleted.try_collect::<Vec<_>>().await.map_err(failed)?;
            }
        }
        let Some(folder) = &self.target.folder else { return Ok(()) };
        let removed = remove_folder(&folder.join(&self.name)).await;
        removed.map_err(|error| Error::Unavailable(format!("cannot delete {self}: {error}")))
    }

    fn path(&self, file: File) -> Path {
        Path::from(format!("{}/{file}", self.name))
    }

    fn absent(&self) -> Error {
        Error::NotFound(format!("there is no backup {self}"))
    }

    pub fn misplaced(&self, file: File) -> Error {
        Error::Invalid(format!("{self}/{file} belongs to another backup, or under another name"))
    }

    fn failure(&self, verb: &str, file: File, error: &object_store::Error) -> Error {
        self.target.failure(&format!("{verb} {self}/{file}"), error)
    }
}

/// A crash leaves the files that were being written as `NAME#1`, which the store does not list.
async fn remove_folder(folder: &std::path::Path) -> std::io::Result<()> {
    let mut entries = tokio::fs::read_dir(folder).await?;
    while let Some(entry) = entries.next_entry().await? {
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.split_once('#').is_some_and(|(file, _)| File::named(file).is_some()) {
            tokio::fs::remove_file(entry.path()).await?;
        }
    }
    // It stays if it has files that are not ours.
    let _ = tokio::fs::remove_dir(folder).await;
    Ok(())
}
