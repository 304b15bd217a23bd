//! The bodies of the management routes that change the number of locators.
//!
//! | Route | Request | Response |
//! |---|---|---|
//! | `GET` [`LOCATORS_PATH`] | | [`Quorum`] |
//! | `PUT` [`LOCATORS_PATH`] | [`QuorumRequest`] | [`Quorum`], once the wish is recorded |

use serde::{Deserialize, Serialize};

pub const LOCATORS_PATH: &str = "/management/v1/locators";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct QuorumRequest {
    /// `HOST:PEER_PORT` of all 1, 3 or 5 locators that the cluster is to have.
    pub locators: Vec<String>,
}

/// Both lists are sorted, and hold `HOST:PEER_PORT`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Quorum {
    /// What was last asked for, or else the founders.
    pub wanted: Vec<String>,
    /// Every locator whose vote may still count.
    pub voters: Vec<String>,
    /// The change is committed, so a locator that is not wanted can be stopped.
    pub settled: bool,
}
