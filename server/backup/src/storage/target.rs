//! A folder or an S3 prefix, which holds any number of backups.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use object_store::ObjectStore;
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::prefix::PrefixStore;

use super::s3;
use crate::Error;

/// A target that is well formed, and has not been touched.
pub struct Place {
    shown: String,
    kind: Kind,
}

enum Kind {
    Folder(PathBuf),
    S3 { settings: s3::Settings, prefix: Path },
}

#[derive(Clone)]
pub struct Target {
    pub(super) store: Arc<dyn ObjectStore>,
    pub(super) shown: String,
    pub(super) folder: Option<PathBuf>,
    secrets: Arc<[String]>,
}

impl Place {
    /// An error does not repeat the text, which may hold a password.
    pub fn parse(target: &str, endpoint: Option<&str>) -> Result<Self, Error> {
        let invalid = |message: &str| Error::Invalid(message.into());
        let kind = match target.strip_prefix("s3://") {
            Some(rest) => {
                let (bucket, prefix) = rest.split_once('/').unwrap_or((rest, ""));
                let is_name = |byte: u8| byte.is_ascii_alphanumeric() || b"-._".contains(&byte);
                let is_plain = bucket.bytes().all(is_name)
                    && bucket.starts_with(|first: char| first.is_ascii_alphanumeric())
                    && !prefix.contains(['?', '@']);
                let prefix = Path::parse(prefix).ok().filter(|_| is_plain);
                let prefix = prefix
                    .ok_or_else(|| invalid("write an S3 target as s3://BUCKET/PREFIX, with no keys"))?;
                let variables = std::env::vars_os()
                    .filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
                Kind::S3 { settings: s3::Settings::new(bucket, endpoint, variables)?, prefix }
            }
            None if !target.starts_with('/') => {
                return Err(invalid(
                    "the target must be an absolute folder on the server, or s3://BUCKET/PREFIX",
                ));
            }
            None if endpoint.is_some() => return Err(invalid("an endpoint goes only with an s3:// target")),
            None => Kind::Folder(target.into()),
        };
        Ok(Self { shown: target.trim_end_matches('/').into(), kind })
    }

    /// With `create`, a missing folder is made.
    pub async fn open(self, patience: Duration, create: bool) -> Result<Target, Error> {
        let opened = tokio::task::spawn_blocking(move || self.open_now(patience, create)).await;
        opened.map_err(|error| Error::Unavailable(error.to_string()))?
    }

    fn open_now(self, patience: Duration, create: bool) -> Result<Target, Error> {
        let Self { shown, kind } = self;
        let unusable = |reason: String| Error::Invalid(format!("the server cannot use {shown}: {reason}"));
        match kind {
            Kind::Folder(folder) => {
                if create {
                    make_durably(&folder).map_err(|error| unusable(error.to_string()))?;
                } else if !folder.is_dir() {
                    return Err(Error::NotFound(format!("the server has no folder {shown}")));
                }
                let store =
                    LocalFileSystem::new_with_prefix(&folder).map_err(|error| unusable(error.to_string()))?;
                let store = Arc::new(store.with_fsync(true));
                Ok(Target { store, shown, folder: Some(folder), secrets: Arc::default() })
            }
            Kind::S3 { settings, prefix } => {
                let secrets: Arc<[String]> = settings.secrets.as_slice().into();
                let store = settings.connect(patience);
                let store = store.map_err(|error| unusable(s3::redact(&error.to_string(), &secrets)))?;
                Ok(Target { store: Arc::new(PrefixStore::new(store, prefix)), shown, folder: None, secrets })
            }
        }
    }
}

fn make_durably(folder: &std::path::Path) -> std::io::Result<()> {
    let missing = folder.ancestors().take_while(|ancestor| !ancestor.exists()).count();
    std::fs::create_dir_all(folder)?;
    folder.ancestors().skip(1).take(missing).try_for_each(|parent| std::fs::File::open(parent)?.sync_all())
}

impl Target {
    pub(super) async fn folders(&self) -> Result<Vec<String>, Error> {
        let listed = self.store.list_with_delimiter(None).await;
        let listed = listed.map_err(|error| self.failure(&format!("list {}", self.shown), &error))?;
        Ok(listed.common_prefixes.iter().filter_map(|prefix| prefix.filename().map(String::from)).collect())
    }

    pub(super) fn failure(&self, action: &str, error: &object_store::Error) -> Error {
        let mut message = error.to_string();
        // Only the innermost cause tells a refused connection from a bad certificate.
        let causes = std::iter::successors(std::error::Error::source(error), |cause| cause.source());
        if let Some(cause) = causes.last().map(ToString::to_string).filter(|cause| !message.contains(cause)) {
            message = format!("{message}: {cause}");
        }
        Error::Unavailable(format!("cannot {action}: {}", s3::redact(&message, &self.secrets)))
    }
}
