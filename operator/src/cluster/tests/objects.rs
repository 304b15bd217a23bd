//! What the Services, StatefulSets and pods look like.

use serde_json::{Value, json};

use super::model::{Model, named};

fn stateful_set(model: &mut Model, name: &str) -> Value {
    json!(named(&mut model.seen.stateful_sets, name).unwrap())
}

fn flag(stateful_set: &Value, name: &str) -> String {
    let arguments = stateful_set["spec"]["template"]["spec"]["containers"][0]["args"].as_array().unwrap();
    arguments.iter().find_map(|argument| argument.as_str()?.strip_prefix(name)).unwrap().into()
}

/// Kubernetes refuses to change the fields, and another digest would restart every pod at an upgrade.
#[test]
fn what_an_upgrade_must_keep_stays_as_released() {
    let mut model = Model::settled(3, &["a"], 2);
    for (name, zone) in [("shop-server", ""), ("shop-server-a", "a")] {
        let servers = stateful_set(&mut model, name);
        let spec = &servers["spec"];
        assert_eq!(spec["serviceName"], "shop-server-peers");
        assert_eq!(spec["podManagementPolicy"], "Parallel");
        assert_eq!(
            spec["selector"],
            json!({"matchLabels": {"druzy.dev/cluster": "shop", "druzy.dev/role": "server", "druzy.dev/zone": zone}})
        );
        assert_eq!(spec["volumeClaimTemplates"][0]["metadata"], json!({"name": "data"}));
        assert_eq!(spec["updateStrategy"], json!({"type": "OnDelete"}));
        assert_eq!(spec["template"]["metadata"]["annotations"]["druzy.dev/digest"], "039b845b6821417e");
        assert!(!servers.to_string().contains("tracked-by"), "the CacheCluster's labels must not be copied");
    }
}

#[test]
fn a_locator_finds_itself_in_the_list() {
    let locators = stateful_set(&mut Model::settled(1, &[], 1), "shop-locator");
    let own = format!("{}:{}", flag(&locators, "--hostname-for-peers="), flag(&locators, "--peer-port="));
    let expected = [0, 1, 2].map(|ordinal| own.replace("$(POD_NAME)", &format!("shop-locator-{ordinal}")));
    assert_eq!(flag(&locators, "--locators="), expected.join(","));
    assert_eq!(expected[0], "shop-locator-0.shop-locator-peers.retail.svc:10335");
}

#[test]
fn every_override_reaches_the_pod_and_a_zones_win() {
    let passed_on = json!({
        "nodeSelector": {"disk": "fast"},
        "affinity": {"nodeAffinity": {}},
        "tolerations": [{"key": "cache"}],
        "topologySpreadConstraints": [{"maxSkew": 1, "topologyKey": "rack", "whenUnsatisfiable": "DoNotSchedule"}],
        "priorityClassName": "high",
        "serviceAccountName": "cache",
        "imagePullSecrets": [{"name": "registry"}],
    });
    let mut overrides = passed_on.clone();
    overrides["labels"] = json!({"team": "a"});
    overrides["annotations"] = json!({"note": "b"});
    overrides["env"] = json!([{"name": "DRUZY_LOG", "value": "debug"}]);
    let resources = json!({"limits": {"memory": "2Gi"}});
    let mut model = Model::empty(1);
    model.spec(json!({"servers": {"pod": overrides, "resources": resources}}));
    let own = json!({"labels": {"rack": "1"}, "env": [{"name": "DRUZY_LOG", "value": "warn"}], "priorityClassName": "low"});
    model.zone("a", json!({"nodeSelector": {"zone": "a"}, "pod": own, "storage": {"size": "5Gi"}}));
    model.run();

    let pod = &stateful_set(&mut model, "shop-server")["spec"]["template"];
    for (field, value) in passed_on.as_object().unwrap() {
        assert_eq!(&pod["spec"][field], value);
    }
    assert_eq!(pod["metadata"]["labels"]["team"], "a");
    assert_eq!(pod["metadata"]["annotations"]["note"], "b");
    assert_eq!(pod["spec"]["containers"][0]["env"][0], overrides["env"][0]);

    let zone = stateful_set(&mut model, "shop-server-a");
    let (labels, spec) = (&zone["spec"]["template"]["metadata"]["labels"], &zone["spec"]["template"]["spec"]);
    assert_eq!(
        [&labels["team"], &labels["rack"], &spec["priorityClassName"], &spec["serviceAccountName"]],
        ["a", "1", "low", "cache"]
    );
    assert_eq!(spec["nodeSelector"], json!({"disk": "fast", "zone": "a"}));
    assert_eq!(
        (&spec["containers"][0]["env"][0], &spec["containers"][0]["resources"]),
        (&own["env"][0], &resources)
    );
    assert_eq!(zone["spec"]["volumeClaimTemplates"][0]["spec"]["resources"]["requests"]["storage"], "5Gi");
    assert_eq!(flag(&zone, "--redundancy-zone="), "a");
}

#[test]
fn query_limits_replace_only_the_servers_and_only_once_set() {
    let mut model = Model::settled(2, &["a"], 2);
    let names = ["shop-locator", "shop-server", "shop-server-a"];
    let pods = |model: &mut Model| names.map(|name| stateful_set(model, name)["spec"]["template"].take());
    let before = pods(&mut model);
    model.spec(json!({"servers": {"queries": {}}}));
    model.run();
    assert_eq!(pods(&mut model), before);

    model.spec(json!({"servers": {"queries": {"timeout": "30s", "memory": "64Mi"}}}));
    model.run();
    let after = pods(&mut model);
    assert_eq!(after[0], before[0]);
    assert_ne!(after[1]["metadata"]["annotations"], before[1]["metadata"]["annotations"]);
    for name in &names[1..] {
        let servers = stateful_set(&mut model, name);
        assert_eq!([flag(&servers, "--query-timeout="), flag(&servers, "--query-memory=")], ["30s", "64Mi"]);
    }
}

#[test]
fn each_member_has_an_outside_service_while_it_is_asked_for() {
    let mut model = Model::settled(2, &[], 2);
    model.spec(json!({"externalAccess": {"domain": "example.com", "serviceType": "ClusterIP", "annotations": {"dns": "{host} {pod}"}}}));
    model.run();
    assert_eq!(
        flag(&stateful_set(&mut model, "shop-server"), "--hostname-for-clients="),
        "$(POD_NAME).example.com"
    );
    assert_eq!(model.seen.services.len(), 4 + 5);
    let service = json!(named(&mut model.seen.services, "shop-server-1"));
    assert_eq!(service["metadata"]["annotations"]["dns"], "shop-server-1.example.com shop-server-1");
    assert_eq!(service["spec"]["ports"], json!([{"name": "client", "port": 40404}]));

    model.spec(json!({"externalAccess": null}));
    model.pass();
    assert_eq!(model.seen.services.len(), 4 + 5, "the old pods still send clients there");
    model.run();
    assert_eq!(model.seen.services.len(), 4);
}

#[test]
fn a_gateway_receiver_has_a_port_on_every_server_and_one_service() {
    let mut model = Model::settled(2, &["a"], 2);
    let locators = stateful_set(&mut model, "shop-locator");
    model.spec(json!({"gatewayReceiver": {"port": 5001}}));
    model.run();
    assert_eq!(stateful_set(&mut model, "shop-locator"), locators);
    for name in ["shop-server", "shop-server-a"] {
        let servers = stateful_set(&mut model, name);
        assert_eq!(flag(&servers, "--gateway-port="), "5001");
        let ports = &servers["spec"]["template"]["spec"]["containers"][0]["ports"];
        assert_eq!(ports[3], json!({"name": "gateway", "containerPort": 5001}));
    }

    let servers = stateful_set(&mut model, "shop-server");
    let settings = json!({"type": "LoadBalancer", "annotations": {"a": "b"}, "loadBalancerSourceRanges": ["10.0.0.0/8"]});
    model.spec(json!({"gatewayReceiver": {"service": settings}}));
    model.run();
    assert_eq!(stateful_set(&mut model, "shop-server"), servers, "the Service's settings restart no pod");
    let service = json!(named(&mut model.seen.services, "shop-gateway"));
    assert_eq!(service["metadata"]["annotations"]["a"], "b");
    assert_eq!(
        service["spec"],
        json!({
            "type": "LoadBalancer",
            "selector": {"druzy.dev/cluster": "shop", "druzy.dev/role": "server"},
            "ports": [{"name": "gateway", "port": 5001, "targetPort": "gateway"}],
            "loadBalancerSourceRanges": ["10.0.0.0/8"],
        })
    );

    model.spec(json!({"gatewayReceiver": null}));
    model.run();
    assert!(named(&mut model.seen.services, "shop-gateway").is_none());
    assert!(!stateful_set(&mut model, "shop-server").to_string().contains("gateway"));
}

#[test]
fn locators_get_the_site_id_and_servers_their_secrets() {
    let secret =
        json!({"name": "DRUZY_SECRET_A", "valueFrom": {"secretKeyRef": {"name": "a", "key": "token"}}});
    let mut model = Model::empty(1);
    model.spec(json!({"siteId": 7, "servers": {"pod": {"env": [secret]}}}));
    model.run();
    assert_eq!(flag(&stateful_set(&mut model, "shop-locator"), "--site-id="), "7");
    assert_eq!(
        stateful_set(&mut model, "shop-server")["spec"]["template"]["spec"]["containers"][0]["env"][0],
        secret
    );
}
