//! The members that persistent buckets wait for, and giving up on one.

use axum::Json;
use axum::body::Body;
use axum::extract::{Path, State};
use druzy_crds::disks::{Fallback, MissingMember, Revocation, RevokeRequest, RevokedBucket};
use druzy_crds::operations::timestamp;
use druzy_peer::catalog::{self, Absence, Answer, Missing, Region, Request, Revoked};

use super::cluster::Cluster;
use super::{Failure, Name, ask, read_json, unexpected};
use crate::Process;

pub(super) fn missing_members(cluster: &Cluster) -> Vec<MissingMember> {
    let present = |region: &Region, missing: &Missing| MissingMember {
        name: missing.name.clone(),
        region: region.config.path.clone(),
        buckets: missing.buckets,
        reason: match missing.absence {
            Absence::Down => "down",
            Absence::WithoutStore => "withoutStore",
            Absence::Damaged(_) => "damaged",
            Absence::Comparing => "comparing",
        }
        .into(),
        message: missing.absence.to_string(),
        command: missing.command(),
    };
    let regions = cluster.view.declared_regions();
    regions.flat_map(|region| cluster.missing(region).iter().map(move |one| present(region, one))).collect()
}

pub(super) async fn revoke(
    State(process): State<Process>,
    name: Name,
    body: Body,
) -> Result<Json<Revocation>, Failure> {
    let (Path(server), RevokeRequest { confirm }) = (name?, read_json(&process, body).await?);
    let revoked = match ask(process.session(), Request::Revoke { server: server.clone(), confirm }).await? {
        Answer::Revoked(revoked) => revoked,
        other => return Err(unexpected(&other).into()),
    };
    let mut buckets = Vec::new();
    for region in process.session().view().declared_regions() {
        let from_first = &revoked[revoked.partition_point(|one| one.bucket.table < region.table)..];
        let of_table = from_first.iter().take_while(|one| one.bucket.table == region.table);
        buckets.extend(of_table.map(|one| present(region, one)));
    }
    buckets.sort_by(|one, other| one.region.cmp(&other.region));
    Ok(Json(Revocation { server, revoked: confirm, buckets }))
}

fn present(region: &Region, Revoked { bucket, fallback, sizes }: &Revoked) -> RevokedBucket {
    let size = sizes.iter().find(|(id, ..)| *id == region.id);
    let (entries, bytes) = size.map(|&(_, entries, bytes)| (entries, bytes)).unzip();
    let fallback = match fallback {
        catalog::Fallback::Members(names) => Fallback::Members { names: names.clone() },
        catalog::Fallback::Spare { server, copy } if region.config.persistent_in().is_some() => {
            Fallback::Spare {
                server: server.clone(),
                as_of: (copy.unix_millis > 0).then(|| timestamp(copy.unix_millis)),
                entries: copy
                    .entries
                    .iter()
                    .find(|(id, _)| *id == region.id)
                    .map_or(0, |&(_, entries)| entries),
                partial: !copy.is_whole,
                damaged: copy.is_damaged,
            }
        }
        catalog::Fallback::Spare { .. } | catalog::Fallback::Nothing => Fallback::Nothing,
    };
    RevokedBucket { region: region.config.path.clone(), bucket: bucket.index, entries, bytes, fallback }
}
