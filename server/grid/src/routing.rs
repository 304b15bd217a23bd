//! Which bucket a key belongs to. Stored entries are placed by this, so it may not change.

use druzy_codec::{Key, TypeRegistry, bucket_of, code};
use druzy_peer::catalog::{Partitioning, Region, Resolver};

use crate::api::GridError;
use crate::definitions::Definitions;

#[inline]
pub fn bucket_for(region: &Region, key: &Key, types: &dyn TypeRegistry) -> Result<u32, GridError> {
    let Some(partitioning) = region.config.layout.partitioning() else { return Ok(0) };
    if region.config.resolver == Resolver::WholeKey && partitioning.fixed.is_none() {
        return Ok(bucket_of(key.routing_hash(), partitioning.buckets));
    }
    resolve(region, partitioning, key, types)
}

fn resolve(
    region: &Region,
    partitioning: &Partitioning,
    key: &Key,
    types: &dyn TypeRegistry,
) -> Result<u32, GridError> {
    let unroutable = |reason: String| GridError::Unroutable { region: region.config.path.clone(), reason };
    let lacks = |field: &str| {
        unroutable(format!("it must be a PDX object with a value in the identity field {field}"))
    };
    let hash = match &region.config.resolver {
        Resolver::WholeKey => key.routing_hash(),
        Resolver::StringPrefix => key
            .prefix_hash()
            .ok_or_else(|| unroutable("it must be a string with a | after its prefix".into()))?,
        Resolver::PdxField(field) => key.field_hash(field, types)?.ok_or_else(|| lacks(field))?,
    };
    let Some(fixed) = &partitioning.fixed else { return Ok(bucket_of(hash, partitioning.buckets)) };
    let text = key.text_of(fixed.field.as_deref(), types)?.ok_or_else(|| match &fixed.field {
        Some(field) => {
            unroutable(format!("it must be a PDX object whose identity field {field} is {TEXTUAL}"))
        }
        None => unroutable(format!("it must be {TEXTUAL}")),
    })?;
    let found = partitioning.fixed_partitions().find(|(partition, _)| partition.matches(&text));
    let (partition, buckets) =
        found.ok_or_else(|| unroutable(format!("no fixed partition matches {text:?}")))?;
    Ok(buckets.start + bucket_of(hash, partition.buckets))
}

const TEXTUAL: &str = "a string, a whole number, a boolean or an enum";

/// The bucket of a key that a person typed. It is a string, unless the region's keys must be whole numbers.
pub fn bucket_of_text(region: &Region, text: &str) -> Result<u32, GridError> {
    let types = Definitions::default();
    let not_a_number = |error: std::num::ParseIntError| GridError::Unroutable {
        region: region.config.path.clone(),
        reason: format!("it must be a whole number ({error})"),
    };
    let number = |tag: u8, bytes: &[u8]| Key::from_object(&[&[tag], bytes].concat(), &types);
    let key = match region.config.rules.key_constraint.as_deref() {
        Some("java.lang.Long") => {
            number(code::LONG, &text.parse::<i64>().map_err(not_a_number)?.to_be_bytes())?
        }
        Some("java.lang.Integer") => {
            number(code::INTEGER, &text.parse::<i32>().map_err(not_a_number)?.to_be_bytes())?
        }
        _ => Key::text(text),
    };
    bucket_for(region, &key, &types)
}

#[cfg(test)]
mod tests {
    use druzy_peer::catalog::{FixedPartition, FixedPartitioning, Layout, RegionConfig};

    use super::*;

    fn region(resolver: Resolver, partitioning: Partitioning) -> Region {
        let config = RegionConfig { resolver, ..RegionConfig::new("r", Layout::Partitioned(partitioning)) };
        Region { id: Default::default(), table: Default::default(), config }
    }

    #[test]
    fn a_prefix_key_meets_the_key_that_is_its_prefix() {
        let customers = region(Resolver::WholeKey, Partitioning::new(113, 0));
        let orders = region(Resolver::StringPrefix, Partitioning::new(113, 0));
        // "c1".hashCode() is 3118.
        assert_eq!(bucket_of_text(&customers, "c1"), Ok(3118 % 113));
        assert_eq!(bucket_of_text(&orders, "c1|o7"), Ok(3118 % 113));
        assert!(bucket_of_text(&orders, "c1").unwrap_err().to_string().contains("with a |"));
    }

    #[test]
    fn a_fixed_partition_keeps_its_keys_in_its_own_buckets() {
        let partition =
            |name: &str, buckets| FixedPartition { name: name.into(), buckets, ..Default::default() };
        let partitions = vec![
            FixedPartition { values: vec!["head".into()], ..partition("head", 1) },
            FixedPartition { prefixes: vec!["eu".into()], ..partition("eu", 4) },
        ];
        let fixed = Some(FixedPartitioning { field: None, partitions });
        let region = region(Resolver::WholeKey, Partitioning { fixed, ..Partitioning::new(5, 0) });
        assert_eq!(bucket_of_text(&region, "head"), Ok(0));
        let mut buckets: Vec<u32> =
            (0..4).map(|n| bucket_of_text(&region, &format!("eu{n}")).unwrap()).collect();
        buckets.sort_unstable();
        assert_eq!(buckets, [1, 2, 3, 4]);
        assert!(bucket_of_text(&region, "heads").unwrap_err().to_string().contains("no fixed partition"));
    }

    #[test]
    fn typed_keys_follow_the_key_constraint() {
        let mut region = region(Resolver::WholeKey, Partitioning::new(113, 0));
        region.config.rules.key_constraint = Some("java.lang.Long".into());
        assert_eq!(bucket_of_text(&region, "114"), Ok(1));
        assert!(bucket_of_text(&region, "x").is_err());
    }
}
