use druzy_crds::backups::BackupInfo;
use druzy_crds::management::ErrorCode;
use druzy_crds::{Backup, CacheCluster};
use serde_json::{Value, from_value, json};

use super::plan::{Run, Step};
use super::retention::expired;
use crate::fixtures::{CREATED, edit, job, refusal, shop, silence, time};

fn nightly(patch: Value) -> Backup {
    let metadata = json!({"name": "nightly", "creationTimestamp": CREATED});
    let mut backup: Backup =
        from_value(json!({"metadata": metadata, "spec": {"target": "/backups"}})).unwrap();
    edit(&mut backup.spec, patch);
    backup
}

fn cluster(ready: &str) -> CacheCluster {
    let mut cluster = shop(1);
    let condition =
        json!({"type": "Ready", "status": ready, "reason": "", "message": "", "lastTransitionTime": CREATED});
    edit(&mut cluster, json!({"status": {"conditions": [condition]}}));
    cluster
}

/// Each line is a time in January, what a job would answer, and the pass's step and reason.
#[track_caller]
fn play(mut backup: Backup, ready: &str, script: &[(&str, &str, &str)]) {
    for &(at, answer, expected) in script {
        let mut run = Run::new(&backup, time(&format!("2026-01-{at}Z")));
        let step = run.next_step(Ok(&cluster(ready)));
        match (&step, answer) {
            (Step::Prune, _) => run.end_pruning(),
            (_, "") => {}
            (_, "forgotten") => run.follow(Ok(None)),
            (_, "busy") => run.follow(Err(refusal(ErrorCode::EntityExists))),
            (_, "refused") => run.follow(Err(refusal(ErrorCode::IllegalArgument))),
            (_, "silent") => run.follow(Err(silence())),
            (_, state) => run.follow(Ok(Some(job(state)))),
        }
        let (status, verdict) = run.report();
        let step = if matches!(step, Step::Follow(_)) {
            "Follow".into()
        } else {
            format!("{step:?}").replace('"', "")
        };
        assert_eq!(format!("{step} {}", verdict.reason), expected, "at {at}");
        backup.status = Some(status);
    }
}

#[test]
fn a_single_backup_is_tried_until_it_is_complete() {
    play(nightly(json!({})), "False", &[("01T00:00:00", "", "Rest WaitingForCluster")]);
    play(
        nightly(json!({})),
        "True",
        &[
            ("01T00:00:00", "", "Record Running"),
            ("01T00:00:01", "busy", "Start(nightly-20260101T000000Z) WaitingForJob"),
            ("01T00:00:02", "running", "Start(nightly-20260101T000000Z) Running"),
            ("01T00:00:03", "silent", "Follow WaitingForCluster"),
            ("01T00:00:04", "forgotten", "Follow Failed"),
            ("01T00:00:18", "", "Rest Failed"),
            ("01T00:00:19", "", "Record Failed"),
            ("01T00:00:20", "refused", "Start(nightly-20260101T000019Z) Failed"),
            ("01T00:00:49", "", "Rest Failed"),
            ("01T00:00:50", "", "Record Failed"),
            ("01T00:00:51", "succeeded", "Start(nightly-20260101T000050Z) Complete"),
            ("09T00:00:00", "", "Rest Complete"),
        ],
    );
}

#[test]
fn a_schedule_runs_once_for_the_times_that_it_missed_even_on_an_unready_cluster() {
    play(
        nightly(json!({"schedule": "0 3 * * *", "suspend": true})),
        "True",
        &[("09T00:00:00", "", "Rest Suspended")],
    );
    play(
        nightly(json!({"schedule": "0 3 * * *", "retention": {"keep": 1}})),
        "False",
        &[
            ("01T02:59:59", "", "Rest Scheduled"),
            ("04T12:00:00", "", "Record Running"),
            ("04T12:00:01", "succeeded", "Start(nightly-20260104T120000Z) Complete"),
            ("04T12:00:02", "", "Prune Complete"),
            ("05T02:59:59", "", "Rest Complete"),
            ("05T03:00:00", "", "Record Complete"),
        ],
    );
}

#[test]
fn retention_takes_only_its_own_and_never_the_newest() {
    let info = |name: &str, state, cluster| -> BackupInfo {
        from_value(json!({"name": name, "state": state, "clusterId": cluster, "regions": []})).unwrap()
    };
    let own = |day, state| info(&format!("nightly-202601{day}T030000Z"), state, "id");
    let stored = [
        info("by-hand", "complete", "id"),
        info("nightly-2-20260101T030000Z", "complete", "id"),
        info("nightly-20251231T030000Z", "complete", "another"),
        own("01", "complete"),
        own("02", "unreadable"),
        own("03", "unfinished"),
        own("04", "complete"),
        own("05", "complete"),
        own("06", "unfinished"),
    ];
    for (retention, expected) in [
        (json!(null), ""),
        (json!({"keep": 3}), "03"),
        (json!({"keep": 2}), "01 03"),
        (json!({"maxAge": "3d"}), "01 03"),
        (json!({"keep": 1, "maxAge": "30d"}), "01 03 04"),
        (json!({"maxAge": "1h"}), "01 03 04"),
    ] {
        let names =
            expired(&nightly(json!({"retention": retention})), "id", &stored, time("2026-01-07T00:00:00Z"));
        assert_eq!(
            names.iter().map(|name| &name[14..16]).collect::<Vec<_>>().join(" "),
            expected,
            "{retention}"
        );
    }
}
