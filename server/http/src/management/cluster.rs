//! The cluster as its leader sees it.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use druzy_crds::management::{ApiError, ClusterInfo, Member, MemberState, Role, ServerDetails};
use druzy_peer::Address;
use druzy_peer::catalog::{Answer, ClusterStatus, Missing, Region, Request, ServerState, Session, View};

use super::{Failure, ask, disk_stores, operations, revocation, unexpected};
use crate::Process;

pub(super) struct Cluster {
    pub view: Arc<View>,
    pub status: ClusterStatus,
}

impl Cluster {
    pub async fn observe(session: &Session) -> Result<Self, ApiError> {
        match ask(session, Request::Status).await? {
            Answer::Status(status) => Ok(Self { view: session.view(), status }),
            other => Err(unexpected(&other)),
        }
    }

    /// The locators and then the servers, each by name.
    pub fn members(&self) -> Vec<Member> {
        let member = |name: &str, role, state, [client, peer, http]: [&Address; 3]| Member {
            name: name.to_owned(),
            role,
            state,
            client_address: Some(client.to_string()),
            peer_address: Some(peer.to_string()),
            http_address: Some(http.to_string()),
            server: None,
        };
        let heard = |is_unreachable| if is_unreachable { MemberState::Unreachable } else { MemberState::Up };
        let locators = self.view.locators.iter().map(|info| {
            let state = heard(self.status.unreachable_locators.contains(&info.name));
            let addresses = [&info.client_address, &info.peer_address, &info.http_address];
            member(&info.name, Role::Locator, state, addresses)
        });
        let servers = self.view.servers.iter().map(|(copy, server)| {
            let state = match server.state {
                ServerState::Up => heard(self.status.unreachable_servers.contains(copy)),
                ServerState::Down => MemberState::Down,
            };
            let info = &server.info;
            let details = ServerDetails {
                zone: info.redundancy_zone.clone(),
                host: info.host.clone(),
                groups: info.groups.clone(),
                accessor: info.accessor,
                drained: server.drained,
                reserved: self.status.reserved.contains(copy),
                max_memory: info.max_memory,
                disk_stores: self
                    .status
                    .disk_stores
                    .get(copy)
                    .into_iter()
                    .flatten()
                    .map(disk_stores::usage)
                    .collect(),
                holding: operations::holding(self.status.holdings.get(copy).copied().unwrap_or_default()),
            };
            let addresses = [&info.client_address, &info.peer_address, &info.http_address];
            Member { server: Some(details), ..member(&info.name, Role::Server, state, addresses) }
        });
        let mut members: Vec<Member> = locators.chain(servers).collect();
        members.sort_by_cached_key(|member| (member.role == Role::Server, member.name.clone()));
        members
    }

    /// Only a server can accuse another, so when the last ones die together the catalog still has them up.
    pub fn is_deserted(&self) -> bool {
        let unreachable = &self.status.unreachable_servers;
        let mut up = self.view.servers_up().peekable();
        up.peek().is_some() && up.all(|(copy, _)| unreachable.contains(&copy))
    }

    pub fn missing(&self, region: &Region) -> &[Missing] {
        self.status.missing.get(&region.table).map_or(&[], Vec::as_slice)
    }

    /// As last reported by the primaries, so it trails the latest writes.
    pub fn entries(&self, region: &Region) -> u64 {
        self.status.regions.iter().filter(|usage| usage.region == region.id).map(|usage| usage.entries).sum()
    }
}

pub(super) async fn describe(State(process): State<Process>) -> Result<Json<ClusterInfo>, Failure> {
    let cluster = Cluster::observe(process.session()).await?;
    Ok(Json(ClusterInfo {
        cluster_id: cluster.view.cluster.to_string(),
        site_id: cluster.view.site_id,
        members: cluster.members(),
        missing: revocation::missing_members(&cluster),
        leader: Some(cluster.status.leader),
    }))
}
