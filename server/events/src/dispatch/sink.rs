//! What a queue's consumer is given, and what it may answer.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use druzy_grid::{Grid, Region};
use druzy_peer::catalog::{ListenerConfig, QueueConfig};
use druzy_peer::data::Event;
use futures::future::BoxFuture;

/// A consumer. Up to [`QueueConfig::dispatchers`] calls run at once, and any may be cancelled.
pub trait Sink: Send + Sync + 'static {
    /// The batch is in order, and not empty. It may mix regions. A listener's timeout is the caller's to enforce.
    fn deliver<'a>(&'a self, batch: &'a [Delivery]) -> BoxFuture<'a, Verdict>;

    /// Asked now and then while there is nothing to deliver. An error shows as the queue's connection state.
    fn probe(&self) -> BoxFuture<'_, Result<(), String>>;
}

/// Makes a listener's sink, anew whenever its settings change. It must not wait for a connection.
pub type OpenListener =
    Arc<dyn Fn(&Grid, &QueueConfig, &ListenerConfig) -> Result<Arc<dyn Sink>, String> + Send + Sync>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Done,
    /// All of the batch is delivered again after a while, as possible duplicates.
    Retry(String),
    /// These events, by index and with the reasons, can never be applied, and are parked. The others are done.
    Rejected(Vec<(usize, String)>),
    /// Some event can never be applied, and it is not known which. The batch is delivered again in halves, until
    /// that event is alone and is parked.
    Refused(String),
}

/// One event on its way to a consumer.
#[derive(Clone, Debug)]
pub struct Delivery {
    /// This site's.
    pub site_id: u8,
    pub region: Arc<Region>,
    pub bucket: u32,
    /// Rises with each event of the bucket.
    pub position: u64,
    /// A put or a destroy.
    pub event: Event,
    /// The consumer may have had it before.
    pub is_possible_duplicate: bool,
    /// A parked event that is replayed after its key has changed again.
    pub is_outdated: bool,
}

impl Delivery {
    pub fn id(&self) -> DeliveryId {
        let Self { site_id, bucket, position, .. } = *self;
        DeliveryId { site_id, region: self.region.config.path.clone(), bucket, position }
    }
}

/// Names one event of one queue, however often it is delivered. It reads `SITE:REGION:BUCKET:POSITION`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct DeliveryId {
    pub site_id: u8,
    pub region: String,
    pub bucket: u32,
    pub position: u64,
}

impl fmt::Display for DeliveryId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}:{}:{}", self.site_id, self.region, self.bucket, self.position)
    }
}

impl FromStr for DeliveryId {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parse = || {
            let (site_id, rest) = text.split_once(':')?;
            let (rest, position) = rest.rsplit_once(':')?;
            let (region, bucket) = rest.rsplit_once(':')?;
            Some(Self {
                site_id: site_id.parse().ok()?,
                region: region.into(),
                bucket: bucket.parse().ok()?,
                position: position.parse().ok()?,
            })
        };
        parse()
            .ok_or_else(|| format!("`{text}` is not an event's id, which reads SITE:REGION:BUCKET:POSITION"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_read_back_as_written() {
        for text in ["1:orders:17:123456789012345678", "0:root/a:b:0:1"] {
            assert_eq!(text.parse::<DeliveryId>().unwrap().to_string(), text);
        }
        for text in ["", "1:orders:17", "256:orders:1:1", "1:orders:x:1"] {
            assert!(text.parse::<DeliveryId>().is_err(), "{text}");
        }
    }
}
