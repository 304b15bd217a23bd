//! Requests about a whole region, and the routing that lets a client reach a key in one hop.

use bytes::BufMut;
use druzy_codec::{KeyForm, WriteData, code};
use druzy_grid::{Entry, Layout, Region};
use druzy_peer::catalog::{Resolver, View};

use super::{Answered, Session};
use crate::failure::Failure;
use crate::java::{begin_named, put_integer, put_location};
use crate::message::{Parts, kind};

const NOT_PARTITIONED: i32 = -1;
const PREFIX_RESOLVER: &str = "org.apache.geode.cache.util.StringPrefixPartitionResolver";
const HOP_WITHIN_GROUP: u8 = 1;

/// Tells a client that it asked the wrong server, or that one has gone, so that it fetches the bucket locations.
pub type Hint = [u8; 2];

/// Never zero, which means "no hint".
fn routing_version(view: &View) -> u8 {
    (view.version % 127) as u8 + 1
}

/// Whether a stock client can find a key's bucket. It has no class for the other rules.
fn is_routed_by_clients(region: &Region) -> bool {
    region.config.layout.partitioning().is_some_and(|partitioning| partitioning.fixed.is_none())
        && !matches!(region.config.resolver, Resolver::PdxField(_))
}

impl Session {
    pub(super) fn hint(&mut self, region: &Region, was_misrouted: bool) -> Option<Hint> {
        ((self.news.take(region.id) || was_misrouted) && is_routed_by_clients(region))
            .then(|| [routing_version(&self.grid.view()), HOP_WITHIN_GROUP])
    }

    pub(super) fn partition_attributes(&mut self, mut parts: Parts<'_>) -> Answered {
        let region = self.region(&mut parts)?;
        let is_routed = is_routed_by_clients(&region);
        let buckets = if is_routed { region.config.layout.buckets() as i32 } else { NOT_PARTITIONED };
        self.out.message(kind::PARTITION_ATTRIBUTES, |parts| {
            parts.object(|out| put_integer(buckets, out));
            // The region that it is colocated with. With none, the client tracks each region by itself.
            parts.null();
            if is_routed && region.config.resolver == Resolver::StringPrefix {
                parts.object(|out| out.put_string(PREFIX_RESOLVER));
            }
        });
        Ok(())
    }

    /// Names only primaries, so that reads and writes of a key meet on one server.
    pub(super) fn bucket_locations(&mut self, mut parts: Parts<'_>) -> Answered {
        let region = self.region(&mut parts)?;
        if region.config.layout == Layout::Replicated {
            return Err(Failure::illegal_argument(format!(
                "region /{} is not partitioned",
                region.config.path
            )));
        }
        let view = self.grid.view();
        let buckets = view.tables.get(&region.table).map_or(&[][..], |table| &table.buckets);
        self.out.message(kind::BUCKET_LOCATIONS, |parts| {
            for (bucket, assignment) in (0..).zip(buckets) {
                let primary = assignment.primary().filter(|&copy| view.is_up(copy));
                let Some(server) = primary.and_then(|copy| view.servers.get(&copy)) else { continue };
                parts.object(|out| {
                    let (is_primary, groups) = (true, &server.info.groups);
                    out.extend([code::ARRAY_LIST, 1]);
                    begin_named("org.apache.geode.internal.cache.BucketServerLocation66", out);
                    put_location(&server.info.client_address, out);
                    out.put_i32(bucket);
                    out.extend([is_primary.into(), routing_version(&view), groups.len() as u8]);
                    groups.iter().for_each(|group| out.put_string(group));
                });
            }
        });
        Ok(())
    }

    pub(super) async fn size(&mut self, mut parts: Parts<'_>) -> Answered {
        let size = self.grid.size(&*self.region(&mut parts)?).await?;
        self.respond(|out| put_integer(size.try_into().unwrap_or(i32::MAX), out))
    }

    pub(super) async fn key_set(&mut self, mut parts: Parts<'_>) -> Answered {
        let mut scan = self.grid.scan(self.region(&mut parts)?, false);
        while let Some(entries) = scan.next_page().await? {
            self.chunk(false, |part| part.object(|out| put_key_list(&entries, out))).await?;
        }
        self.chunk(true, |part| part.object(|out| put_key_list(&[], out))).await
    }

    pub(super) async fn clear(&mut self, mut parts: Parts<'_>) -> Answered {
        let region = self.region(&mut parts)?;
        self.grid.clear(&region, self.origin(parts.bytes()?, parts.optional()?)?).await?;
        self.acknowledge()
    }

    pub(super) async fn destroy_region(&mut self, mut parts: Parts<'_>) -> Answered {
        self.grid.destroy_region(&*self.region(&mut parts)?).await?;
        self.acknowledge()
    }
}

pub(super) fn put_key_list(entries: &[Entry], out: &mut Vec<u8>) {
    out.put_u8(code::ARRAY_LIST);
    out.put_array_length(entries.len());
    entries.iter().for_each(|entry| KeyForm::from_stored(entry.key()).write_object(out));
}
