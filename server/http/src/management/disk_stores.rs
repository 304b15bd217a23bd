//! Druzy's own routes for disk stores.

use axum::Json;
use axum::extract::{Path, State};
use druzy_crds::disks::DiskStoreUsage;
use druzy_crds::management::{ApiError, ErrorCode};
use druzy_crds::operations::Acknowledgement;
use druzy_crds::{DiskStore, DiskStoreSpec};
use druzy_peer::catalog::{self, DiskStoreConfig, Request, Session, View};

use super::{Failure, Name, ask, invalid, not_found};
use crate::Process;

pub(super) fn named(view: &View, name: &str) -> Result<DiskStoreConfig, ApiError> {
    view.disk_store(name).ok_or_else(|| not_found(format!("there is no DiskStore {name}")))
}

/// The resource that a store was made from.
pub(super) fn declared(store: &DiskStoreConfig) -> Result<DiskStore, ApiError> {
    if store.resource.is_null() {
        return Ok(DiskStore::new(&store.name, DiskStoreSpec::default()));
    }
    serde_json::from_value(store.resource.clone()).map_err(|error| {
        let message = format!("DiskStore {} was applied by a newer release: {error}", store.name);
        ApiError::new(ErrorCode::Error, message)
    })
}

pub(super) fn usage(reported: &catalog::DiskStoreUsage) -> DiskStoreUsage {
    DiskStoreUsage {
        name: reported.name.clone(),
        bytes: reported.bytes,
        live_bytes: reported.live_bytes,
        volume_bytes: reported.volume_bytes,
        volume_free_bytes: reported.volume_free_bytes,
        filling: reported.is_filling,
        full: reported.is_full,
        damage: reported.damage.clone(),
    }
}

pub(super) async fn get(State(process): State<Process>, name: Name) -> Result<Json<DiskStore>, Failure> {
    ask(process.session(), Request::Sync).await?;
    Ok(Json(declared(&named(&process.session().view(), &name?)?)?))
}

pub(super) async fn delete(
    State(process): State<Process>,
    name: Name,
) -> Result<Json<Acknowledgement>, Failure> {
    let Path(name) = name?;
    remove(process.session(), &name).await?;
    Ok(Json(Acknowledgement {
        status_code: "OK".into(),
        status_message: format!("DiskStore {name} is deleted"),
    }))
}

pub(super) async fn remove(session: &Session, name: &str) -> Result<(), ApiError> {
    ask(session, Request::Sync).await?;
    let view = session.view();
    named(&view, name)?;
    if !view.disk_stores.contains_key(name) {
        return Err(invalid(format!("the disk store {name} always exists, and has no settings to delete")));
    }
    ask(session, Request::DeleteDiskStore(name.into())).await.map(drop)
}
