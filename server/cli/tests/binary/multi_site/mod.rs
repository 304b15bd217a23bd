//! Sites that are each a `druzy dev`, linked by gateway senders.

mod balancer;
mod refusals;
mod settings;
mod topologies;

use serde_json::Value;

use crate::orders::values;
use crate::process::{Druzy, Ended, eventually, region};

const SENDER: &str = "/management/v1/resources/gatewaysenders/out";
const REGION: &str = "type: PARTITION_REDUNDANT, partition: {totalNumBuckets: 7}";

/// It has the region `orders`, and one sender at most.
struct Site {
    id: u8,
    dev: Druzy,
}

impl Site {
    fn start(id: u8, flags: &[&str]) -> Self {
        Self::with_region(id, flags, REGION)
    }

    fn with_region(id: u8, flags: &[&str], spec: &str) -> Self {
        let own = ["-f", "-", "--gateway-port", "0", "--site-id", &id.to_string()];
        Self { id, dev: Druzy::dev(&[&own, flags].concat(), &region("orders", spec)) }
    }

    fn receivers(&self) -> Vec<String> {
        let output = self.dev.stdout();
        output
            .lines()
            .find_map(|line| line.strip_prefix("gateway  "))
            .unwrap()
            .split(", ")
            .map(Into::into)
            .collect()
    }

    fn send_to(&self, other: &Site, spec: &str) {
        self.send_through(other.id, &other.receivers()[0], spec);
    }

    fn send_through(&self, site_id: u8, address: &str, spec: &str) {
        let sender = region("out", &format!("remoteSiteId: {site_id}, remoteAddress: '{address}', {spec}"));
        let feeder = region("orders", &format!("{REGION}, gatewaySenders: [out]"));
        self.dev.declare(&(sender.replace("Region", "GatewaySender") + &feeder));
    }

    fn put(&self, key: usize, value: &Value) {
        self.dev.http().call("PUT", &format!("/geode/v1/orders/{key}"), &value.to_string()).expect(200);
    }

    fn destroy(&self, key: usize) {
        self.dev.http().call("DELETE", &format!("/geode/v1/orders/{key}"), "").expect(200);
    }

    fn metric(&self, series: &str) -> f64 {
        // A counter appears with its first count.
        let is_there = self.dev.http().get("/metrics").body.contains(&format!("\n{series}"));
        if is_there { self.dev.http().metric(series) } else { 0.0 }
    }

    #[track_caller]
    fn await_metric(&self, series: &str, wanted: f64) {
        eventually(&format!("{series} to be {wanted}"), || (self.metric(series) == wanted).then_some(()));
    }

    #[track_caller]
    fn await_orders(&self, wanted: &[Value]) {
        eventually(&format!("site {} to catch up", self.id), || {
            (values(&self.dev, "orders") == wanted).then_some(())
        });
    }

    fn status(&self) -> Value {
        self.dev.http().get(SENDER).json(200)["status"].take()
    }

    #[track_caller]
    fn await_status(&self, field: &str, wanted: impl Into<Value>) {
        let wanted = wanted.into();
        eventually(&format!("{field} to be {wanted}"), || (self.status()[field] == wanted).then_some(()));
    }

    #[track_caller]
    fn await_failure(&self, reason: &str) {
        eventually(reason, || {
            let status = self.status();
            (status["connection"] == "Failing" && status["message"].as_str()?.contains(reason)).then_some(())
        });
    }

    /// `command` is split at spaces.
    fn run(&self, command: &str) -> Ended {
        let line = format!("{command} --url {}", self.dev.http().url(""));
        Druzy::run(&line.split(' ').collect::<Vec<_>>(), "")
    }
}
