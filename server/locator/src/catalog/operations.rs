//! Operations: their start, their progress, their end and their history.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use druzy_peer::catalog::{
    Answer, BucketId, CopyId, Holding, Operation, OperationId, OperationState, Redundancy, Refusal, TableId,
    Task,
};
use serde::{Deserialize, Serialize};

use super::{Catalog, Next, Report};

const HISTORY: usize = 32;

/// An operation, and what any leader needs to carry it on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Job {
    pub operation: Operation,
    pub nonce: String,
    pub tables: BTreeSet<TableId>,
    /// Those that a move takes.
    pub buckets: BTreeSet<BucketId>,
    /// The runs that must stay up, with their names. For a move they are its source and its target.
    pub needs: Vec<(CopyId, String)>,
    pub reports: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Ending {
    pub state: OperationState,
    pub message: Option<String>,
    pub end_millis: u64,
    pub redundancy: BTreeMap<String, Redundancy>,
    pub after: BTreeMap<String, Holding>,
}

impl Job {
    pub fn answer(&self) -> Answer {
        Answer::Operation(Box::new(self.operation.clone()))
    }

    /// The run that it drains, if it is a drain.
    pub fn drained(&self) -> Option<CopyId> {
        let (copy, _) = self.needs.first().filter(|_| matches!(self.operation.task, Task::Drain { .. }))?;
        Some(*copy)
    }

    fn is_running(&self) -> bool {
        self.operation.state == OperationState::Running
    }
}

impl Catalog {
    /// Oldest first.
    pub fn jobs(&self) -> impl Iterator<Item = &Job> {
        self.jobs.iter().map(|job| &**job)
    }

    pub fn running(&self) -> Option<&Job> {
        self.jobs().find(|job| job.is_running())
    }

    pub fn job(&self, id: OperationId) -> Result<&Job, Refusal> {
        self.jobs().find(|job| job.operation.id == id).ok_or_else(|| {
            Refusal::NotFound(format!("there is no operation {id}; the last {HISTORY} are kept"))
        })
    }

    /// The job that `nonce` has started already, or else whether `task` may start now.
    pub fn started(&self, nonce: &str, task: &Task) -> Result<Option<&Job>, Refusal> {
        if let Some(job) = self.jobs().find(|job| job.nonce == nonce) {
            return if job.operation.task == *task {
                Ok(Some(job))
            } else {
                let id = job.operation.id;
                Err(Refusal::Conflict(format!("operation {id} has this Idempotency-Key; use a new one")))
            };
        }
        match self.running().filter(|_| !matches!(task, Task::Rebalance { simulate: true, .. })) {
            Some(Job { operation: Operation { id, task, .. }, .. }) => Err(Refusal::Conflict(format!(
                "operation {id}, a {}, is running; wait for it, or end it with `druzy operations cancel {id}`",
                task.noun()
            ))),
            None => Ok(None),
        }
    }

    pub(super) fn start(&mut self, landscape: u64, mut job: Job, next: Next) -> Result<Answer, Refusal> {
        if let Some(earlier) = self.started(&job.nonce, &job.operation.task)? {
            return Ok(earlier.answer());
        }
        if landscape != self.landscape {
            // The caller asks again, and is judged by what has changed.
            return Err(Refusal::NoLeader);
        }
        self.last_operation += 1;
        job.operation.id = OperationId(self.last_operation);
        self.change(next);
        if job.is_running() {
            self.reshape(next);
            match job.operation.task {
                Task::Rebalance { .. } | Task::RestoreRedundancy { reassign_primaries: true, .. } => {
                    self.hand_placed.retain(|table| !job.tables.contains(table));
                }
                Task::RestoreRedundancy { .. } | Task::MoveBucket { .. } | Task::MoveData { .. } => {
                    self.hand_placed.extend(&job.tables);
                }
                Task::Drain { .. } => self.hand_placed.clear(),
            }
            if let Some(copy) = job.drained() {
                self.edit_server(copy, next, |server| server.drained = true);
            }
        }
        let answer = job.answer();
        if self.jobs.len() >= HISTORY
            && let Some(oldest) = self.jobs.iter().position(|job| !job.is_running())
        {
            self.jobs.remove(oldest);
        }
        self.jobs.push_back(Arc::new(job));
        Ok(answer)
    }

    pub(super) fn record(&mut self, report: Report, next: Next) {
        self.change(next);
        let Some(job) = self.running_mut() else { return };
        job.reports += 1;
        job.operation.done += report.done;
        job.operation.remaining = report.remaining;
        for (path, figures) in report.regions {
            *job.operation.regions.entry(path).or_default() += figures;
        }
    }

    pub(super) fn end(&mut self, id: OperationId, ending: Ending, next: Next) -> Result<Answer, Refusal> {
        if self.job(id)?.is_running()
            && let Some(job) = self.running_mut()
        {
            let Ending { state, message, end_millis, redundancy, after } = ending;
            let operation = &mut job.operation;
            (operation.state, operation.redundancy, operation.after) = (state, redundancy, after);
            operation.message = message.or(operation.message.take());
            operation.end_millis = Some(end_millis.max(operation.start_millis));
            let undrained = match &operation.task {
                Task::Drain { server } if state == OperationState::Cancelled => Some(server.clone()),
                _ => None,
            };
            (job.buckets, job.needs) = Default::default();
            self.reshape(next);
            self.abandon_errands(next);
            if let Some(copy) = undrained.and_then(|name| self.server_named(&name)) {
                self.undrain(copy, next);
            }
        }
        self.job(id).map(Job::answer)
    }

    fn running_mut(&mut self) -> Option<&mut Job> {
        self.jobs.iter_mut().find(|job| job.is_running()).map(Arc::make_mut)
    }

    /// Drops the operation's joiners. A move whose replacement is in sync is left for the planner to finish.
    fn abandon_errands(&mut self, next: Next) {
        let errands = self.notes().filter_map(|(bucket, note)| Some((bucket, note.errand.clone()?.added)));
        for (bucket, added) in errands.collect::<Vec<_>>() {
            let joining = self.view.assignment(bucket).into_iter().flat_map(|now| &now.joining);
            let dropped = joining.filter(|copy| added.contains(copy)).count();
            if dropped > 0 {
                self.edit(bucket, next, |assignment| assignment.joining.retain(|copy| !added.contains(copy)));
            }
            self.edit_note(bucket, |note| {
                note.errand = None;
                if dropped > 0 {
                    note.leaving.clear();
                }
            });
        }
    }
}
