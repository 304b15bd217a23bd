//! openraft's calls to other locators, as our messages.

use std::io;

use openraft::errors::{RPCError, ReplicationClosed, StreamingError, Unreachable};
use openraft::network::RPCOption;
use openraft::raft::{
    AppendEntriesRequest, AppendEntriesResponse, SnapshotResponse, TransferLeaderRequest,
    TransferLeaderResponse, VoteRequest, VoteResponse,
};
use openraft::{RaftNetworkFactory, RaftNetworkV2};

use super::format::Contents;
use super::link::{Dialer, Link};
use super::message::{Call, Candidacy, Reply, Request};
use super::raft::{Location, NodeId, Snapshot, Types, Vote};

impl RaftNetworkFactory<Types> for Dialer {
    type Network = Peer;

    async fn new_client(&mut self, node: NodeId, location: &Location) -> Peer {
        Peer { node, link: self.link(&location.0) }
    }
}

/// The link sets the deadlines. openraft's own, one heartbeat, is too short for a synced write on a busy machine.
pub struct Peer {
    node: NodeId,
    link: Link,
}

impl Peer {
    async fn call(&self, call: Call) -> Result<Reply, Unreachable<Types>> {
        self.link.call(Request::Raft { to: self.node, call }).await.map_err(|error| Unreachable::new(&error))
    }

    async fn canvass(
        &self,
        kind: fn(Candidacy) -> Call,
        request: VoteRequest<Types>,
    ) -> Result<VoteResponse<Types>, RPCError<Types>> {
        let candidacy = Candidacy {
            vote: request.vote.into(),
            last: request.last_log_id.map(Into::into),
            handed_over: request.leadership_transfer,
        };
        match self.call(kind(candidacy)).await? {
            Reply::Ballot { vote, granted, last } => {
                Ok(VoteResponse::new(Vote::from(vote), last.map(Into::into), granted))
            }
            other => Err(unexpected(&other).into()),
        }
    }
}

fn unexpected(reply: &Reply) -> Unreachable<Types> {
    Unreachable::new(&io::Error::other(format!("the reply does not fit the request: {reply:?}")))
}

impl RaftNetworkV2<Types> for Peer {
    type SnapshotData = Contents;

    async fn append_entries(
        &mut self,
        request: AppendEntriesRequest<Types>,
        _: RPCOption,
    ) -> Result<AppendEntriesResponse<Types>, RPCError<Types>> {
        let call = Call::Append {
            vote: request.vote.into(),
            previous: request.prev_log_id.map(Into::into),
            entries: request.entries.into_iter().map(Into::into).collect(),
            committed: request.leader_commit.map(Into::into),
        };
        match self.call(call).await? {
            Reply::Done => Ok(AppendEntriesResponse::Success),
            Reply::AppendedUpTo(last) => Ok(AppendEntriesResponse::PartialSuccess(last.map(Into::into))),
            Reply::Conflict => Ok(AppendEntriesResponse::Conflict),
            Reply::HigherVote(vote) => Ok(AppendEntriesResponse::HigherVote(vote.into())),
            other => Err(unexpected(&other).into()),
        }
    }

    async fn vote(
        &mut self,
        request: VoteRequest<Types>,
        _: RPCOption,
    ) -> Result<VoteResponse<Types>, RPCError<Types>> {
        self.canvass(Call::Vote, request).await
    }

    async fn pre_vote(
        &mut self,
        request: VoteRequest<Types>,
        _: RPCOption,
    ) -> Result<VoteResponse<Types>, RPCError<Types>> {
        self.canvass(Call::PreVote, request).await
    }

    async fn full_snapshot(
        &mut self,
        vote: Vote,
        snapshot: Snapshot,
        cancelled: impl Future<Output = ReplicationClosed> + Send + 'static,
        _: RPCOption,
    ) -> Result<SnapshotResponse<Types>, StreamingError<Types>> {
        tokio::select! {
            biased;
            closed = cancelled => Err(closed.into()),
            reply = self.call(Call::Snapshot { vote: vote.into(), snapshot: snapshot.into() }) => match reply? {
                Reply::Installed { vote } => Ok(SnapshotResponse::new(vote.into())),
                other => Err(unexpected(&other).into()),
            },
        }
    }

    async fn transfer_leader(
        &mut self,
        request: TransferLeaderRequest<Types>,
        _: RPCOption,
    ) -> Result<TransferLeaderResponse<Types>, RPCError<Types>> {
        let call = Call::HandOver {
            vote: (*request.from_leader()).into(),
            successor: *request.to_node_id(),
            last: request.last_log_id().copied().map(Into::into),
        };
        match self.call(call).await? {
            Reply::Done => Ok(Ok(())),
            other => Err(unexpected(&other).into()),
        }
    }
}
