//! Judges a write without making it.

use druzy_codec::TypeRegistry;
use druzy_peer::catalog::Region;

use super::{GridError, Write};
use crate::constraints;
use crate::routing::bucket_for;

impl Write {
    /// Whether the region's constraints and routing would take it, once `types` are defined.
    pub fn rehearse(&self, region: &Region, types: &dyn TypeRegistry) -> Result<(), GridError> {
        constraints::check(region, self, types)?;
        bucket_for(region, &self.key, types).map(drop)
    }
}
