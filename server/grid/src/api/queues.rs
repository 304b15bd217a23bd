//! Backlogs: finding them, saying how far they have been read, and keeping notes beside them.
//!
//! Each bucket of a backlog has its own events, at consecutive positions. [`super::Follower`] reads them.

use bytes::Bytes;
use druzy_peer::Tasks;
use druzy_peer::catalog::{LinkState, QueueId, QueueKind, Region, Request};
use druzy_peer::data::{Cause, ChangeKind, Ledger, LedgerEdit, Payload, Read, ReadKind, Write, WriteBatch};
use futures::future::join_all;
use prometheus::Registry;

use super::{Backlog, Grid, GridError};
use crate::convert;
use druzy_store::backlog::Slot;

impl Grid {
    /// Of every queue, as this server's catalog has them.
    pub fn backlogs(&self) -> Vec<Backlog> {
        self.node.routes().backlogs.values().cloned().collect()
    }

    /// The backlog that the region's subscribers share. The first call for a region asks the locators to make it.
    /// It records changes only while it has a cursor.
    pub async fn subscription_backlog(&self, region: &Region) -> Result<Backlog, GridError> {
        let find = || {
            let routes = self.node.routes();
            let mut backlogs = routes.backlogs_of(region.id);
            backlogs.find(|backlog| backlog.queue().kind == QueueKind::Subscription).cloned()
        };
        if find().is_none() {
            self.node.ask_catalog(Request::EnableSubscriptions(region.id)).await?;
        }
        find().ok_or_else(|| GridError::RegionNotFound(region.config.path.clone()))
    }

    pub fn subscription_lag_bytes(&self) -> u64 {
        self.node.config.subscription_lag_bytes
    }

    /// The buckets that this server is primary for.
    pub fn primary_buckets(&self, backlog: &Backlog) -> Vec<u32> {
        let routes = self.node.routes();
        let copies = routes.copies_of(&backlog.events);
        copies
            .filter(|(_, route, _)| route.primary == Some(self.node.me))
            .map(|(bucket, ..)| bucket)
            .collect()
    }

    /// Returns the new ledger, once every copy has it. Each call is a record, so an empty edit is a read that shows
    /// every acknowledged write, and acknowledgements are best gathered.
    pub async fn edit_ledger(
        &self,
        backlog: &Backlog,
        bucket: u32,
        edit: LedgerEdit,
    ) -> Result<Ledger, GridError> {
        self.node.edit_ledger(backlog, bucket, edit, Vec::new()).await
    }

    /// As [`Grid::edit_ledger`], in every bucket at once. After an error, some may have the edit.
    pub async fn edit_ledgers(&self, backlog: &Backlog, edit: &LedgerEdit) -> Result<Vec<Ledger>, GridError> {
        let edits = (0..backlog.buckets()).map(|bucket| self.edit_ledger(backlog, bucket, edit.clone()));
        join_all(edits).await.into_iter().collect()
    }

    /// Keeps or removes a note, which is as safe as the bucket's events. A gateway sender's or async queue's notes
    /// count as its parked events.
    pub async fn put_note(
        &self,
        backlog: &Backlog,
        bucket: u32,
        name: &[u8],
        content: Option<Bytes>,
    ) -> Result<(), GridError> {
        let kind = if content.is_some() { ChangeKind::Put } else { ChangeKind::Destroy };
        let value = content.map(|bytes| Payload { is_object: false, bytes });
        let write = Write { kind: kind.into(), key: Slot::Note(name).key(), value, ..Write::default() };
        convert::check_size(&write)?;
        let event = self.node.own_events.or_borrow(None);
        let batch = WriteBatch {
            event: Some(event.id),
            writes: vec![write],
            cause: Cause::Queue.into(),
            ..WriteBatch::default()
        };
        self.node.write(&backlog.events, bucket, &batch).await.map(drop)
    }

    pub async fn note(
        &self,
        backlog: &Backlog,
        bucket: u32,
        name: &[u8],
    ) -> Result<Option<Bytes>, GridError> {
        let read = Read { kind: ReadKind::Get.into(), keys: vec![Slot::Note(name).key()], ..Read::default() };
        let entry = self.node.read(&backlog.events, bucket, &read).await?.value.entries.pop().flatten();
        Ok(entry.as_ref().and_then(convert::value_of).map(|value| value.bytes))
    }

    /// In order. It walks the keys of the bucket's whole backlog.
    pub async fn note_names(&self, backlog: &Backlog, bucket: u32) -> Result<Vec<Vec<u8>>, GridError> {
        let (mut names, mut next) = (Vec::new(), Some(0));
        while let Some(from) = next {
            let read = Read { kind: ReadKind::ScanKeys.into(), from, ..Read::default() };
            let page = self.node.read(&backlog.events, bucket, &read).await?.value;
            names.extend(page.entries.iter().flatten().filter_map(|entry| match Slot::of(entry.key())? {
                Slot::Note(name) => Some(name.to_vec()),
                Slot::Event(_) | Slot::Page(_) => None,
            }));
            next = page.next;
        }
        names.sort();
        Ok(names)
    }

    pub fn count_delivered(&self, queue: &QueueId, delivered: u64, conflated: u64) {
        self.node.queue_metrics.count_delivered(queue, delivered, conflated);
    }

    /// For the queue's status and metrics. `None` once this server delivers nothing for it.
    pub fn report_link(&self, queue: &QueueId, state: Option<LinkState>) {
        let mut links = self.node.links.lock();
        match state {
            Some(state) => links.insert(queue.clone(), state),
            None => links.remove(queue),
        };
    }

    /// What is registered here is part of [`Grid::gather_metrics`].
    pub fn queue_metrics(&self) -> &Registry {
        &self.node.queue_metrics.registry
    }

    /// They stop with this server, and their host is the source of its time and sockets.
    pub fn tasks(&self) -> &Tasks {
        &self.node.tasks
    }
}
