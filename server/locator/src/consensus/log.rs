//! openraft's log and vote, on the [`Disk`].

use std::fmt::Debug;
use std::io;
use std::ops::RangeBounds;

use openraft::storage::{IOFlushed, RaftLogStorage};
use openraft::{LogState, RaftLogReader};
use redb::ReadableTable;

use super::disk::{self, Disk, Key, LOG};
use super::format::{Entry, LogId, Vote};
use super::raft::{self, Types};

/// A batch for a follower ends with the entry that takes it past this.
const BATCH_BYTES: usize = 1 << 20;

#[derive(Clone)]
pub struct Log(pub Disk);

impl Log {
    async fn entries(
        &self,
        range: impl RangeBounds<u64>,
        enough_bytes: usize,
    ) -> io::Result<Vec<raft::Entry>> {
        let range = (range.start_bound().cloned(), range.end_bound().cloned());
        self.0
            .read(move |transaction| {
                let (mut entries, mut bytes) = (Vec::new(), 0);
                for row in transaction.open_table(LOG)?.range(range)? {
                    let (_, json) = row?;
                    entries.push(serde_json::from_slice::<Entry>(json.value())?.try_into()?);
                    bytes += json.value().len();
                    if bytes >= enough_bytes {
                        break;
                    }
                }
                Ok(entries)
            })
            .await
    }
}

impl RaftLogReader<Types> for Log {
    async fn try_get_log_entries<Range: RangeBounds<u64> + Clone + Debug + Send>(
        &mut self,
        range: Range,
    ) -> io::Result<Vec<raft::Entry>> {
        self.entries(range, usize::MAX).await
    }

    async fn limited_get_log_entries(&mut self, start: u64, end: u64) -> io::Result<Vec<raft::Entry>> {
        self.entries(start..end, BATCH_BYTES).await
    }

    async fn read_vote(&mut self) -> io::Result<Option<raft::Vote>> {
        Ok(self.0.get::<Vote>(Key::VOTE).await?.map(Into::into))
    }
}

impl RaftLogStorage<Types> for Log {
    type LogReader = Self;

    async fn get_log_state(&mut self) -> io::Result<LogState<Types>> {
        self.0
            .read(|transaction| {
                let purged = Key::PURGED.get::<LogId>(transaction)?;
                let last = match transaction.open_table(LOG)?.last()? {
                    Some((_, json)) => Some(serde_json::from_slice::<Entry>(json.value())?.id),
                    None => purged,
                };
                Ok(LogState { last_purged_log_id: purged.map(Into::into), last_log_id: last.map(Into::into) })
            })
            .await
    }

    async fn get_log_reader(&mut self) -> Self {
        self.clone()
    }

    async fn save_vote(&mut self, vote: &raft::Vote) -> io::Result<()> {
        self.0.set(Key::VOTE, Vote::from(*vote)).await
    }

    /// Synced before the entries are applied, so that a restart never shows an older state.
    async fn save_committed(&mut self, committed: Option<raft::LogId>) -> io::Result<()> {
        self.0.set(Key::COMMITTED, committed.map(LogId::from)).await
    }

    async fn read_committed(&mut self) -> io::Result<Option<raft::LogId>> {
        Ok(self.0.get::<Option<LogId>>(Key::COMMITTED).await?.flatten().map(Into::into))
    }

    async fn append<Entries>(&mut self, entries: Entries, flushed: IOFlushed<Types>) -> io::Result<()>
    where
        Entries: IntoIterator<Item = raft::Entry> + Send,
        Entries::IntoIter: Send,
    {
        let entries: Vec<_> = entries.into_iter().map(Entry::from).collect();
        self.0.write(move |transaction| disk::append(transaction, &entries)).await?;
        flushed.io_completed(Ok(()));
        Ok(())
    }

    async fn truncate_after(&mut self, last: Option<raft::LogId>) -> io::Result<()> {
        let first_removed = last.map_or(0, |last| last.index + 1);
        self.0
            .write(move |transaction| {
                Ok(transaction.open_table(LOG)?.retain_in(first_removed.., |_, _| false)?)
            })
            .await
    }

    async fn purge(&mut self, last_removed: raft::LogId) -> io::Result<()> {
        self.0
            .write(move |transaction| {
                transaction.open_table(LOG)?.retain_in(..=last_removed.index, |_, _| false)?;
                Key::PURGED.set(transaction, &LogId::from(last_removed))
            })
            .await
    }
}
