//! Answers the calls of other locators.

use std::io;

use druzy_peer::catalog::Hello;
use druzy_peer::{PROTOCOL, frame};
use openraft::raft::{
    AppendEntriesRequest, AppendEntriesResponse, TransferLeaderRequest, VoteRequest, VoteResponse,
};
use tokio::time::timeout;

use super::StateMachine;
use super::disk::Fault;
use super::format::{Entry, LogId};
use super::link::IDLE;
use super::member::Member;
use super::message::{Call, Candidacy, Reply, Request};
use super::raft::{Raft, Types};

impl<S: StateMachine> Member<S> {
    pub async fn serve(&self, hello: &Hello, mut reader: frame::Reader, outbox: &frame::Outbox) {
        let conversation = async {
            // Waiting longer than a caller does closes only the connections of callers that are gone.
            while let Ok(Ok(frame)) = timeout(2 * IDLE, reader.next()).await {
                let reply = self.answer(hello, &frame).await.unwrap_or_else(|reason| {
                    self.warnings.warn(format!("refusing a call from another locator: {reason}"));
                    Reply::Refused { reason }
                });
                outbox.send_json(&reply);
            }
        };
        tokio::select! {
            biased;
            () = self.tasks.stopped() => {}
            () = conversation => {}
        }
    }

    /// The error is the reason for a refusal.
    async fn answer(&self, hello: &Hello, frame: &[u8]) -> Result<Reply, String> {
        PROTOCOL.agree(hello.protocol)?;
        if let (Some(theirs), Some(ours)) = (hello.cluster, self.cluster())
            && theirs != ours
        {
            return Err(format!(
                "the caller belongs to cluster {theirs}, and {} to cluster {ours}; check --locators and --dir",
                self.me
            ));
        }
        let request =
            serde_json::from_slice(frame).map_err(|error| format!("the request is malformed: {error}"))?;
        let outcome = match (request, self.raft()) {
            (Request::Inquire { founder }, _) => self.answer_inquiry(founder).await,
            _ if hello.cluster.is_none() => return Err("the caller belongs to no cluster".to_owned()),
            (Request::Raft { to, .. }, _) if to != self.node => {
                return Err(format!(
                    "the call is for node {to}, but {} is now node {}, since its directory was emptied or replaced",
                    self.me, self.node
                ));
            }
            // The cluster is compared again, as this locator may have joined one since the first check.
            (_, Some(_)) if hello.cluster != self.cluster() => {
                Err("it has just joined another cluster".into())
            }
            (_, None) => Err("it has not joined a cluster yet".into()),
            (Request::Identify, Some(_)) => Ok(Reply::Identity { node: self.node, address: self.me.clone() }),
            (Request::Raft { call, .. }, Some(raft)) => answer_raft(raft, call).await,
        };
        Ok(outcome.unwrap_or_else(|error| Reply::Unavailable { reason: error.to_string() }))
    }
}

async fn answer_raft<S: StateMachine>(raft: &Raft<S>, call: Call) -> Result<Reply, Fault> {
    Ok(match call {
        Call::Append { vote, previous, entries, committed } => {
            check_sequence(previous, &entries)?;
            let request = AppendEntriesRequest {
                vote: vote.into(),
                prev_log_id: previous.map(Into::into),
                entries: entries.into_iter().map(TryInto::try_into).collect::<io::Result<_>>()?,
                leader_commit: committed.map(Into::into),
            };
            match raft.append_entries(request).await? {
                AppendEntriesResponse::Success => Reply::Done,
                AppendEntriesResponse::PartialSuccess(last) => Reply::AppendedUpTo(last.map(Into::into)),
                AppendEntriesResponse::Conflict => Reply::Conflict,
                AppendEntriesResponse::HigherVote(vote) => Reply::HigherVote(vote.into()),
            }
        }
        Call::PreVote(candidacy) => ballot(raft.pre_vote(vote_request(candidacy)).await?),
        Call::Vote(candidacy) => ballot(raft.vote(vote_request(candidacy)).await?),
        Call::Snapshot { vote, snapshot } => {
            let response = raft.install_full_snapshot(vote.into(), snapshot.try_into()?).await?;
            Reply::Installed { vote: response.vote.into() }
        }
        Call::HandOver { vote, successor, last } => {
            let request = TransferLeaderRequest::new(vote.into(), successor, last.map(Into::into));
            raft.handle_transfer_leader(request).await??;
            Reply::Done
        }
    })
}

/// openraft trusts a leader to send entries in order, and would store a gap.
fn check_sequence(mut previous: Option<LogId>, entries: &[Entry]) -> Result<(), Fault> {
    for entry in entries {
        let expected = previous.map_or(Some(0), |previous| previous.index.checked_add(1));
        if Some(entry.id.index) != expected || Some(entry.id) <= previous {
            return Err("the entries are out of sequence".into());
        }
        previous = Some(entry.id);
    }
    Ok(())
}

fn vote_request(candidacy: Candidacy) -> VoteRequest<Types> {
    VoteRequest {
        vote: candidacy.vote.into(),
        last_log_id: candidacy.last.map(Into::into),
        leadership_transfer: candidacy.handed_over,
    }
}

fn ballot(response: VoteResponse<Types>) -> Reply {
    let last = response.last_log_id.map(Into::into);
    Reply::Ballot { vote: response.vote.into(), granted: response.vote_granted, last }
}
