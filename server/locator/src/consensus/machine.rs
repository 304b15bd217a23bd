//! Applies committed entries to the state in memory, and keeps its latest snapshot on the [`Disk`].

use std::any::Any;
use std::io;
use std::sync::Arc;

use druzy_peer::Address;
use futures::{Stream, TryStreamExt};
use openraft::storage::{EntryResponder, RaftStateMachine};
use openraft::{EntryPayload, RaftSnapshotBuilder};
use redb::WriteTransaction;
use serde_json::value::to_raw_value;
use tokio::sync::watch;

use super::StateMachine;
use super::disk::{Disk, Fault, Key};
use super::format::{self, Contents, Json, Proposal};
use super::raft::{LogId, Snapshot, SnapshotMeta, StoredMembership, Types};

pub struct Machine<S> {
    disk: Disk,
    state: watch::Sender<Arc<S>>,
    wish: watch::Sender<Option<Vec<Address>>>,
    applied: SnapshotMeta,
}

impl<S: StateMachine> Machine<S> {
    /// Starts from the stored snapshot. openraft then applies the committed entries that follow it.
    pub async fn open(
        disk: Disk,
        state: watch::Sender<Arc<S>>,
        wish: watch::Sender<Option<Vec<Address>>>,
    ) -> io::Result<Self> {
        let mut machine = Self { disk, state, wish, applied: SnapshotMeta::default() };
        if let Some(stored) = machine.get_current_snapshot().await? {
            machine.state.send_replace(serde_json::from_str(stored.snapshot.state.get())?);
            machine.wish.send_replace(stored.snapshot.wish);
            machine.applied = stored.meta;
        }
        Ok(machine)
    }
}

impl<S: StateMachine> RaftStateMachine<Types> for Machine<S> {
    type SnapshotData = Contents;
    type SnapshotBuilder = SnapshotBuilder<S>;

    async fn applied_state(&mut self) -> io::Result<(Option<LogId>, StoredMembership)> {
        Ok((self.applied.last_log_id, self.applied.last_membership.clone()))
    }

    async fn apply<Entries>(&mut self, mut entries: Entries) -> io::Result<()>
    where
        Entries: Stream<Item = io::Result<EntryResponder<Types>>> + Unpin + Send,
    {
        let mut changed: Option<S> = None;
        let mut responses = Vec::new();
        while let Some((entry, responder)) = entries.try_next().await? {
            let mut output: Option<Box<dyn Any + Send + Sync>> = None;
            match entry.payload {
                EntryPayload::Blank => {}
                EntryPayload::Normal(Proposal::Wish(locators)) => {
                    self.wish.send_replace(Some(locators));
                }
                EntryPayload::Normal(Proposal::Command(command)) => {
                    let state = changed.get_or_insert_with(|| S::clone(&self.state.borrow()));
                    output = Some(Box::new(state.apply(command.decode()?)));
                }
                EntryPayload::Membership(membership) => {
                    self.applied.last_membership = StoredMembership::new(Some(entry.log_id), membership);
                }
            }
            self.applied.last_log_id = Some(entry.log_id);
            responses.extend(responder.map(|responder| (responder, output)));
        }
        // Published first, so that a proposer who has its answer also sees its change.
        if let Some(state) = changed {
            self.state.send_replace(Arc::new(state));
        }
        for (responder, output) in responses {
            responder.send(output);
        }
        Ok(())
    }

    async fn get_snapshot_builder(&mut self) -> SnapshotBuilder<S> {
        SnapshotBuilder {
            disk: self.disk.clone(),
            state: self.state.borrow().clone(),
            wish: self.wish.borrow().clone(),
            meta: self.applied.clone(),
        }
    }

    async fn install_snapshot(&mut self, meta: &SnapshotMeta, contents: Contents) -> io::Result<()> {
        let wish = contents.wish.clone();
        let snapshot = Snapshot { meta: meta.clone(), snapshot: contents };
        let install = move |transaction: &WriteTransaction| {
            let state = serde_json::from_str(snapshot.snapshot.state.get())?;
            store(transaction, snapshot)?;
            Ok(state)
        };
        self.state.send_replace(self.disk.write(install).await?);
        self.wish.send_replace(wish);
        self.applied = meta.clone();
        Ok(())
    }

    async fn get_current_snapshot(&mut self) -> io::Result<Option<Snapshot>> {
        self.disk.get::<format::Snapshot>(Key::SNAPSHOT).await?.map(TryInto::try_into).transpose()
    }
}

pub struct SnapshotBuilder<S> {
    disk: Disk,
    state: Arc<S>,
    wish: Option<Vec<Address>>,
    meta: SnapshotMeta,
}

impl<S: StateMachine> RaftSnapshotBuilder<Types> for SnapshotBuilder<S> {
    type SnapshotData = Contents;

    async fn build_snapshot(&mut self) -> io::Result<Snapshot> {
        let (state, wish, meta) = (self.state.clone(), self.wish.clone(), self.meta.clone());
        self.disk
            .write(move |transaction| {
                let state = Json::from(to_raw_value(&state)?);
                let snapshot = Snapshot { meta, snapshot: Contents { state, wish } };
                store(transaction, snapshot.clone())?;
                Ok(snapshot)
            })
            .await
    }
}

/// Keeps the newer snapshot, since one that is being built can be overtaken by one from the leader.
fn store(transaction: &WriteTransaction, snapshot: Snapshot) -> Result<(), Fault> {
    let snapshot = format::Snapshot::from(snapshot);
    match Key::SNAPSHOT.get_for_update::<format::Snapshot>(transaction)? {
        Some(stored) if stored.last > snapshot.last => Ok(()),
        _ => Key::SNAPSHOT.set(transaction, &snapshot),
    }
}
