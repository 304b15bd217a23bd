//! What runs in each server of a site, beside the grid: the gateway, a writer, and a subscriber that outlives restarts.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use druzy_codec::{Key, Value, ValueForm};
use druzy_grid::{Action, Backlog, Grid, Origin, Region, Write};
use druzy_peer::data::{CursorEdit, LedgerEdit};
use futures::future::join_all;
use tokio::time::sleep;

use super::Outpost;
use super::plan::KEYS;
use super::witness::Fate;
use crate::dice::Dice;
use crate::shape::Member;

const RETRY_DELAY: Duration = Duration::from_millis(100);
/// Outlasts every jump of a clock.
const LEASE: Duration = Duration::from_secs(1000 * 3600);
const ANSWER_BYTES: u32 = 4 << 10;

pub async fn write(grid: Grid, outpost: Outpost, mut dice: Dice) {
    loop {
        sleep(dice.millis(20..=500)).await;
        let view = grid.view();
        let region =
            dice.pick(view.declared_regions()).filter(|_| outpost.witness.is_writing.load(Ordering::Relaxed));
        let Some(region) = region else { continue };
        let mut keys: Vec<usize> = (0..KEYS).collect();
        dice.shuffle(&mut keys);
        // The higher a key, the rarer its writes, so that no later one covers a mistake.
        keys.retain(|&key| key < KEYS / 2 || dice.percent(4));
        keys.truncate(dice.one_of([1, 2, KEYS]));
        let begin = |key: usize| {
            let (is_put, key) =
                (dice.percent(if key < KEYS / 2 { 75 } else { 50 }), Key::text(&format!("k{key}")));
            let name = (region.config.path.clone(), key.stored().to_vec());
            let (number, value) = outpost.witness.begin_write(outpost.id, name, is_put);
            let value = value.map(|bytes| Value { form: ValueForm::Bytes, bytes: bytes.into() });
            (number, Write::new(key, value.map_or(Action::Destroy, |value| Action::Put(Some(value)))))
        };
        let (numbers, writes): (Vec<_>, Vec<_>) = keys.into_iter().map(begin).unzip();
        for (number, result) in
            numbers.into_iter().zip(grid.write_all(region, writes, Origin::default()).await.value)
        {
            let fate =
                result.map_or(Fate::Unknown, |outcome| outcome.stamp.map_or(Fate::Idle, Fate::Applied));
            outpost.witness.end_write(number, fate);
        }
    }
}

/// A later run of the member goes on from the same cursors.
pub async fn subscribe(grid: Grid, outpost: Outpost, member: Member, regions: usize) {
    let mut views = grid.watch();
    let view =
        views.wait_for(|view| view.declared_regions().count() == regions).await.map(|view| view.clone());
    let Ok(view) = view else { return };
    let opens = !outpost.witness.has_subscribed(outpost.id, member);
    let cursor =
        CursorEdit { id: member as u64, opens, lease_millis: LEASE.as_millis() as u64, ..Default::default() };
    let cursor = CursorEdit { wants_previous: member.is_multiple_of(3), ..cursor };
    let backlogs = join_all(view.declared_regions().map(|region| open(&grid, region, cursor))).await;
    outpost.witness.subscribed(outpost.id, member);
    let cursor = CursorEdit { opens: false, ..cursor };
    join_all(
        backlogs.into_iter().map(|(backlog, positions)| follow(&grid, &outpost, backlog, positions, cursor)),
    )
    .await;
}

/// A bucket whose cursor is missing has the position zero.
async fn open(grid: &Grid, region: &Arc<Region>, cursor: CursorEdit) -> (Backlog, Vec<u64>) {
    loop {
        if let Ok(backlog) = grid.subscription_backlog(region).await
            && let Ok(ledgers) = grid.edit_ledgers(&backlog, &edit_of(cursor)).await
        {
            let own = ledgers.iter().map(|ledger| ledger.cursors.iter().find(|one| one.id == cursor.id));
            return (backlog, own.map(|own| own.map_or(0, |own| own.position)).collect());
        }
        sleep(RETRY_DELAY).await;
    }
}

async fn follow(grid: &Grid, outpost: &Outpost, backlog: Backlog, positions: Vec<u64>, cursor: CursorEdit) {
    let (site, member, path) = (outpost.id, cursor.id as Member, &backlog.region().config.path);
    let mut follower = grid.follower(&backlog, ANSWER_BYTES);
    (0..).zip(positions).for_each(|(bucket, position)| follower.follow(bucket, position));
    while let Ok(runs) = follower.next().await {
        let mut reached = BTreeMap::new();
        for run in runs {
            if run.follows_gap {
                outpost
                    .witness
                    .complain(format!("subscriber {member} of site {site} met a gap in /{path}: {run:?}"));
            }
            for (position, event) in (run.first..).zip(run.events) {
                let change = ((path.clone(), event.key.to_vec()), event.stamp.sequence);
                outpost.witness.heard(site, member, (path.clone(), run.bucket, position), change);
                reached.insert(run.bucket, position + 1);
            }
        }
        let acknowledge = |(bucket, position)| {
            grid.edit_ledger(&backlog, bucket, edit_of(CursorEdit { position, ..cursor }))
        };
        join_all(reached.into_iter().map(acknowledge)).await;
        sleep(RETRY_DELAY * 3).await;
    }
}

fn edit_of(cursor: CursorEdit) -> LedgerEdit {
    LedgerEdit { cursors: vec![cursor], ..LedgerEdit::default() }
}
