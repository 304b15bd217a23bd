//! Async event queues, delivered to an endpoint and a database that the tests run.

mod database;
mod endpoint;
mod http;
mod postgres;
mod sinks;

use serde_json::{Value, json};

use crate::process::{Druzy, assert_contains, eventually, region};
pub use endpoint::Endpoint;

const SECRET_VARIABLE: &str = "DRUZY_SECRET_LISTENER";
const SECRET: &str = "only-for-the-listener";

fn queue(name: &str, spec: &str) -> String {
    region(name, spec).replace("kind: Region", "kind: AsyncEventQueue")
}

/// The region `orders`, which feeds these queues.
fn orders(queues: &str, spec: &str) -> String {
    region("orders", &format!("type: PARTITION_REDUNDANT, asyncEventQueues: [{queues}], {spec}"))
}

fn dev_with(resources: &str, variables: &[(&str, &str)]) -> Druzy {
    let variables = [&[(SECRET_VARIABLE, SECRET), ("DRUZY_LOG", "debug")], variables].concat();
    let mut dev = Druzy::start_with(&["dev", "-f", "-"], resources, &variables);
    dev.await_output("Druzy is ready");
    dev
}

fn put(member: &Druzy, key: &str, value: Value) {
    member.http().call("PUT", &format!("/geode/v1/orders/{key}"), &value.to_string()).expect(200);
}

fn destroy(member: &Druzy, key: &str) {
    member.http().call("DELETE", &format!("/geode/v1/orders/{key}"), "").expect(200);
}

fn status(member: &Druzy, queue: &str) -> Value {
    member.http().get(&format!("/management/v1/resources/asynceventqueues/{queue}")).json(200)["status"]
        .take()
}

fn await_status(member: &Druzy, queue: &str, field: &str, wanted: impl Into<Value>) {
    let wanted = wanted.into();
    eventually(&format!("{queue}'s {field} to be {wanted}"), || {
        (status(member, queue)[field] == wanted).then_some(())
    });
}

fn await_failure(member: &Druzy, queue: &str, reason: &str) {
    eventually(&format!("{queue} to fail with {reason:?}"), || {
        let status = status(member, queue);
        (status["connection"] == "Failing" && status["message"].as_str()?.contains(reason)).then_some(())
    });
}

/// The reason for each key, once there are this many.
fn await_parked(member: &Druzy, queue: &str, count: usize) -> Value {
    await_status(member, queue, "parkedEvents", count);
    let page = member.http().get(&format!("/management/v1/queues/async/{queue}/parked")).json(200);
    let events = page["events"].as_array().unwrap().iter();
    events.map(|event| (event["key"].as_str().unwrap(), event["reason"].clone())).collect()
}

fn replay(member: &Druzy, queue: &str) {
    let ended = Druzy::run(&["queue", "replay", queue, "--all", "--url", &member.http().url("")], "");
    assert_eq!(ended.code, Some(0), "{}", ended.stderr);
}

fn assert_secret_is_kept(member: &Druzy) {
    let resources = member.http().get("/management/v1/resources").body;
    assert_contains(&resources, SECRET_VARIABLE);
    for text in [resources, member.stdout(), member.stderr()] {
        assert!(!text.contains(SECRET), "{text}");
    }
}
