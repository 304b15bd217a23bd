//! Backups and their jobs, for people.

use druzy_crds::backups::{BackupInfo, BackupList, BackupState, Job, JobProgress, Phase, RegionContents};
use druzy_crds::operations::OperationState;

use crate::admin::text::{size, table};

pub fn headline(Job { id, server, name, request, state, .. }: &Job) -> String {
    let rehearsal = if request.dry_run { " (dry run)" } else { "" };
    let target = request.target.trim_end_matches('/');
    format!("job {id} on {server}: {}{rehearsal} {target}/{name} {state}", request.kind)
}

pub fn progress(JobProgress { phase, entries_done, entries_total, bytes_done }: &JobProgress) -> String {
    let verb = match phase {
        Phase::Starting => return "starting".into(),
        Phase::Checking => "checked",
        Phase::Writing => "wrote",
    };
    format!("{verb} {entries_done} of {entries_total} entries, {}", size(*bytes_done))
}

pub fn details(job: &Job) -> String {
    let mut lines = vec![headline(job)];
    lines.extend(job.message.clone());
    if job.state == OperationState::Running {
        lines.push(progress(&job.progress));
    }
    if job.state == OperationState::Succeeded && !job.regions.is_empty() {
        let row =
            |done: &RegionContents| [format!("/{}", done.region), done.entries.to_string(), size(done.bytes)];
        lines.push(table(["REGION", "ENTRIES", "BYTES"], job.regions.iter().map(row)));
    }
    if job.state == OperationState::Succeeded && job.remapped_ids > 0 {
        lines.push(format!("PDX types and enums that have another id in this cluster: {}", job.remapped_ids));
    }
    lines.extend(job.notices.iter().map(|notice| format!("note: {notice}")));
    lines.join("\n")
}

pub fn jobs(jobs: &[Job]) -> String {
    let row = |job: &Job| {
        [&job.id as &dyn ToString, &job.request.kind, &job.name, &job.state, &job.start_time]
            .map(ToString::to_string)
    };
    table(["ID", "KIND", "BACKUP", "STATE", "STARTED"], jobs.iter().map(row))
}

pub fn backups(list: &BackupList) -> String {
    let row = |backup: &BackupInfo| {
        let sum =
            |count: fn(&RegionContents) -> u64| backup.regions.iter().map(count).fold(0, u64::saturating_add);
        let (state, [regions, entries, bytes]) = match backup.state {
            BackupState::Complete => {
                let entries = sum(|region| region.entries).to_string();
                ("complete", [backup.regions.len().to_string(), entries, size(sum(|region| region.bytes))])
            }
            BackupState::Unfinished => ("unfinished", Default::default()),
            BackupState::Unreadable => ("unreadable", Default::default()),
        };
        [
            backup.name.clone(),
            state.into(),
            backup.start_time.clone().unwrap_or_default(),
            regions,
            entries,
            bytes,
        ]
    };
    let mut lines = vec![table(
        ["NAME", "STATE", "STARTED", "REGIONS", "ENTRIES", "BYTES"],
        list.backups.iter().map(row),
    )];
    lines.extend(list.backups.iter().filter_map(|backup| backup.message.clone()));
    lines.join("\n")
}
