//! Runs the parts of other servers' queries, and holds their output until it is fetched.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use druzy_oql::Program;
use druzy_peer::data::{Answer, QueryMore, QueryPage, QueryPart, Rejection};
use parking_lot::Mutex;
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout};

use crate::node::Node;
use crate::replica::{Caller, rejected};

const PAGE_BYTES: usize = 1 << 20;

/// Where the calls for each part's next page go. A part ends when it is dropped from here, as with its link.
#[derive(Default)]
pub struct OpenParts(Mutex<BTreeMap<u64, mpsc::Sender<Caller>>>);

impl Node {
    pub(in crate::node) fn start_query_part(&self, open: &Arc<OpenParts>, part: QueryPart, caller: Caller) {
        if !Program::understands(&part.fragment) {
            return self.answer(caller, rejected(Rejection::Malformed));
        }
        let (id, (sender, callers)) = (part.id, mpsc::channel(1));
        open.0.lock().insert(id, sender);
        let open = Arc::downgrade(open);
        self.spawn(|node| async move {
            node.serve_query_part(part, caller, callers).await;
            open.upgrade().inspect(|open| drop(open.0.lock().remove(&id)));
        });
    }

    pub(in crate::node) fn continue_query_part(&self, open: &OpenParts, more: QueryMore, caller: Caller) {
        let mut open = open.0.lock();
        let refused = match open.get(&more.id).filter(|_| !more.cancels) {
            Some(part) => part.try_send(caller).err().map(|error| error.into_inner()),
            None => Some(caller),
        };
        if let Some(caller) = refused {
            open.remove(&more.id);
            self.answer(caller, rejected(Rejection::Retry));
        }
    }

    async fn serve_query_part(
        self: Arc<Self>,
        part: QueryPart,
        mut caller: Caller,
        mut callers: mpsc::Receiver<Caller>,
    ) {
        let QueryPart { text, fragment, buckets, millis_left, .. } = part;
        let (started, time_left) = (Instant::now(), Duration::from_millis(millis_left));
        let running = self.on_own_thread(&self.queries.parts, text, time_left, move |worker| {
            Program::compile(&worker.text)?.run_fragment(&fragment, &buckets, worker)
        });
        let mut output = tokio::select! {
            biased;
            output = running => match output {
                Ok(output) => Bytes::from(output),
                Err(error) => {
                    let (failure, message) = (Some(error.kind() as u32), error.to_string());
                    return self.answer(caller, Answer::QueryPage(QueryPage { failure, message, ..QueryPage::default() }));
                }
            },
            _ = callers.recv() => return self.answer(caller, rejected(Rejection::Retry)),
        };
        loop {
            let page = output.split_to(output.len().min(PAGE_BYTES));
            let page = QueryPage { output: page, remaining: output.len() as u64, ..QueryPage::default() };
            self.answer(caller, Answer::QueryPage(page));
            if output.is_empty() {
                return;
            }
            match timeout(time_left.saturating_sub(started.elapsed()), callers.recv()).await {
                Ok(Some(next)) => caller = next,
                _ => return,
            }
        }
    }
}
