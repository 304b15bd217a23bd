//! `druzy compact disk-store`.

use druzy_crds::disks::{CompactRequest, Compaction};
use druzy_crds::management::{CLUSTER_PATH, ClusterInfo, MemberState, Role};
use druzy_crds::operations::SERVERS_PATH;

use super::Common;
use super::text::{size, table};
use crate::client::segment;
use crate::failure::Failure;

#[derive(clap::Subcommand)]
pub enum Compact {
    /// Free the space of overwritten and destroyed entries now, on one server after another
    DiskStore {
        /// The store [default: all]
        name: Option<String>,

        /// Only on this server [default: all that are up]
        #[arg(long, env = "DRUZY_SERVER", value_name = "NAME")]
        server: Option<String>,

        #[command(flatten)]
        common: Common,
    },
}

impl Compact {
    pub async fn run(self) -> Result<(), Failure> {
        let Self::DiskStore { name, server, common } = self;
        let servers: Vec<String> = match server {
            Some(server) => vec![server],
            None => {
                let members = common.api.get::<ClusterInfo>(CLUSTER_PATH).await?.members.into_iter();
                let up =
                    members.filter(|member| member.role == Role::Server && member.state == MemberState::Up);
                up.map(|member| member.name).collect()
            }
        };
        if servers.is_empty() {
            return Err(Failure::unavailable("no server is up"));
        }
        let (request, mut done) = (CompactRequest { disk_store: name }, Vec::<Compaction>::new());
        for server in servers {
            let path = format!("{SERVERS_PATH}/{}/compact", segment(&server));
            done.push(common.api.post_patiently(&path, &request).await?);
        }
        common.print(&done, |done| {
            let rows = done.iter().flat_map(|Compaction { server, disk_stores }| {
                let stores = disk_stores.iter();
                stores.map(|one| {
                    [one.name.clone(), server.clone(), size(one.bytes_before), size(one.bytes_after)]
                })
            });
            table(["DISK STORE", "SERVER", "BEFORE", "AFTER"], rows)
        })
    }
}
