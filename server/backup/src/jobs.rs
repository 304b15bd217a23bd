//! The backups, restores and deletions that one server runs, one at a time.

use std::collections::VecDeque;
use std::sync::Arc;

use druzy_crds::backups::{Job, JobKind, JobProgress, JobRequest, Phase, RegionContents};
use druzy_crds::management::ApiError;
use druzy_crds::operations::OperationState;
use druzy_crds::{Resource, quantity};
use druzy_grid::Grid;
use druzy_peer::catalog::CopyId;
use futures::future::BoxFuture;
use parking_lot::Mutex;

use crate::patience::Patience;
use crate::storage::{Archive, Place};
use crate::{Error, backup, restore};

const JOBS_KEPT: usize = 50;

/// Puts resources into force, all of them or none.
pub type Apply = Box<dyn Fn(Vec<Resource>) -> BoxFuture<'static, Result<(), ApiError>> + Send + Sync>;

#[derive(Default)]
pub struct Jobs(Mutex<History>);

#[derive(Default)]
struct History {
    started: u64,
    /// Oldest first.
    runs: VecDeque<Arc<Run>>,
}

pub(crate) struct Run {
    pub grid: Grid,
    pub request: JobRequest,
    pub patience: Patience,
    idempotency_key: Option<String>,
    job: Mutex<Job>,
}

impl Jobs {
    /// The run of a server that started the job.
    pub fn owner(id: &str) -> Option<CopyId> {
        id.split_once('-')?.0.parse().ok().map(CopyId)
    }

    /// A repeat of `idempotency_key` gets the job that it started.
    pub fn start(
        &self,
        grid: &Grid,
        request: JobRequest,
        idempotency_key: Option<String>,
        apply: Apply,
    ) -> Result<Job, Error> {
        let (name, patience) = (name(&request)?, patience(&request)?);
        let place = Place::parse(&request.target, request.endpoint.as_deref())?;
        let mut history = self.0.lock();
        let is_repeat = |run: &&Arc<Run>| idempotency_key.is_some() && run.idempotency_key == idempotency_key;
        if let Some(run) = history.runs.iter().find(is_repeat) {
            let other =
                || Error::Conflict("that Idempotency-Key started another request; use a new one".into());
            return (run.request == request).then(|| run.job()).ok_or_else(other);
        }
        if let Some(job) =
            history.runs.back().map(|run| run.job()).filter(|job| job.state == OperationState::Running)
        {
            let Job { id, server, request: JobRequest { kind, .. }, .. } = job;
            return Err(Error::Conflict(format!(
                "{server} is running a {kind}, job {id}; wait for it, or cancel it"
            )));
        }
        history.started += 1;
        let job = Job {
            id: format!("{}-{}", grid.id(), history.started),
            server: grid.info().name.clone(),
            name,
            request: request.clone(),
            state: OperationState::Running,
            message: None,
            start_time: crate::now(),
            end_time: None,
            progress: JobProgress::default(),
            regions: Vec::new(),
            remapped_ids: 0,
            notices: Vec::new(),
        };
        let run =
            Arc::new(Run { grid: grid.clone(), request, patience, idempotency_key, job: job.clone().into() });
        if history.runs.len() == JOBS_KEPT {
            history.runs.pop_front();
        }
        history.runs.push_back(run.clone());
        tracing::info!(job = job.id, kind = %job.request.kind, target = job.request.target, name = job.name, "a job starts");
        tokio::spawn(async move { run.end(run.work(place, &apply).await) });
        Ok(job)
    }

    /// Oldest first.
    pub fn list(&self) -> Vec<Job> {
        self.0.lock().runs.iter().map(|run| run.job()).collect()
    }

    pub fn get(&self, id: &str) -> Result<Job, Error> {
        self.find(id).map(|run| run.job())
    }

    /// The job ends at its next step. One that has ended stays as it is.
    pub fn cancel(&self, id: &str) -> Result<Job, Error> {
        let run = self.find(id)?;
        run.patience.cancel.cancel();
        Ok(run.job())
    }

    fn find(&self, id: &str) -> Result<Arc<Run>, Error> {
        let found = self.0.lock().runs.iter().find(|run| run.job.lock().id == id).cloned();
        found.ok_or_else(|| {
            Error::NotFound(format!("there is no job {id}; a server keeps its last {JOBS_KEPT}"))
        })
    }
}

/// The backup's name, if the request has no setting that its kind would ignore.
fn name(request: &JobRequest) -> Result<String, Error> {
    let JobRequest { kind, existing_entries, dry_run, include_regions, exclude_regions, .. } = request;
    if *kind != JobKind::Restore && (existing_entries.is_some() || *dry_run) {
        return Err(Error::Invalid("existingEntries and dryRun go only with a restore".into()));
    }
    if *kind == JobKind::Delete && !(include_regions.is_empty() && exclude_regions.is_empty()) {
        return Err(Error::Invalid("a backup is deleted whole, so name no regions".into()));
    }
    match &request.name {
        Some(name) => Archive::check_name(name).map(|()| name.clone()),
        None if *kind == JobKind::Backup => Ok(crate::now().replace(['-', ':'], "")),
        None => Err(Error::Invalid(format!("a {kind} needs the name of a backup"))),
    }
}

fn patience(request: &JobRequest) -> Result<Patience, Error> {
    let Some(text) = &request.patience else { return Ok(Patience::default()) };
    let limit =
        quantity::parse_duration(text).map_err(|error| Error::Invalid(format!("patience: {error}")))?;
    Ok(Patience { limit, ..Patience::default() })
}

impl Run {
    fn job(&self) -> Job {
        self.job.lock().clone()
    }

    async fn work(&self, place: Place, apply: &Apply) -> Result<(), Error> {
        let target = place.open(self.patience.limit, self.request.kind == JobKind::Backup).await?;
        let archive = Archive::new(&target, &self.job().name)?;
        match self.request.kind {
            JobKind::Backup => backup::take(self, &archive).await,
            JobKind::Restore => restore::restore(self, &archive, apply).await,
            JobKind::Delete => archive.delete(&self.patience).await,
        }
    }

    fn end(&self, result: Result<(), Error>) {
        let mut job = self.job.lock();
        job.end_time = Some(crate::now());
        job.state = match result {
            Ok(()) => OperationState::Succeeded,
            Err(Error::Cancelled) => OperationState::Cancelled,
            Err(_) => OperationState::Failed,
        };
        let aftermath = match (self.request.kind, job.progress.phase) {
            (JobKind::Restore, Phase::Writing) => {
                ". The regions are restored in part; restore again with --overwrite or --merge"
            }
            (JobKind::Restore, _) => ". No entry was changed",
            _ => "",
        };
        job.message = result.err().map(|error| format!("{error}{aftermath}"));
        match &job.message {
            Some(reason) => tracing::warn!(job = job.id, reason, "a job did not succeed"),
            None => tracing::info!(job = job.id, entries = job.progress.entries_done, "a job succeeded"),
        }
    }

    pub fn begin(&self, phase: Phase, entries_total: u64) {
        let mut job = self.job.lock();
        job.progress = JobProgress { phase, entries_total, ..JobProgress::default() };
        job.regions.clear();
    }

    pub fn advance(&self, entries: u64, bytes: u64) {
        let progress = &mut self.job.lock().progress;
        progress.entries_done += entries;
        progress.bytes_done += bytes;
    }

    pub fn finish_region(&self, contents: RegionContents) {
        self.job.lock().regions.push(contents);
    }

    pub fn note(&self, notice: String) {
        let mut job = self.job.lock();
        tracing::info!(job = job.id, notice, "a job has a notice");
        job.notices.push(notice);
    }

    pub fn note_remapped(&self, count: u64) {
        self.job.lock().remapped_ids = count;
    }
}
