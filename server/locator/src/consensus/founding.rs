//! How a locator with no state comes by a [`Charter`]: it founds a cluster, or adopts the one that exists.
//!
//! Two clusters cannot come of one list of locators:
//!
//! - Only the first locator in address order founds, and only when every other has answered, with the same
//!   list, that it has no state. It stores the charter before it tells anyone.
//! - If that founder loses its disk and asks again, its first charter may still be on its way to another
//!   locator. So a locator that tells a founder that it is empty discards the answers that it was waiting for.
//! - A list that adds locators to a cluster keeps one of its voters, which never says that it is empty.
//!
//! Node ids are stored from the first start, so a crash at any step leaves the founders able to go on.

use std::collections::BTreeMap;
use std::time::Duration;

use druzy_peer::Address;
use druzy_peer::catalog::ClusterId;
use futures::future::join_all;
use tokio::time::sleep;

use super::disk::{self, Fault, Key};
use super::error::join;
use super::format::Charter;
use super::member::Member;
use super::message::{Reply, Request};
use super::{ConsensusError, StateMachine};

const INQUIRY_INTERVAL: Duration = Duration::from_millis(100);

/// Locked while a charter is being stored, so that nobody is told "empty" meanwhile.
#[derive(Default)]
pub struct Founding {
    /// How often this locator has told a founder that it is empty.
    promises: u64,
    /// A write failed, so the disk may or may not hold a charter.
    in_doubt: bool,
}

impl<S: StateMachine> Member<S> {
    pub fn is_founder(&self) -> bool {
        self.locators.first() == Some(&self.me)
    }

    /// Returns once this locator has a charter on its disk.
    pub async fn obtain_charter(&self) -> Result<(), ConsensusError> {
        let dialer = self.dialer();
        let links: Vec<_> = self.others().map(|address| (address, dialer.link(address))).collect();
        loop {
            let promises = self.founding.lock().await.promises;
            let inquiries = links.iter().map(|(address, link)| async move {
                Some((*address, link.call(Request::Inquire { founder: self.is_founder() }).await.ok()?))
            });
            let answers: Vec<_> = join_all(inquiries).await.into_iter().flatten().collect();
            if let Some(charter) = self.charter_to_adopt(&answers).or_else(|| self.charter_to_found(&answers))
            {
                let mut founding = self.founding.lock().await;
                if founding.promises == promises {
                    founding.in_doubt = true;
                    self.store_charter(charter).await?;
                    founding.in_doubt = false;
                    return Ok(());
                }
            }
            sleep(INQUIRY_INTERVAL).await;
        }
    }

    pub async fn answer_inquiry(&self, founder: bool) -> Result<Reply, Fault> {
        let mut founding = self.founding.lock().await;
        if let Some(charter) = self.charter.get() {
            let charter = charter.clone();
            return Ok(match self.metrics().filter(|_| self.is_member()) {
                Some(metrics) => {
                    Reply::Running { charter, seats: self.seats(&metrics).into_iter().collect() }
                }
                None => Reply::Founded(charter),
            });
        }
        if founding.in_doubt {
            return Err("its storage has failed".into());
        }
        founding.promises += u64::from(founder);
        Ok(Reply::Empty { node: self.node, address: self.me.clone(), locators: self.locators.clone() })
    }

    /// A charter that names this node, or that of a running cluster with a seat for it. The word of a locator
    /// with no leader is not enough to join on, since it may have been given another cluster's directory.
    fn charter_to_adopt(&self, answers: &[(&Address, Reply)]) -> Option<Charter> {
        let mut awaited = None;
        for (_, answer) in answers {
            match answer {
                Reply::Founded(charter) | Reply::Running { charter, .. }
                    if charter.founders.contains_key(&self.node) =>
                {
                    return Some(charter.clone());
                }
                Reply::Running { charter, seats } if seats.contains(&self.me) => {
                    return Some(charter.clone());
                }
                Reply::Running { .. } => {
                    awaited = Some("until its cluster wants it; see `druzy locators set`")
                }
                Reply::Founded(_) => awaited = awaited.or(Some("for a majority of its cluster to join")),
                _ => {}
            }
        }
        if let Some(awaited) = awaited {
            self.warnings.warn(format!("this locator is empty, and waits {awaited}"));
        }
        None
    }

    fn charter_to_found(&self, answers: &[(&Address, Reply)]) -> Option<Charter> {
        let mut founders = BTreeMap::from([(self.node, self.me.clone())]);
        for (dialled, answer) in answers {
            let Reply::Empty { node, address, locators } = answer else { continue };
            if address != *dialled {
                self.warnings
                    .warn(format!("the locator at {dialled} calls itself {address}; check --locators"));
            } else if self.agrees(address, locators) {
                founders.insert(*node, address.clone());
            }
        }
        (self.is_founder() && founders.len() == self.locators.len())
            .then(|| Charter { cluster: ClusterId(self.tasks.host().random().max(1)), founders })
    }

    fn agrees(&self, address: &Address, locators: &[Address]) -> bool {
        let agrees = locators == self.locators;
        if !agrees {
            self.warnings.warn(format!(
                "the locator at {address} lists {}, and this one {}; give them the same --locators",
                join(locators),
                join(&self.locators)
            ));
        }
        agrees
    }

    /// The log's first entry goes with it, so any majority of the founders can elect a leader.
    async fn store_charter(&self, charter: Charter) -> Result<(), ConsensusError> {
        let stored = self.disk.write(move |transaction| {
            Key::CHARTER.set(transaction, &charter)?;
            disk::append(transaction, &[charter.first_entry()])?;
            Ok(charter)
        });
        let stored = stored.await.map_err(ConsensusError::storage)?;
        let charter = self.charter.get_or_init(|| stored);
        if charter.founders.contains_key(&self.node) {
            tracing::info!(cluster = %charter.cluster, node = self.node, "founded a cluster");
        } else {
            tracing::info!(cluster = %charter.cluster, node = self.node, "joining the cluster as a learner");
        }
        Ok(())
    }
}
