//! Who holds each of a region's buckets.

use axum::Json;
use axum::extract::{RawQuery, State};
use druzy_crds::management::ApiError;
use druzy_crds::operations::BucketInfo;
use druzy_peer::catalog::{Answer, BucketUsage, CopyId, Region, Request, View};

use super::{Failure, Name, ask, invalid, not_found, unexpected};
use crate::Process;

pub(super) fn region_at<'a>(view: &'a View, path: &str) -> Result<&'a Region, ApiError> {
    let path = path.strip_prefix('/').unwrap_or(path);
    let found = view.declared_regions().find(|region| region.config.path == path);
    Ok(found.ok_or_else(|| not_found(format!("region /{path} does not exist")))?)
}

pub(super) fn of_key(region: &Region, key: &str) -> Result<u32, ApiError> {
    druzy_grid::bucket_of_text(region, key).map_err(|error| invalid(error.to_string()))
}

pub(super) async fn list(
    State(process): State<Process>,
    path: Name,
    RawQuery(query): RawQuery,
) -> Result<Json<Vec<BucketInfo>>, Failure> {
    let (session, query) = (process.session(), query.unwrap_or_default());
    ask(session, Request::Sync).await?;
    let view = session.view();
    let region = region_at(&view, &path?)?;
    let key = form_urlencoded::parse(query.as_bytes()).find(|(name, _)| name == "key");
    let only = key.map(|(_, key)| of_key(region, &key)).transpose()?;
    let sizes = match ask(session, Request::BucketSizes(region.id)).await? {
        Answer::BucketSizes(sizes) => sizes,
        other => return Err(unexpected(&other).into()),
    };
    let view = session.view();
    let names = |copies: &[CopyId]| -> Vec<String> {
        copies.iter().filter_map(|copy| Some(view.servers.get(copy)?.info.name.clone())).collect()
    };
    let describe = |BucketUsage { bucket, entries, bytes, .. }| {
        let assignment =
            view.assignment(bucket).filter(|_| only.is_none_or(|index| index == bucket.index))?;
        let mut in_sync = names(&assignment.in_sync).into_iter();
        Some(BucketInfo {
            bucket: bucket.index,
            primary: in_sync.next(),
            backups: in_sync.collect(),
            joining: names(&assignment.joining),
            available: view.is_available(assignment),
            entries,
            bytes,
        })
    };
    Ok(Json(sizes.into_iter().filter_map(describe).collect()))
}
