use druzy_peer::catalog::{Answer, ApplyOutcome, Layout, RegionConfig, RegionId, Resolver, TableId};

use crate::catalog::testing::{colocated, partitioned, pinned, region};
use crate::catalog::{Catalog, Command};

#[test]
fn regions_are_applied_all_or_nothing() {
    let mut catalog = Catalog::with_servers(1);
    let orders = partitioned("orders", 3, 1);
    catalog.create(orders.clone());
    let apply =
        |config: &RegionConfig| Command::ApplyRegions(vec![partitioned("other", 1, 0), config.clone()]);
    let refused = [
        (partitioned("orders", 4, 1), "cannot become"),
        (region("orders", Layout::Replicated), "cannot become"),
        (RegionConfig { path: "moved".into(), ..orders.clone() }, "cannot become"),
        (RegionConfig { name: "rival".into(), ..orders.clone() }, "which Region `orders` has"),
        (RegionConfig { name: "rival".into(), ..partitioned("other", 1, 0) }, "which Region `other` has"),
        (partitioned("other", 1, 0), "given twice"),
        (RegionConfig { resolver: Resolver::StringPrefix, ..orders.clone() }, "cannot change its resolver"),
        (
            RegionConfig { colocated_with: Some("other".into()), ..orders.clone() },
            "cannot change its colocatedWith",
        ),
        (pinned("orders", 3, 1, &[]), "cannot change its fixed partitions"),
    ];
    for (config, complaint) in refused {
        assert!(catalog.run(apply(&config)).unwrap_err().to_string().contains(complaint), "{config:?}");
        assert_eq!(catalog.view.regions.len(), 1);
    }
    let applied = |first, second| Ok(Answer::Applied(vec![first, second]));
    assert_eq!(catalog.run(apply(&orders)), applied(ApplyOutcome::Created, ApplyOutcome::Unchanged));
    let edited = RegionConfig { resource: "edited".into(), ..orders };
    assert_eq!(catalog.run(apply(&edited)), applied(ApplyOutcome::Unchanged, ApplyOutcome::Configured));
    assert_eq!(catalog.view.regions[&RegionId(1)].config, edited);
}

#[test]
fn destroying_a_region_takes_those_below_it_and_no_id_comes_back() {
    let mut catalog = Catalog::with_servers(1);
    ["rooted", "root", "root/a", "root/a/b"]
        .into_iter()
        .for_each(|path| catalog.create(partitioned(path, 1, 0)));
    catalog.run(Command::DestroyRegion(RegionId(2))).unwrap();
    catalog.create(partitioned("root", 1, 0));
    assert_eq!(catalog.view.regions.keys().collect::<Vec<_>>(), [&RegionId(1), &RegionId(5)]);
    assert_eq!(catalog.view.tables.keys().collect::<Vec<_>>(), [&TableId(1), &TableId(5)]);
}

#[test]
fn colocated_regions_share_a_table_in_whatever_order_they_come() {
    let mut catalog = Catalog::with_servers(2);
    let chain = vec![colocated("c", "b", 1), colocated("b", "a", 1), partitioned("a", 7, 1)];
    catalog.run(Command::ApplyRegions(chain)).unwrap();
    catalog.run(catalog.planned().unwrap()).unwrap();
    let before = catalog.buckets();
    catalog.run(Command::ApplyRegions(vec![colocated("d", "a", 1)])).unwrap();
    assert_eq!((catalog.view.regions.len(), catalog.view.tables.len()), (4, 1));
    for (before, after) in before.into_iter().zip(catalog.buckets()) {
        assert_eq!(
            (after.epoch, after.born, after.in_sync),
            (catalog.view.version, before.born, before.in_sync)
        );
    }

    let destroy = |catalog: &mut Catalog, path| {
        catalog.run(Command::DestroyRegion(catalog.region_at(path).unwrap().id))
    };
    assert!(destroy(&mut catalog, "b").unwrap_err().to_string().contains("`c` is colocated with /b"));
    ["c", "b", "d", "a"].into_iter().for_each(|path| drop(destroy(&mut catalog, path).unwrap()));
    assert!(catalog.view.tables.is_empty());
}

#[test]
fn colocation_that_cannot_hold_is_refused() {
    let mut catalog = Catalog::with_servers(1);
    let all = region("all", Layout::Replicated);
    catalog.run(Command::ApplyRegions(vec![partitioned("a", 7, 1), colocated("a/b", "a", 1), all])).unwrap();
    let cases = [
        (vec![colocated("x", "nothing", 1)], "no such region"),
        (vec![colocated("x", "all", 1)], "only partitioned"),
        (vec![colocated("x", "x", 1)], "circle"),
        (vec![colocated("x", "y", 1), colocated("y", "z", 1), colocated("z", "y", 1)], "circle"),
        (vec![colocated("x", "a", 2)], "the same buckets, redundancy"),
        (vec![partitioned("a", 7, 2)], "change them all together"),
    ];
    for (configs, complaint) in cases {
        let refusal = catalog.run(Command::ApplyRegions(configs)).unwrap_err().to_string();
        assert!(refusal.contains(complaint), "{refusal}");
    }
    catalog.run(Command::ApplyRegions(vec![partitioned("a", 7, 2), colocated("a/b", "a", 2)])).unwrap();
    catalog.run(Command::DestroyRegion(RegionId(1))).unwrap();
    assert_eq!(catalog.view.regions.len(), 1, "a child below its parent's path goes with it");
}
