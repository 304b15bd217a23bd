//! Which optional words a region's entries carry.

use druzy_peer::catalog::{Expiration, Expiry, RegionConfig};
use druzy_store::{Field, Fields};

pub fn fields_for(config: &RegionConfig) -> Fields {
    let Expiration { entry_time_to_live, entry_idle_time, .. } = &config.expiration;
    let has_field = |expiry: &Expiry| expiry.timeout_field.is_some();
    Fields::NONE
        .with_if(config.disk.is_some(), Field::Location)
        .with_if(config.eviction.is_some() || entry_idle_time.is_some() || config.statistics, Field::Access)
        .with_if(config.statistics, Field::Counts)
        .with_if(entry_time_to_live.iter().chain(entry_idle_time).any(has_field), Field::Timeouts)
}
