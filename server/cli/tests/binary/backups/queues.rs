use super::*;
use crate::process::{assert_contains, region};
use crate::queues::paused_sender;

#[test]
fn a_backup_and_its_restore_say_what_they_do_about_queues() {
    let (_folder, target) = folder();
    let declared = paused_sender("") + &region("orders", "type: PARTITION, gatewaySenders: [east]");
    let (old, new) = (dev(&declared), dev(""));
    fill(&old, "orders", &orders(0..10, 0));
    let backup = run(&old, &format!("backup one --target {target}"));
    assert_contains(&backup.stdout, "note: the backup leaves out what /orders feeds");

    let notices =
        |flags: &str| succeed(&new, &format!("restore one --target {target}{flags}"))["notices"].to_string();
    assert_contains(&notices(" --dry-run"), "/orders is restored without its queues (east)");
    assert_contains(&notices(""), "/orders is restored without its queues (east)");
    assert_eq!(values(&new, "orders"), orders(0..10, 0));

    new.declare(&declared);
    assert_eq!(resources(&new), resources(&old));
    assert_contains(&notices(" --merge"), "they also go to GatewaySender `east`");
    eventually("those alone to be queued", || (succeed(&new, "queue list")[0]["events"] == 10).then_some(()));
}
