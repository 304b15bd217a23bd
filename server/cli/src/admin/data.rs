//! `druzy export data` and `druzy import data`. The file is on this machine.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use bytes::Bytes;
use druzy_backup::format::{Decoder, FormatError, Frame, SavedEntry};
use druzy_crds::backups::{Imported, RegionContents};
use http_body_util::{BodyExt, Empty, StreamBody};
use hyper::Request;
use hyper::body::Frame as BodyFrame;
use tokio::sync::watch;
use tokio::time::timeout;

use super::Common;
use super::text::size;
use crate::client::segment;
use crate::failure::{Context, Failure};
use crate::process::Signals;

/// Longer than a server waits out an unavailable bucket.
const IDLE_TIMEOUT: Duration = Duration::from_secs(180);
const PIECE_BYTES: u64 = 256 << 10;

#[derive(clap::Subcommand)]
pub enum Export {
    /// Write a region's entries and the PDX types to a new file
    Data(Flags),
}

#[derive(clap::Subcommand)]
pub enum Import {
    /// Put a file's entries into a region, over those of the same keys
    Data {
        #[command(flatten)]
        flags: Flags,

        /// Check the whole file, and change nothing
        #[arg(long, env = "DRUZY_DRY_RUN")]
        dry_run: bool,
    },
}

#[derive(clap::Args)]
pub struct Flags {
    /// The region's path
    #[arg(long, env = "DRUZY_REGION", value_name = "PATH")]
    region: String,

    /// A file on this machine
    #[arg(long, env = "DRUZY_FILE", value_name = "PATH")]
    file: PathBuf,

    #[command(flatten)]
    common: Common,
}

impl Export {
    pub async fn run(self) -> Result<(), Failure> {
        let Self::Data(flags) = self;
        let name = flags.file.display();
        if flags.file.symlink_metadata().is_ok() {
            return Err(Failure::new(format!("{name} exists already; choose another file, or remove it")));
        }
        let mut signals = Signals::catch()?;
        let unwritable = format!("cannot write {name}");
        let folder = flags.file.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        // It gets its name only once it is whole, and is removed on any failure.
        let partial = tempfile::Builder::new().prefix(".druzy-").suffix(".partial").tempfile_in(folder);
        let mut partial = partial.context(&unwritable)?;
        let downloaded = signals.interrupt(flags.download(partial.as_file_mut())).await;
        let contents = downloaded.ok_or_else(|| Failure::new("the export was interrupted"))??;
        partial.as_file().sync_all().context(&unwritable)?;
        partial.persist_noclobber(&flags.file).map_err(|failed| failed.error).context(&unwritable)?;
        File::open(folder).and_then(|folder| folder.sync_all()).context(&unwritable)?;
        flags.common.print(&contents, |RegionContents { region, entries, bytes }| {
            format!("exported {entries} entries ({}) of /{region} to {name}", size(*bytes))
        })
    }
}

impl Import {
    pub async fn run(self) -> Result<(), Failure> {
        let Self::Data { flags, dry_run } = self;
        let name = flags.file.display();
        let checked = flags.upload(true).await;
        let mut imported =
            checked.map_err(|failure| failure.noting(format!("nothing of {name} was imported")))?;
        if !dry_run {
            let partly = format!("{name} may be imported in part; it is safe to import it again");
            imported = flags.upload(false).await.map_err(|failure| failure.noting(partly))?;
        }
        flags.common.print(&imported, |Imported { contents, remapped_ids }| {
            let RegionContents { region, entries, bytes } = contents;
            let verb = if dry_run { "would import" } else { "imported" };
            let line = format!("{verb} {entries} entries ({}) into /{region}", size(*bytes));
            match remapped_ids {
                0 => line,
                count => format!("{line}\nPDX types and enums that have another id in this cluster: {count}"),
            }
        })
    }
}

impl Flags {
    fn region(&self) -> &str {
        self.region.trim_start_matches('/')
    }

    fn url(&self, action: &str) -> String {
        self.common.api.url(&format!("/management/v1/regions/{}/{action}", segment(self.region())))
    }

    /// Checks the stream as it saves it.
    async fn download(&self, file: &mut File) -> Result<RegionContents, Failure> {
        let api = &self.common.api;
        let silent = |_| api.silent(IDLE_TIMEOUT);
        let answer = api.open(Request::get(self.url("export")), Empty::new());
        let answer = timeout(IDLE_TIMEOUT, answer).await.map_err(silent)??;
        if !answer.status().is_success() {
            return timeout(IDLE_TIMEOUT, api.read(answer)).await.map_err(silent)?;
        }
        let broken = |error| match error {
            FormatError::Failed(reason) => Failure::unavailable(format!("the export failed: {reason}")),
            error => Failure::unavailable(format!("the export that arrived {error}")),
        };
        let mut contents = RegionContents { region: self.region().into(), ..RegionContents::default() };
        let (mut body, mut decoder) = (answer.into_body(), Decoder::default());
        // A broken connection shows as a file with no end.
        while let Some(Ok(piece)) = timeout(IDLE_TIMEOUT, body.frame()).await.map_err(silent)? {
            let piece = piece.into_data().unwrap_or_default();
            file.write_all(&piece).context(format!("cannot write {}", self.file.display()))?;
            decoder.push(&piece);
            while let Some(frame) = decoder.next_frame().map_err(broken)? {
                if let Frame::Entries(entries) = frame {
                    contents.entries += entries.len() as u64;
                    contents.bytes += entries.iter().map(SavedEntry::bytes).sum::<u64>();
                }
            }
        }
        decoder.finish().map(|()| contents).map_err(broken)
    }

    async fn upload(&self, dry_run: bool) -> Result<Imported, Failure> {
        let (api, unreadable) = (&self.common.api, format!("cannot read {}", self.file.display()));
        if !self.file.metadata().context(&unreadable)?.is_file() {
            return Err(Failure::new(format!(
                "{unreadable}: it must be a plain file, since it is read twice"
            )));
        }
        let file = File::open(&self.file).context(&unreadable)?;
        let (progress, mut watched) = watch::channel(Ok(()));
        let reporter = progress.clone();
        let pieces = std::iter::from_fn(move || {
            let mut piece = Vec::new();
            let read = (&file).take(PIECE_BYTES).read_to_end(&mut piece);
            reporter.send_modify(|state| *state = read.as_ref().map(drop).map_err(io::Error::to_string));
            read.map(|count| (count > 0).then(|| BodyFrame::data(Bytes::from(piece)))).transpose()
        });
        let request = Request::post(self.url(&format!("import?dryRun={dry_run}")));
        let body = StreamBody::new(futures::stream::iter(pieces));
        let stalled = async { while timeout(IDLE_TIMEOUT, watched.changed()).await.is_ok() {} };
        let result = tokio::select! {
            result = async { api.read(api.open(request, body).await?).await } => result,
            () = stalled => Err(api.silent(IDLE_TIMEOUT)),
        };
        progress.borrow().clone().context(&unreadable)?;
        result
    }
}
