//! Hands each bucket to its primary. A server's output counts only once it is whole; otherwise its buckets are handed
//! out again, so each is counted exactly once.

use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use druzy_oql::{Cluster, ErrorKind, Flow, QueryError, Share};
use druzy_peer::catalog::{CopyId, Region};
use druzy_peer::data::{Answer, Forward, QueryMore, QueryPage, QueryPart, Rejection, Request};
use tokio::sync::oneshot;
use tokio::time::{Instant, sleep, timeout};

use super::worker::Worker;
use crate::api::GridError;
use crate::node::peer::Peer;
use crate::node::requests::HOLD_LIMIT;

/// A larger one would hold up a link, so the entries come to the query instead.
const MAX_FRAGMENT_BYTES: usize = 8 << 20;
const RETRY_DELAY: Duration = Duration::from_millis(20);
const FRESH_STARTS: u32 = 2;
const LIVENESS_POLL: Duration = Duration::from_millis(200);
/// In heartbeats: as long as a request is held. Without locators, nobody declares a silent server down.
const LONGEST_SILENCE: u32 = 80;

/// A part that another server is working on. Dropping it tells that server to stop.
struct Call {
    peer: Arc<Peer>,
    id: u64,
    buckets: Vec<u32>,
    answer: oneshot::Receiver<Answer>,
    began: Instant,
    is_over: bool,
}

enum Ending {
    Output(Vec<u8>),
    /// The server is of a release that cannot run the part.
    Declined,
    Lost,
}

fn ask(peer: &Peer, request: Request) -> oneshot::Receiver<Answer> {
    peer.call(Forward { request: Some(request), ..Forward::default() })
}

impl Drop for Call {
    fn drop(&mut self) {
        if !self.is_over {
            drop(ask(&self.peer, Request::QueryMore(QueryMore { id: self.id, cancels: true })));
        }
    }
}

impl Worker<'_> {
    pub(super) fn gather_shares(
        &self,
        region: &Region,
        mut waiting: Vec<u32>,
        fragment: &dyn Fn() -> Vec<u8>,
        take: &mut dyn FnMut(Share<'_>) -> Result<Flow, QueryError>,
    ) -> Result<(), QueryError> {
        let fragment = LazyCell::new(|| Bytes::from(fragment()));
        let (mut stuck_since, mut fresh_starts) = (None, FRESH_STARTS);
        loop {
            let (mut here, elsewhere) = self.assign(region, &mut waiting)?;
            let mut calls = Vec::new();
            for (peer, buckets) in elsewhere.into_values() {
                if fragment.len() > MAX_FRAGMENT_BYTES {
                    here.extend(buckets);
                } else {
                    calls.push(self.call(peer, buckets, fragment.clone()));
                }
            }
            if !here.is_empty() {
                stuck_since = None;
                if take(Share::Here(&here))?.is_break() {
                    return Ok(());
                }
            }
            for mut call in calls {
                let flow = match self.ending(&mut call)? {
                    Ending::Output(output) => take(Share::Done(&output))?,
                    Ending::Declined => take(Share::Here(&call.buckets))?,
                    Ending::Lost => {
                        // The wait for a new primary starts now, however long the lost one had worked.
                        if call.began.elapsed() > HOLD_LIMIT && fresh_starts > 0 {
                            (stuck_since, fresh_starts) = (None, fresh_starts - 1);
                        }
                        waiting.append(&mut call.buckets);
                        continue;
                    }
                };
                stuck_since = None;
                if flow.is_break() {
                    return Ok(());
                }
            }
            let Some(&bucket) = waiting.first() else { return Ok(()) };
            if stuck_since.get_or_insert_with(Instant::now).elapsed() > HOLD_LIMIT {
                return Err(GridError::Unavailable { region: region.config.path.clone(), bucket }.into());
            }
            self.wait(async { sleep(RETRY_DELAY).await })?;
        }
    }

    /// Leaves in `waiting` the buckets that have no primary to ask now.
    fn assign(&self, region: &Region, waiting: &mut Vec<u32>) -> Result<(Vec<u32>, ByServer), QueryError> {
        let (node, routes) = (self.node, self.node.routes());
        if !routes.view.regions.contains_key(&region.id) {
            return Err(GridError::RegionNotFound(region.config.path.clone()).into());
        }
        let (mut here, mut elsewhere) = (Vec::new(), ByServer::new());
        // With one bucket there is no work to spread, so any current copy will do.
        let is_lone = waiting.len() == 1;
        waiting.retain(|&bucket| {
            let Some(primary) = routes.route_of(region.id, bucket).and_then(|route| route.primary) else {
                return true;
            };
            if primary == node.me || is_lone && node.current_copy(region.id, bucket).is_some() {
                here.push(bucket);
            } else if let Some((_, buckets)) = elsewhere.get_mut(&primary) {
                buckets.push(bucket);
            } else if let Some(peer) = routes.peers.get(&primary).filter(|peer| self.can_answer(peer)) {
                elsewhere.insert(primary, (peer.clone(), vec![bucket]));
            } else {
                return true;
            }
            false
        });
        Ok((here, elsewhere))
    }

    fn can_answer(&self, peer: &Peer) -> bool {
        peer.is_linked()
            && self.node.routes().view.is_up(peer.id)
            && peer.silent_beats.load(std::sync::atomic::Ordering::Relaxed) < LONGEST_SILENCE
    }

    fn call(&self, peer: Arc<Peer>, buckets: Vec<u32>, fragment: Bytes) -> Call {
        let id = self.node.host().random();
        let millis_left = self.deadline.saturating_duration_since(Instant::now()).as_millis() as u64;
        let part = QueryPart { id, text: self.text.clone(), fragment, buckets: buckets.clone(), millis_left };
        Call {
            answer: ask(&peer, Request::QueryPart(part)),
            peer,
            id,
            buckets,
            began: Instant::now(),
            is_over: false,
        }
    }

    fn ending(&self, call: &mut Call) -> Result<Ending, QueryError> {
        let mut output = Vec::new();
        loop {
            let page = match self.wait(async { timeout(LIVENESS_POLL, &mut call.answer).await })? {
                Ok(Ok(Answer::QueryPage(page))) => page,
                Ok(Ok(Answer::Rejected(code))) if code == Rejection::Malformed as i32 => {
                    return Ok(Ending::Declined);
                }
                Err(_) if self.can_answer(&call.peer) => continue,
                _ => return Ok(Ending::Lost),
            };
            let QueryPage { output: bytes, remaining, failure, message } = page;
            call.is_over = remaining == 0;
            match failure.map(|kind| ErrorKind::from_number(kind).unwrap_or(ErrorKind::Invocation)) {
                // It may only have lost its own place in the cluster.
                Some(ErrorKind::Unavailable) => return Ok(Ending::Lost),
                Some(kind) => return Err(kind.because(message)),
                None => {}
            }
            if output.is_empty() {
                self.require_memory(usize::try_from(remaining).unwrap_or(usize::MAX).saturating_mul(2))?;
            }
            output.extend_from_slice(&bytes);
            if call.is_over {
                return Ok(Ending::Output(output));
            }
            self.checkpoint(0)?;
            call.answer = ask(&call.peer, Request::QueryMore(QueryMore { id: call.id, cancels: false }));
        }
    }
}

type ByServer = BTreeMap<CopyId, (Arc<Peer>, Vec<u32>)>;
