//! When a backup is due, and what its job's answers mean.

use druzy_crds::backups::Job;
use druzy_crds::operations::OperationState;
use druzy_crds::{
    ActiveBackup, Backup, BackupFailure, BackupStatus, CacheCluster, FinishedBackup, JobReference,
};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use k8s_openapi::jiff::{SignedDuration, Timestamp};

use super::retention;
use crate::management::Failure;
use crate::parent::{self, Absence};
use crate::status::Verdict;

const FIRST_RETRY: SignedDuration = SignedDuration::from_secs(15);
const SLOWEST_RETRY: SignedDuration = SignedDuration::from_hours(1);

#[derive(Debug, PartialEq)]
pub enum Step {
    Rest,
    /// A backup's name is stored before its job starts, so that a restarted operator asks for the same one.
    Record,
    Start(String),
    Follow(JobReference),
    Prune,
}

/// One pass over a Backup.
pub struct Run<'a> {
    pub backup: &'a Backup,
    pub now: Timestamp,
    status: BackupStatus,
    obstacle: Option<Verdict>,
}

impl<'a> Run<'a> {
    pub fn new(backup: &'a Backup, now: Timestamp) -> Self {
        Self { backup, now, status: backup.status.clone().unwrap_or_default(), obstacle: None }
    }

    pub fn next_step(&mut self, cluster: Result<&CacheCluster, &Absence>) -> Step {
        let is_scheduled = self.backup.spec.schedule.is_some();
        if !is_scheduled && self.status.last_backup.is_some() {
            return Step::Rest;
        }
        self.obstacle = match cluster {
            Err(absence) => Some(absence.verdict()),
            // A schedule goes on while a server is away, since that is when a backup matters.
            Ok(cluster) if is_scheduled || self.status.active.is_some() => parent::pending_restore(cluster),
            Ok(cluster) => parent::unreadiness(cluster),
        };
        match &self.status.active {
            _ if self.obstacle.is_some() => Step::Rest,
            Some(ActiveBackup { job: Some(job), .. }) => Step::Follow(job.clone()),
            Some(active) => Step::Start(active.name.clone()),
            None if self.is_pruning() => Step::Prune,
            None if self.due().is_some_and(|due| due <= self.now) && self.retry_time() <= Some(self.now) => {
                self.status.active = Some(ActiveBackup {
                    name: retention::name_at(self.backup, self.now),
                    start_time: Time(self.now),
                    job: None,
                    entries_done: 0,
                    entries_total: 0,
                });
                Step::Record
            }
            None => Step::Rest,
        }
    }

    /// Times that were missed make one backup between them.
    fn due(&self) -> Option<Timestamp> {
        let created = self.backup.metadata.creation_timestamp.as_ref().map_or(self.now, |time| time.0);
        let last = self.status.last_backup.as_ref().map(|backup| backup.start_time.0);
        match self.backup.parsed_schedule().ok()? {
            None => last.is_none().then_some(created.min(self.now)),
            Some(_) if self.backup.spec.suspend => None,
            Some(schedule) => schedule.first_after(last.unwrap_or(created)),
        }
    }

    fn retry_time(&self) -> Option<Timestamp> {
        let failure = self.status.last_failure.as_ref()?;
        let wait = FIRST_RETRY.saturating_mul(1 << failure.count.saturating_sub(1).min(10));
        failure.time.0.checked_add(wait.min(SLOWEST_RETRY)).ok()
    }

    fn is_pruning(&self) -> bool {
        self.backup.spec.retention.is_some()
            && self
                .status
                .last_backup
                .as_ref()
                .is_some_and(|last| self.status.pruned_after.as_ref() != Some(&last.name))
    }

    pub fn last_name(&self) -> &str {
        self.status.last_backup.as_ref().map_or("", |last| &last.name)
    }

    pub fn end_pruning(&mut self) {
        self.status.pruned_after = Some(self.last_name().into());
    }

    /// Takes in the answer to a start, or to a question about the job.
    pub fn follow(&mut self, answer: Result<Option<Job>, Failure>) {
        let Some(mut active) = self.status.active.clone() else { return };
        match answer {
            Ok(Some(job)) if job.state == OperationState::Running => {
                (active.entries_done, active.entries_total) =
                    (job.progress.entries_done, job.progress.entries_total);
                self.status.active = Some(ActiveBackup { job: Some(job.into()), ..active });
            }
            Ok(Some(job)) if job.state == OperationState::Succeeded => {
                self.status.last_backup = Some(FinishedBackup {
                    name: active.name,
                    start_time: active.start_time,
                    end_time: Time(self.now),
                    entries: job.progress.entries_done,
                    bytes: job.progress.bytes_done,
                });
                (self.status.active, self.status.last_failure) = (None, None);
            }
            Ok(Some(job)) => self.fail(job.message.unwrap_or_else(|| job.state.to_string())),
            Ok(None) => self.fail("its server stopped while it was being taken".into()),
            Err(failure) if failure.is_conflict() => {
                self.obstacle = Some(Verdict::not_yet("WaitingForJob", failure.to_string()))
            }
            Err(Failure::Refused(error)) => self.fail(error.status_message),
            Err(failure) => self.obstacle = Some(parent::verdict_on(&failure)),
        }
    }

    fn fail(&mut self, message: String) {
        let count = self.status.last_failure.as_ref().map_or(1, |failure| failure.count.saturating_add(1));
        (self.status.active, self.status.last_failure) =
            (None, Some(BackupFailure { time: Time(self.now), message, count }));
    }

    pub fn report(mut self) -> (BackupStatus, Verdict) {
        let spec = &self.backup.spec;
        self.status.next_time = self.due().filter(|_| spec.schedule.is_some()).map(Time);
        let BackupStatus { active, last_backup, last_failure, .. } = &self.status;
        let verdict = match (self.obstacle, last_failure, last_backup, active) {
            (Some(obstacle), ..) => obstacle,
            (_, Some(failure), ..) => {
                Verdict::no("Failed", format!("{}; it is tried again", failure.message))
            }
            _ if spec.suspend => Verdict::yes("Suspended", "no more backups are started"),
            (_, _, Some(last), _) => {
                Verdict::yes("Complete", format!("{} has {} entries", last.name, last.entries))
            }
            (_, _, None, Some(active)) => Verdict::not_yet("Running", format!("taking {}", active.name)),
            (_, _, None, None) => Verdict::yes("Scheduled", "the first backup is not due yet"),
        };
        (self.status, verdict)
    }
}
