use druzy_crds::CacheCluster;
use druzy_crds::management::{ClusterInfo, MemberState, Role};
use k8s_openapi::api::core::v1::Pod;
use kube::ResourceExt;
use serde_json::{from_value, json};

use super::observe::Observed;
use super::plan::{Plan, plan};
use super::{pod_template, status_of};
use crate::fixtures::{cluster_info, shop};
use crate::management::Failure;

const IMAGE: &str = "druzy:1";

fn nothing() -> Observed {
    let answer = Err(Failure::Unavailable("refused".into()));
    Observed { services: Vec::new(), stateful_sets: Vec::new(), pods: Vec::new(), answer }
}

/// What is seen once the first plan for `cluster` has been carried out and every member is up.
fn settled(cluster: &CacheCluster) -> Observed {
    let Plan { services, stateful_sets, .. } = plan(cluster, IMAGE, &nothing());
    let mut pods = Vec::new();
    for stateful_set in &stateful_sets {
        let spec = stateful_set.spec.as_ref().unwrap();
        for ordinal in 0..spec.replicas.unwrap() {
            let mut metadata = spec.template.metadata.clone().unwrap();
            metadata.name = Some(format!("{}-{ordinal}", stateful_set.name_any()));
            let status = from_value(json!({"conditions": [{"type": "Ready", "status": "True"}]})).unwrap();
            pods.push(Pod { metadata, spec: None, status });
        }
    }
    Observed { services, stateful_sets, pods, answer: Ok(cluster_info(cluster.spec.servers.replicas)) }
}

/// `writes | Ready's reason | UpToDate's reason`, with each StatefulSet's replicas.
fn summary(plan: &Plan) -> String {
    let replicas =
        plan.stateful_sets.iter().map(|set| format!("{}={}", set.name_any(), json!(set)["spec"]["replicas"]));
    let writes: Vec<String> = plan.services.iter().map(ResourceExt::name_any).chain(replicas).collect();
    format!("{} | {} | {}", writes.join(" "), plan.ready.reason, plan.up_to_date.reason).trim().into()
}

fn info(observed: &mut Observed) -> &mut ClusterInfo {
    observed.answer.as_mut().unwrap()
}

fn scale_servers(observed: &mut Observed, replicas: i32) {
    observed.stateful_sets[1].spec.as_mut().unwrap().replicas = Some(replicas);
}

#[test]
fn each_change_to_a_settled_cluster_has_its_plan() {
    type Change = fn(&mut CacheCluster, &mut Observed);
    let cases: &[(&str, Change, &str)] = &[
        ("nothing changes", |_, _| {}, "| MembersUp | PodsCurrent"),
        (
            "nothing exists",
            |_, observed| *observed = nothing(),
            "shop-locator-peers shop-locator shop-server-peers shop-server shop-locator=3 shop-server=3 \
             | WaitingForLocators | PodsCurrent",
        ),
        ("no leader", |_, observed| info(observed).leader = None, "| WaitingForLocators | PodsCurrent"),
        (
            "a locator's pod is gone",
            |_, observed| drop(observed.pods.remove(0)),
            "| WaitingForLocators | PodsCurrent",
        ),
        (
            "a server is unreachable",
            |_, observed| info(observed).members[4].state = MemberState::Unreachable,
            "| WaitingForServers | PodsCurrent",
        ),
        (
            "a server's pod is stopping",
            |_, observed| {
                observed.pods[4].metadata.deletion_timestamp =
                    from_value(json!("2026-01-01T00:00:00Z")).unwrap()
            },
            "| WaitingForServers | PodsCurrent",
        ),
        (
            "more servers",
            |cluster, _| cluster.spec.servers.replicas = 5,
            "shop-server=5 | WaitingForServers | PodsCurrent",
        ),
        ("fewer servers", |cluster, _| cluster.spec.servers.replicas = 2, "| MembersUp | ScaleDownRefused"),
        (
            "fewer servers, with the StatefulSet and its pods gone",
            |cluster, observed| {
                cluster.spec.servers.replicas = 2;
                observed.stateful_sets.pop();
                observed.pods.truncate(3);
            },
            "shop-server=3 | WaitingForServers | ScaleDownRefused",
        ),
        (
            "fewer servers, with only the pods left",
            |cluster, observed| {
                cluster.spec.servers.replicas = 2;
                observed.stateful_sets.pop();
                observed.answer = nothing().answer;
            },
            "shop-server=3 | WaitingForLocators | ScaleDownRefused",
        ),
        (
            "scaled down by hand",
            |_, observed| scale_servers(observed, 1),
            "shop-server=3 | MembersUp | PodsCurrent",
        ),
        (
            "scaled up by hand",
            |_, observed| scale_servers(observed, 4),
            "shop-server=4 | WaitingForServers | ScaleDownRefused",
        ),
        (
            "a new image",
            |cluster, _| cluster.spec.image = Some("druzy:2".into()),
            "shop-locator=3 shop-server=3 | MembersUp | PodsOutdated",
        ),
        (
            "a Service is deleted",
            |_, observed| drop(observed.services.pop()),
            "shop-server | MembersUp | PodsCurrent",
        ),
        (
            "a Service's selector is edited",
            |_, observed| observed.services[1].spec.as_mut().unwrap().selector = None,
            "shop-locator | MembersUp | PodsCurrent",
        ),
        (
            "a child is orphaned",
            |_, observed| observed.stateful_sets[0].metadata.owner_references = None,
            "shop-locator=3 | MembersUp | PodsCurrent",
        ),
        (
            "an application has the Service's name",
            |_, observed| {
                observed.stateful_sets.clear();
                observed.services[3].metadata = from_value(json!({"name": "shop-server"})).unwrap();
            },
            "| NameTaken | NameTaken",
        ),
        (
            "an earlier cluster's children remain",
            |cluster, _| cluster.metadata.uid = Some("newer".into()),
            "| NameTaken | NameTaken",
        ),
    ];
    for (name, change, expected) in cases {
        let mut cluster = shop(3);
        let mut observed = settled(&cluster);
        change(&mut cluster, &mut observed);
        assert_eq!(summary(&plan(&cluster, IMAGE, &observed)), *expected, "{name}");
    }
}

#[test]
fn only_the_pods_that_differ_are_named() {
    let mut cluster = shop(2);
    let mut observed = settled(&cluster);
    cluster.spec.servers.pod = from_value(json!({"labels": {"team": "a"}})).unwrap();
    observed.pods[3] = settled(&cluster).pods.remove(3);
    assert!(plan(&cluster, IMAGE, &observed).up_to_date.message.ends_with("): shop-server-1"));
}

#[test]
fn a_settled_status_is_not_rewritten() {
    let mut cluster = shop(3);
    let plan = plan(&cluster, IMAGE, &settled(&cluster));
    // Stored times lose their fractions of a second.
    cluster.status = from_value(json!(status_of(&cluster, &plan))).unwrap();
    let status = status_of(&cluster, &plan);
    assert_eq!((status.locators_up, status.servers_up), (Some(3), Some(3)));
    assert_eq!(Some(status), cluster.status);
}

/// Kubernetes refuses to change these, so a release that did could not manage existing clusters.
#[test]
fn the_immutable_fields_stay_as_released() {
    let servers = json!(settled(&shop(3)).stateful_sets[1]);
    let spec = &servers["spec"];
    assert_eq!(spec["serviceName"], "shop-server-peers");
    assert_eq!(spec["podManagementPolicy"], "Parallel");
    assert_eq!(
        spec["selector"],
        json!({"matchLabels": {"druzy.dev/cluster": "shop", "druzy.dev/role": "server", "druzy.dev/zone": ""}})
    );
    assert_eq!(spec["volumeClaimTemplates"][0]["metadata"], json!({"name": "data"}));
    assert_eq!(spec["updateStrategy"], json!({"type": "OnDelete"}));
    assert!(!servers.to_string().contains("tracked-by"), "the CacheCluster's labels must not be copied");
}

#[test]
fn a_locator_finds_itself_in_the_list() {
    let template = pod_template::build(&shop(3), Role::Locator, IMAGE);
    let arguments = template.spec.unwrap().containers.remove(0).args.unwrap();
    let flag = |name| arguments.iter().find_map(|argument| argument.strip_prefix(name)).unwrap();
    let own = format!("{}:{}", flag("--hostname-for-peers="), flag("--peer-port="));
    let expected = [0, 1, 2].map(|ordinal| own.replace("$(POD_NAME)", &format!("shop-locator-{ordinal}")));
    assert_eq!(flag("--locators="), expected.join(","));
    assert_eq!(expected[0], "shop-locator-0.shop-locator-peers.retail.svc:10335");
}

#[test]
fn every_override_reaches_the_pod() {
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
    overrides["env"] = json!([{"name": "RUST_LOG", "value": "debug"}]);
    let resources = json!({"limits": {"memory": "2Gi"}});
    let mut cluster = shop(3);
    cluster.spec.servers =
        from_value(json!({"replicas": 3, "pod": overrides, "resources": resources})).unwrap();

    let pod = json!(pod_template::build(&cluster, Role::Server, IMAGE));
    for (field, value) in passed_on.as_object().unwrap() {
        assert_eq!(&pod["spec"][field], value);
    }
    assert_eq!(pod["metadata"]["labels"]["team"], "a");
    assert_eq!(pod["metadata"]["annotations"]["note"], "b");
    assert_eq!(pod["spec"]["containers"][0]["env"][0], overrides["env"][0]);
    assert_eq!(pod["spec"]["containers"][0]["resources"], resources);
}
