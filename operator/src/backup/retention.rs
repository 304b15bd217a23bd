//! What a Backup's backups are called, and which of them are no longer kept.

use druzy_crds::Backup;
use druzy_crds::backups::{BackupInfo, BackupState};
use k8s_openapi::jiff::Timestamp;
use k8s_openapi::jiff::civil::DateTime;
use k8s_openapi::jiff::tz::Offset;
use kube::ResourceExt;

const STAMP: &str = "%Y%m%dT%H%M%SZ";

pub fn name_at(backup: &Backup, time: Timestamp) -> String {
    format!("{}-{}", backup.name_any(), time.strftime(STAMP))
}

fn time_in(backup: &Backup, name: &str) -> Option<Timestamp> {
    let stamp = name.strip_prefix(&backup.name_any())?.strip_prefix('-')?;
    Offset::UTC.to_timestamp(DateTime::strptime(STAMP, stamp).ok()?).ok()
}

/// Oldest first. A target may be shared, so only what this cluster wrote under this Backup's name is ever listed.
pub fn expired<'a>(
    backup: &Backup,
    cluster_id: &str,
    stored: &'a [BackupInfo],
    now: Timestamp,
) -> Vec<&'a str> {
    let Some(retention) = &backup.spec.retention else { return Vec::new() };
    let own = stored.iter().filter(|info| info.cluster_id.as_deref() == Some(cluster_id));
    let mut own: Vec<_> = own.filter_map(|info| Some((time_in(backup, &info.name)?, info))).collect();
    own.sort_by_key(|&(time, _)| std::cmp::Reverse(time));
    let oldest_kept = retention.parsed_max_age().ok().flatten().and_then(|age| now.checked_sub(age).ok());
    let (mut newer_complete, mut expired) = (0, Vec::new());
    for (time, info) in own {
        let is_expired = match info.state {
            BackupState::Complete => {
                retention.keep.is_some_and(|keep| newer_complete >= usize::from(keep))
                    || Some(time) < oldest_kept
            }
            BackupState::Unfinished => true,
            BackupState::Unreadable => false,
        };
        expired.extend((is_expired && newer_complete > 0).then_some(info.name.as_str()));
        newer_complete += usize::from(info.state == BackupState::Complete);
    }
    expired.reverse();
    expired
}
