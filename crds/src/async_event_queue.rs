use kube::{CustomResource, KubeSchema};
use serde::{Deserialize, Serialize};

use crate::queue::{self, queue_spec};
use crate::{Invalid, Listener, QueueStatus};

queue_spec! {
    /// Where the queue delivers, and how it behaves.
    #[derive(CustomResource, KubeSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
    #[kube(
        group = "druzy.dev",
        version = "v1",
        kind = "AsyncEventQueue",
        namespaced,
        category = "druzy",
        status = "QueueStatus",
        derive = "PartialEq",
        doc = "A queue that delivers the changes of the Regions that name it to an HTTP endpoint or a PostgreSQL table.",
        printcolumn(name = "Cluster", type_ = "string", json_path = ".spec.cluster"),
        printcolumn(name = "Ready", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].status"),
        printcolumn(name = "Connection", type_ = "string", json_path = ".status.connection"),
        printcolumn(name = "Events", type_ = "integer", json_path = ".status.events"),
        printcolumn(name = "Lag", type_ = "integer", json_path = ".status.oldestEventSeconds", description = "The age of the oldest event, in seconds"),
        printcolumn(name = "Parked", type_ = "integer", json_path = ".status.parkedEvents"),
        printcolumn(name = "Reason", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].reason"),
        printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp"),
        validation = Rule::new(queue::NAME_CEL).message(queue::NAME_RULE),
    )]
    pub struct AsyncEventQueueSpec {
        /// What receives the batches: exactly one of http and postgres.
        pub listener: Listener,

        /// Whether an entry that expiration destroys is delivered as a destroy.
        #[serde(default)]
        pub forward_expiration_destroy: bool,

        /// An OQL select list, such as "id, total". Its fields are delivered instead of the whole value.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        #[schemars(length(min = 1, max = queue::MAX_OQL_LENGTH))]
        pub projection: Option<String>,
    }
}

impl AsyncEventQueue {
    pub fn validate(&self) -> Result<(), Invalid> {
        self.spec.queue().validate(&self.metadata)?;
        queue::require_oql_sized(self.spec.projection.as_deref(), "spec.projection")?;
        self.spec.listener.validate()
    }

    /// Checks that this may replace `live`.
    pub fn validate_update(&self, live: &Self) -> Result<(), Invalid> {
        self.spec.queue().validate_update(&live.spec.queue())
    }
}
