use std::fmt::Display;
use std::path::PathBuf;

use druzy_peer::Address;

/// Why a locator cannot start, or cannot go on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ConsensusError {
    #[error("--locators lists {0} locators; list 1, 3 or 5")]
    LocatorCount(usize),
    #[error("--locators lists {0} twice; list each locator once")]
    DuplicateLocator(Address),
    #[error("--locators does not list this locator, {0}; list every locator, itself included")]
    NotListed(Address),
    #[error(
        "this locator is {me}, but the others know its --dir as {stored}; start it under that address, \
         since only a single locator can move"
    )]
    Moved { me: Address, stored: Address },
    #[error("another process is using {}; give each locator a --dir of its own", .0.display())]
    DirectoryInUse(PathBuf),
    #[error(
        "the locator's directory has format {found}, and this release reads up to {supported}; \
         run the newer release that wrote it"
    )]
    NewerFormat { found: u32, supported: u32 },
    #[error(
        "the locator's storage is damaged ({0}); if a majority of the locators is healthy, \
         empty this one's directory and it will join them again"
    )]
    Damaged(String),
    #[error("the locator's storage failed: {0}")]
    Storage(String),
}

impl ConsensusError {
    pub(super) fn storage(error: impl Display) -> Self {
        Self::Storage(error.to_string())
    }
}

/// This locator is not the leader, or no majority answered it in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("this locator does not lead a majority of the locators")]
pub struct NotLeader;

/// Why a wish for other locators was not recorded.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum WishError {
    #[error("{0} locators are listed; list 1, 3 or 5")]
    Count(usize),
    #[error("{0} is listed twice; list each locator once")]
    Duplicate(Address),
    #[error("none of the present locators is listed; keep at least one of {}, written the same way", join(.0))]
    KeepsNoVoter(Vec<Address>),
    /// The wish may still take effect.
    #[error(transparent)]
    NotLeader(#[from] NotLeader),
}

pub(super) fn join(addresses: &[Address]) -> String {
    addresses.iter().map(Address::to_string).collect::<Vec<_>>().join(",")
}
