//! A member's data directory.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use druzy_peer::catalog::{ClusterId, MemberId};
use serde::{Deserialize, Serialize};

use crate::failure::{Context, Failure};

const LOCK_FILE: &str = "druzy.lock";
const RECORD_FILE: &str = "server.json";
const FORMAT: u32 = 1;

/// Locked against other processes for as long as this exists.
pub struct Directory {
    path: PathBuf,
    _lock: File,
}

/// Ids are strings, since tools that read JSON round large numbers.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Record {
    format: u32,
    #[serde(default)]
    member_id: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    cluster_id: Option<String>,
}

#[derive(Clone, Copy)]
struct Identity {
    member: MemberId,
    cluster: Option<ClusterId>,
}

impl Directory {
    /// Creates it if need be.
    pub fn lock(path: &Path) -> Result<Self, Failure> {
        let unusable = format!("cannot use {} as --dir", path.display());
        create_durably(path).context(&unusable)?;
        let lock = File::create(path.join(LOCK_FILE)).context(&unusable)?;
        match lock.try_lock() {
            Ok(()) => Ok(Self { path: path.to_owned(), _lock: lock }),
            Err(TryLockError::WouldBlock) => Err(Failure::new(format!(
                "another process is using {}; give each a --dir of its own",
                path.display()
            ))),
            Err(TryLockError::Error(error)) => Err(error).context(&unusable),
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The cluster that a server with this directory has joined before.
    pub fn cluster(&self) -> Result<Option<ClusterId>, Failure> {
        Ok(self.read()?.and_then(|identity| identity.cluster))
    }

    /// The id of the server that uses this directory. A first use draws and records one.
    pub fn member(&self, draw: impl FnOnce() -> u64) -> Result<MemberId, Failure> {
        if let Some(identity) = self.read()? {
            return Ok(identity.member);
        }
        let member = MemberId(draw());
        self.write(Identity { member, cluster: None }).map(|()| member)
    }

    pub fn record_cluster(&self, member: MemberId, cluster: ClusterId) -> Result<(), Failure> {
        self.write(Identity { member, cluster: Some(cluster) })
    }

    fn read(&self) -> Result<Option<Identity>, Failure> {
        let file = self.path.join(RECORD_FILE);
        let bytes = match fs::read(&file) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            read => read.context(format!("cannot read {}", file.display()))?,
        };
        let damaged =
            format!("{} is damaged; restore it, or empty the directory to join as new", file.display());
        let record: Record = serde_json::from_slice(&bytes).context(&damaged)?;
        if record.format > FORMAT {
            return Err(Failure::new(format!(
                "{} has format {}, and this release reads up to {FORMAT}; run the newer release that wrote it",
                file.display(),
                record.format
            )));
        }
        let cluster = record.cluster_id.map(|id| id.parse().map(ClusterId)).transpose().context(&damaged)?;
        Ok(Some(Identity { member: MemberId(record.member_id.parse().context(&damaged)?), cluster }))
    }

    /// After a crash, the record is either whole or absent.
    fn write(&self, Identity { member, cluster }: Identity) -> Result<(), Failure> {
        let file = self.path.join(RECORD_FILE);
        let write = || -> io::Result<()> {
            let draft_path = file.with_extension("draft");
            let mut draft = File::create(&draft_path)?;
            let record = Record {
                format: FORMAT,
                member_id: member.to_string(),
                cluster_id: cluster.map(|id| id.to_string()),
            };
            writeln!(draft, "{}", serde_json::to_string(&record)?)?;
            draft.sync_all()?;
            fs::rename(draft_path, &file)?;
            File::open(&self.path)?.sync_all()
        };
        write().context(format!("cannot write {}", file.display()))
    }
}

/// A new folder survives a power loss only once the folder that holds it is synced.
fn create_durably(path: &Path) -> io::Result<()> {
    let path = std::path::absolute(path)?;
    let new = path.ancestors().take_while(|folder| !folder.exists()).count();
    fs::create_dir_all(&path)?;
    path.ancestors().skip(1).take(new).try_for_each(|parent| File::open(parent)?.sync_all())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_record_keeps_its_format_and_a_bad_one_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        let (directory, file) = (Directory::lock(folder.path()).unwrap(), folder.path().join("server.json"));
        assert_eq!(directory.cluster().unwrap(), None);
        assert_eq!(directory.member(|| 5).unwrap(), MemberId(5));
        assert_eq!((directory.member(|| 6).unwrap(), directory.cluster().unwrap()), (MemberId(5), None));
        directory.record_cluster(MemberId(5), ClusterId(u64::MAX)).unwrap();
        assert_eq!(
            fs::read_to_string(&file).unwrap(),
            "{\"format\":1,\"memberId\":\"5\",\"clusterId\":\"18446744073709551615\"}\n"
        );
        assert_eq!(directory.cluster().unwrap(), Some(ClusterId(u64::MAX)));
        for (text, reason) in
            [("", "damaged"), (r#"{"format":1}"#, "damaged"), (r#"{"format":2}"#, "newer release")]
        {
            fs::write(&file, text).unwrap();
            assert!(directory.cluster().unwrap_err().message.contains(reason), "{text}");
        }
    }
}
