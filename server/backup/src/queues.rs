//! A backup has no queues and no queued events. These give the notices that say so.

use druzy_crds::Resource;
use druzy_peer::catalog::RegionConfig;

/// For a region that is backed up.
pub fn left_out(region: &RegionConfig) -> Option<String> {
    let (path, queues) = (&region.path, queues_of(region)?);
    Some(format!("the backup leaves out what /{path} feeds, with the events that wait there: {queues}"))
}

/// For a live region that is restored into.
pub fn fed(region: &RegionConfig) -> Option<String> {
    let (path, queues) = (&region.path, queues_of(region)?);
    Some(format!("the entries restored to /{path} are new writes, so they also go to {queues}"))
}

/// For a resource that a restore creates. Its queues would send old entries on as the latest writes.
pub fn detach(resource: &mut Resource) -> Option<String> {
    let Resource::Region(region) = resource else { return None };
    let spec = &mut region.spec;
    let names: Vec<_> = spec.gateway_senders.drain(..).chain(spec.async_event_queues.drain(..)).collect();
    (!names.is_empty()).then(|| {
        let (path, names) = (region.path(), names.join(", "));
        format!(
            "/{path} is restored without its queues ({names}); apply them and the Region to attach them again"
        )
    })
}

fn queues_of(region: &RegionConfig) -> Option<String> {
    let names: Vec<_> = region.queues.iter().map(ToString::to_string).collect();
    (!names.is_empty()).then(|| names.join(", "))
}
