//! Subscribers that move between real servers.

mod cluster;

use std::time::Duration;

use druzy_codec::Key;
use druzy_grid::Backlog;
use druzy_peer::data::LedgerEdit;
use tokio::time::{sleep, timeout};

use self::cluster::Cluster;
use super::*;

/// Only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(90);
const OVER_FIVE: &str = "SELECT * FROM /r n WHERE n > 5";

impl Cluster {
    async fn attach(&self, server: usize, is_primary: bool) -> Feed {
        let attachment = Attachment { client: u128::MAX, durable: None, is_primary, conflates: false };
        self.hubs[server].attach(attachment).await.unwrap()
    }

    async fn attach_durably(&self, server: usize, client: u128) -> Feed {
        let durable = Some(Durable { id: "till".into(), timeout: PATIENCE });
        self.hubs[server]
            .attach(Attachment { client, durable, is_primary: true, conflates: false })
            .await
            .unwrap()
    }

    async fn register(&self, feed: &Feed, key: &str, is_durable: bool) {
        let (interest, options) =
            (Interest::Keys(vec![Key::text(key)]), InterestOptions { is_durable, invalidates: false });
        feed.subscriber().register(&self.region, interest, options).await.unwrap();
    }

    async fn backlog(&self) -> Backlog {
        self.hubs[0].grid().subscription_backlog(&self.region).await.unwrap()
    }
}

/// The notices up to that of the value `last`, each with its value.
async fn read(feed: &mut Feed, last: u8) -> (Vec<u8>, Vec<Notice>) {
    let (mut values, mut notices) = (Vec::new(), Vec::new());
    while values.last() != Some(&last) {
        for delivery in timeout(PATIENCE, feed.next()).await.unwrap().unwrap() {
            if let Delivery::Notice(notice) = delivery {
                values.extend(notice.change.event.value.as_ref().unwrap().bytes.last());
                notices.push(notice);
            }
        }
    }
    (values, notices)
}

// The keys "a" and "d" share a bucket, so their events are in order.
#[tokio::test]
async fn a_late_secondary_goes_on_from_the_acknowledgements_and_the_first_registrations() {
    let cluster = Cluster::start().await;
    let mut primary = cluster.attach(0, true).await;
    cluster.register(&primary, "a", false).await;
    for (key, value) in [("a", 1), ("a", 2), ("d", 3)] {
        cluster.put(key, value).await;
    }
    cluster.register(&primary, "d", false).await;
    cluster.put("d", 4).await;
    let (values, notices) = read(&mut primary, 4).await;
    assert_eq!(values, [1, 2, 4]);
    primary.subscriber().acknowledge(notices[0].change.place);

    let mut secondary = cluster.attach(1, false).await;
    cluster.register(&secondary, "a", false).await;
    cluster.register(&secondary, "d", false).await;
    primary.subscriber().end(Ended::Closed);
    primary.subscriber().ended().await;
    secondary.subscriber().promote().await.unwrap();
    cluster.put("a", 5).await;
    assert_eq!(read(&mut secondary, 5).await.0, [2, 4, 5]);
}

#[tokio::test]
async fn a_former_primary_may_still_move_the_cursor_and_then_steps_down() {
    let cluster = Cluster::start().await;
    let (mut former, mut successor) = (cluster.attach(0, true).await, cluster.attach(1, false).await);
    cluster.register(&former, "a", false).await;
    cluster.put("a", 1).await;
    let place = read(&mut former, 1).await.1[0].change.place;
    successor.subscriber().promote().await.unwrap();
    let stream = former.subscriber().stream(place.region).unwrap();
    former.subscriber().acknowledge(place);
    let late = LedgerEdit {
        cursors: stream.cursor_edit(place.bucket, true).into_iter().collect(),
        ..LedgerEdit::default()
    };
    cluster.hubs[0].grid().edit_ledger(&cluster.backlog().await, place.bucket, late).await.unwrap();
    stream.check_owner().await;
    assert_eq!(former.subscriber().ended().await, Ended::Replaced);
    former.subscriber().close(false).await;
    cluster.put("a", 2).await;
    assert_eq!(read(&mut successor, 2).await.0, [2]);
}

#[tokio::test]
async fn a_secondary_is_not_promoted_once_events_are_lost_and_the_notes_are_swept() {
    let cluster = Cluster::start().await;
    let (mut primary, mut secondary) = (cluster.attach(0, true).await, cluster.attach(1, false).await);
    cluster.register(&secondary, "a", false).await;
    cluster.register(&primary, "a", false).await;
    let (grid, backlog) = (cluster.hubs[0].grid(), cluster.backlog().await);
    notes::sweep_backlog(grid, &backlog).await.unwrap();
    assert_eq!(grid.note_names(&backlog, 0).await.unwrap().len(), 2);

    grid.edit_ledger(&backlog, 2, LedgerEdit { overrun: u64::MAX, ..LedgerEdit::default() }).await.unwrap();
    while timeout(PATIENCE, primary.next()).await.unwrap().is_ok() {}
    assert!(matches!(primary.next().await, Err(Ended::Lost { .. })));
    assert!(matches!(
        secondary.subscriber().promote().await,
        Err(SubscriptionError::Ended(Ended::Lost { .. }))
    ));
    assert!(secondary.next().await.is_err());
    notes::sweep_backlog(grid, &backlog).await.unwrap();
    assert_eq!(grid.note_names(&backlog, 0).await.unwrap(), Vec::<Vec<u8>>::new());
}

#[tokio::test]
async fn a_durable_client_keeps_only_its_durable_rules_and_gets_nothing_until_it_is_ready() {
    let cluster = Cluster::start().await;
    let first = cluster.attach_durably(0, 1 << 100).await;
    cluster.register(&first, "a", true).await;
    cluster.register(&first, "d", false).await;
    first.subscriber().start_query("big", OVER_FIVE, true).await.unwrap();
    assert_eq!(first.subscriber().pending().await, None);
    first.subscriber().close(true).await;
    for (key, value) in [("a", 1), ("d", 2), ("d", 6)] {
        cluster.put(key, value).await;
    }

    let mut second = cluster.attach_durably(1, 2 << 100).await;
    let subscriber = second.subscriber().clone();
    assert_eq!((subscriber.pending().await, subscriber.durable_queries()), (Some(2), vec!["big".into()]));
    cluster.register(&second, "a", true).await;
    subscriber.start_query("big", OVER_FIVE, true).await.unwrap();
    cluster.put("a", 3).await;
    tokio::select! {
        early = second.next() => panic!("{early:?}"),
        () = sleep(Duration::from_millis(100)) => subscriber.ready(),
    }
    let (values, notices) = read(&mut second, 6).await;
    assert_eq!(values, [1, 6]);
    assert_eq!(
        (notices[1].interest, &notices[1].queries[..]),
        (None, &[("big".into(), Ok(Operation::Create))][..])
    );
    assert!(matches!(second.next().await.unwrap()[..], [Delivery::Live]));

    subscriber.stop_query("big").await.unwrap();
    cluster.put("d", 7).await;
    subscriber.start_query("big", OVER_FIVE, true).await.unwrap();
    cluster.put("d", 8).await;
    assert_eq!(read(&mut second, 8).await.0, [3, 8]);
}
