//! Changing the number of locators.

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use druzy_crds::locators::{Quorum, QuorumRequest};
use druzy_peer::catalog::{Answer, Request};
use druzy_peer::{Address, AddressError};

use super::{Failure, ask, invalid, read_json, unexpected};
use crate::Process;

pub(super) async fn get(State(process): State<Process>) -> Result<Json<Quorum>, Failure> {
    quorum(&process, Request::Locators).await
}

pub(super) async fn put(State(process): State<Process>, body: Body) -> Result<Json<Quorum>, Failure> {
    let QuorumRequest { locators } = read_json(&process, body).await?;
    let wanted: Result<_, AddressError> = locators.iter().map(|text| text.parse()).collect();
    quorum(&process, Request::WantLocators(wanted.map_err(|error| invalid(error.to_string()))?)).await
}

async fn quorum(process: &Process, request: Request) -> Result<Json<Quorum>, Failure> {
    match ask(process.session(), request).await? {
        Answer::Locators(quorum) => Ok(Json(Quorum {
            wanted: sorted(&quorum.wanted),
            voters: sorted(&quorum.voters),
            settled: quorum.settled,
        })),
        other => Err(unexpected(&other).into()),
    }
}

/// As text, which is how a caller compares them.
fn sorted(addresses: &[Address]) -> Vec<String> {
    let mut texts: Vec<_> = addresses.iter().map(Address::to_string).collect();
    texts.sort();
    texts
}
