//! Lets one replica of the operator work at a time, by way of a Lease.

use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use k8s_openapi::api::coordination::v1::{Lease, LeaseSpec};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::MicroTime;
use k8s_openapi::jiff::Timestamp;
use kube::Api;
use kube::api::PostParams;
use tokio::time::{Instant, sleep, sleep_until, timeout, timeout_at};

const TERM_SECONDS: u16 = 15;
const TERM: Duration = Duration::from_secs(TERM_SECONDS as u64);
/// A leader that cannot renew stops this long after its last renewal, well before another may start.
const GIVE_UP: Duration = Duration::from_secs(10);
const RETRY: Duration = Duration::from_secs(2);
const CALL_DEADLINE: Duration = Duration::from_secs(4);

pub struct Election {
    leases: Api<Lease>,
    name: String,
    identity: String,
}

/// A Lease as it was first seen. It expires by this process's clock, so clocks need not agree.
type Sighting = Option<(LeaseSpec, Instant)>;

impl Election {
    pub fn new(client: kube::Client, name: String) -> Self {
        let pod = std::env::var("HOSTNAME").unwrap_or_default();
        let identity = format!("{pod}_{:x}", RandomState::new().hash_one(0_u8));
        Self { leases: Api::default_namespaced(client), name, identity }
    }

    pub async fn win(&self) {
        let mut sighting = None;
        while self.try_to_hold(&mut sighting).await != Some(true) {
            sleep(RETRY).await;
        }
    }

    /// Returns when the Lease is lost, or may be.
    pub async fn keep(&self) {
        // The win may have been sent a whole call ago.
        let mut deadline = Instant::now() + (GIVE_UP - CALL_DEADLINE);
        loop {
            let asked = Instant::now();
            match timeout_at(deadline, self.try_to_hold(&mut None)).await {
                Ok(Some(true)) => deadline = asked + GIVE_UP,
                Ok(None) => {}
                Ok(Some(false)) | Err(_) => return,
            }
            sleep_until(deadline.min(asked + RETRY)).await;
        }
    }

    /// Spares the next leader the wait.
    pub async fn resign(&self) {
        let release = async {
            let mut lease = self.leases.get(&self.name).await.ok()?;
            lease.spec.as_mut()?.holder_identity.take().filter(|holder| *holder == self.identity)?;
            self.leases.replace(&self.name, &PostParams::default(), &lease).await.ok()
        };
        timeout(CALL_DEADLINE, release).await.ok();
    }

    /// `None` if Kubernetes did not say.
    async fn try_to_hold(&self, sighting: &mut Sighting) -> Option<bool> {
        let outcome = timeout(CALL_DEADLINE, self.claim(sighting)).await.ok()?;
        outcome
            .inspect_err(|error| tracing::warn!(%error, lease = self.name, "the Lease was not written"))
            .ok()
    }

    async fn claim(&self, sighting: &mut Sighting) -> kube::Result<bool> {
        let stored = self.leases.get_opt(&self.name).await?;
        let mut lease = stored.clone().unwrap_or_default();
        let spec = lease.spec.get_or_insert_default();
        if !may_take(spec, &self.identity, sighting, Instant::now()) {
            return Ok(false);
        }
        spec.renew_time = Some(MicroTime(Timestamp::now()));
        spec.lease_duration_seconds = Some(TERM_SECONDS.into());
        if spec.holder_identity.replace(self.identity.clone()).as_ref() != Some(&self.identity) {
            spec.acquire_time.clone_from(&spec.renew_time);
        }
        lease.metadata.name = Some(self.name.clone());
        // Both fail if another replica has written meanwhile.
        match stored {
            Some(_) => self.leases.replace(&self.name, &PostParams::default(), &lease).await?,
            None => self.leases.create(&PostParams::default(), &lease).await?,
        };
        Ok(true)
    }
}

fn may_take(lease: &LeaseSpec, identity: &str, sighting: &mut Sighting, now: Instant) -> bool {
    sighting.take_if(|(seen, _)| seen != lease);
    let (_, since) = sighting.get_or_insert_with(|| (lease.clone(), now));
    lease.holder_identity.as_deref().is_none_or(|holder| holder.is_empty() || holder == identity)
        || now - *since >= TERM
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lease_is_taken_only_after_a_whole_term_without_renewal() {
        let (start, mut sighting) = (Instant::now(), None);
        for (holder, renewed, second, expected) in [
            (Some("other"), 1, 0, false),
            (Some("other"), 1, 14, false),
            (Some("other"), 2, 16, false),
            (Some("other"), 2, 30, false),
            (Some("other"), 2, 31, true),
            (Some("me"), 3, 32, true),
            (Some("other"), 4, 33, false),
            (None, 4, 34, true),
        ] {
            let lease = LeaseSpec {
                holder_identity: holder.map(String::from),
                renew_time: Timestamp::from_second(renewed).ok().map(MicroTime),
                ..LeaseSpec::default()
            };
            let now = start + Duration::from_secs(second);
            assert_eq!(may_take(&lease, "me", &mut sighting, now), expected, "at {second} s");
        }
    }
}
