use kube::{CustomResource, KubeSchema};
use serde::{Deserialize, Serialize};

use crate::QueueStatus;
use crate::invalid::{Invalid, require};
use crate::queue::{self, queue_spec};

const MAX_ADDRESS_LENGTH: usize = 261;
const ADDRESS_RULE: &str = "must be HOST:PORT or [IPV6]:PORT, such as east-gateway.east:5000";
const ADDRESS_CEL: &str = r"self.matches(r'^([-\w.]+|\[[0-9A-Fa-f:.]+\]):[1-9][0-9]{0,4}$') && int(self.substring(self.lastIndexOf(':') + 1)) <= 65535";

queue_spec! {
    /// Where the sender delivers, and how its queue behaves.
    #[derive(CustomResource, KubeSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
    #[kube(
        group = "druzy.dev",
        version = "v1",
        kind = "GatewaySender",
        namespaced,
        category = "druzy",
        status = "QueueStatus",
        derive = "PartialEq",
        doc = "A queue that sends the creates, updates and destroys of the Regions that name it to another site.",
        printcolumn(name = "Cluster", type_ = "string", json_path = ".spec.cluster"),
        printcolumn(name = "Site", type_ = "integer", json_path = ".spec.remoteSiteId"),
        printcolumn(name = "Address", type_ = "string", json_path = ".spec.remoteAddress", priority = 1),
        printcolumn(name = "Ready", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].status"),
        printcolumn(name = "Connection", type_ = "string", json_path = ".status.connection"),
        printcolumn(name = "Events", type_ = "integer", json_path = ".status.events"),
        printcolumn(name = "Lag", type_ = "integer", json_path = ".status.oldestEventSeconds", description = "The age of the oldest event, in seconds"),
        printcolumn(name = "Parked", type_ = "integer", json_path = ".status.parkedEvents"),
        printcolumn(name = "Reason", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].reason"),
        printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp"),
        validation = Rule::new(queue::NAME_CEL).message(queue::NAME_RULE),
    )]
    pub struct GatewaySenderSpec {
        /// The siteId of the cluster that receives, from 0 to 255. It cannot change.
        #[x_kube(validation = Rule::new("self == oldSelf").message(queue::FIXED))]
        pub remote_site_id: u8,

        /// HOST:PORT of that cluster's gateway receiver: any of its servers, or a load balancer before them.
        #[schemars(length(max = MAX_ADDRESS_LENGTH))]
        #[x_kube(validation = Rule::new(ADDRESS_CEL).message(ADDRESS_RULE))]
        pub remote_address: String,
    }
}

impl GatewaySenderSpec {
    /// The host, without brackets, and the port.
    pub fn remote_host_and_port(&self) -> Result<(&str, u16), Invalid> {
        let address = Some(self.remote_address.as_str()).filter(|text| text.len() <= MAX_ADDRESS_LENGTH);
        address.and_then(host_and_port).ok_or_else(|| Invalid::new("spec.remoteAddress", ADDRESS_RULE))
    }
}

fn host_and_port(address: &str) -> Option<(&str, u16)> {
    let (host, port) = address.rsplit_once(':')?;
    let port = port.parse().ok().filter(|_| !port.starts_with(['0', '+']))?;
    if let Some(bracketed) = host.strip_prefix('[') {
        let host = bracketed.strip_suffix(']')?;
        return host.parse::<std::net::Ipv6Addr>().is_ok().then_some((host, port));
    }
    let is_name = host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
    (is_name && !host.is_empty()).then_some((host, port))
}

impl GatewaySender {
    pub fn validate(&self) -> Result<(), Invalid> {
        self.spec.queue().validate(&self.metadata)?;
        self.spec.remote_host_and_port().map(drop)
    }

    /// Checks that this may replace `live`.
    pub fn validate_update(&self, live: &Self) -> Result<(), Invalid> {
        require(self.spec.remote_site_id == live.spec.remote_site_id, "spec.remoteSiteId", queue::FIXED)?;
        self.spec.queue().validate_update(&live.spec.queue())
    }
}
