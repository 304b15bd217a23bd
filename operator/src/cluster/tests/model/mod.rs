//! A small Kubernetes and a small cluster for plans to act on. They panic at any step that could lose data.

mod moves;

use std::collections::BTreeMap;

use druzy_crds::locators::Quorum;
use druzy_crds::management::{Member, MemberState, Role, ServerDetails};
use druzy_crds::operations::StopObstacle;
use druzy_crds::{AutoRebalanceStatus, CacheCluster, RegionStatus};
use k8s_openapi::api::core::v1::{PersistentVolumeClaim, Pod};
use kube::{Resource, ResourceExt};
use serde_json::{Value, from_value, json};

use crate::cluster::changes::Change;
use crate::cluster::observe::{Answer, Observed};
use crate::cluster::plan::{Plan, plan};
use crate::cluster::seat::{Mark, is_ready};
use crate::cluster::step::{NAMES, Permission, Step};
use crate::fixtures::{CREATED, cluster_info, edit, job, operation, shop, silence, time};
use crate::inventory::LiveRegion;
use crate::names::MARK_ANNOTATION;
use crate::status::{self, READY, REDUNDANT, UP_TO_DATE};

pub const BROKEN_IMAGE: &str = "broken";

#[derive(Clone)]
pub struct Model {
    pub cluster: CacheCluster,
    /// Its `answer` is filled in for each pass.
    pub seen: Observed,
    pub truth: Answer,
    pub default_image: &'static str,
    pub is_silent: bool,
    /// Every drain is refused.
    pub is_full: bool,
    /// Every write of a StatefulSet is refused.
    pub is_read_only: bool,
    pub writes: usize,
    /// It holds nothing of the regions that have one copy.
    offloaded: Option<String>,
    steps: Vec<String>,
    made: usize,
}

impl Model {
    /// A settled cluster whose one region keeps `copies` copies. Each zone has one server.
    pub fn settled(servers: u16, zones: &[&str], copies: u64) -> Self {
        let mut model = Self::empty(servers);
        zones.iter().for_each(|zone| model.zone(zone, json!({})));
        model.run();
        let status = RegionStatus {
            buckets_unavailable: Some(0),
            buckets_without_redundancy: Some(0),
            ..Default::default()
        };
        model.truth.regions.push(LiveRegion {
            path: "orders".into(),
            is_partitioned: true,
            copies: Some(copies),
            status,
            ..Default::default()
        });
        model.spread();
        assert_eq!(model.run(), "=> Settled");
        model
    }

    pub fn empty(servers: u16) -> Self {
        let seen = Observed {
            now: time(CREATED),
            zones: Vec::new(),
            unreadable_zones: Vec::new(),
            stores: Vec::new(),
            services: Vec::new(),
            stateful_sets: Vec::new(),
            budgets: Vec::new(),
            pods: Vec::new(),
            claims: Vec::new(),
            nodes: BTreeMap::new(),
            answer: Err(silence()),
            refusals: Vec::new(),
        };
        let mut info = cluster_info(0);
        info.members.clear();
        let locators = crate::names::Group::of(&shop(0), Role::Locator).peer_addresses(3);
        let quorum = Quorum { wanted: locators.clone(), voters: locators, settled: true };
        let truth = Answer {
            info,
            regions: Vec::new(),
            running: None,
            quorum,
            obstacles: BTreeMap::new(),
            restore: None,
        };
        Self {
            cluster: shop(servers),
            seen,
            truth,
            default_image: "druzy:1",
            is_silent: false,
            is_full: false,
            is_read_only: false,
            offloaded: None,
            writes: 0,
            steps: Vec::new(),
            made: 0,
        }
    }

    pub fn spec(&mut self, patch: Value) {
        edit(&mut self.cluster.spec, patch);
    }

    pub fn zone(&mut self, name: &str, spec: Value) {
        self.seen.zones.retain(|zone| zone.name_any() != name);
        self.seen.zones.push(from_value(json!({"metadata": {"name": name}, "spec": spec})).unwrap());
    }

    pub fn member(&mut self, name: &str) -> &mut Member {
        self.truth.info.members.iter_mut().find(|member| member.name == name).unwrap()
    }

    pub fn server(&mut self, name: &str) -> &mut ServerDetails {
        self.member(name).server.as_mut().unwrap()
    }

    pub fn pod(&mut self, name: &str) -> &mut Pod {
        named(&mut self.seen.pods, name).unwrap()
    }

    pub fn claim(&mut self, name: &str) -> &mut PersistentVolumeClaim {
        named(&mut self.seen.claims, name).unwrap()
    }

    /// The server stops being heard, and leaves its buckets a copy short unless it had their only one.
    pub fn lose(&mut self, name: &str) {
        self.member(name).state = MemberState::Down;
        if self.truth.regions.iter().all(|region| region.copies > Some(1))
            && std::mem::take(&mut self.server(name).holding).copies > 0
        {
            self.set_missing_copies(9);
        }
    }

    pub fn set_missing_copies(&mut self, buckets: u32) {
        self.truth
            .regions
            .iter_mut()
            .for_each(|region| region.status.buckets_without_redundancy = Some(buckets));
    }

    /// The steps until nothing more happens, and then the reason of UpToDate.
    pub fn run(&mut self) -> String {
        let mut quiet = 0;
        for _ in 0..500 {
            let writes = self.writes;
            let reason = self.pass();
            quiet = if self.writes == writes { quiet + 1 } else { 0 };
            if quiet == 4 {
                return format!("{} => {reason}", std::mem::take(&mut self.steps).join(", "))
                    .trim()
                    .replace("shop-", "");
            }
        }
        panic!("it never settles: {:?}", self.steps);
    }

    pub fn plan(&mut self) -> Plan {
        self.truth.obstacles = self.servers().map(|(name, _)| (name.clone(), self.obstacles(name))).collect();
        let has_locator =
            self.seen.pods.iter().any(|pod| pod.name_any().contains("locator") && is_ready(pod));
        self.seen.answer =
            if has_locator && !self.is_silent { Ok(self.truth.clone()) } else { Err(silence()) };
        plan(&self.cluster, self.default_image, &self.seen)
    }

    /// One pass of the operator, and then one move of the world.
    pub fn pass(&mut self) -> &'static str {
        self.seen.refusals.clear();
        let mut plan = self.plan();
        while let Some(step) = plan.due_step().cloned() {
            assert!(NAMES.contains(&step.verdict().reason));
            let Err(why) = self.take(&step, &mut plan) else { break };
            self.seen.refusals.push((step, why.into()));
            plan = self.plan();
        }
        plan.changes.into_iter().chain(plan.budgets).for_each(|change| self.change(change));
        let report = plan.report;
        let verdicts =
            [(READY, &report.ready), (REDUNDANT, &report.redundant), (UP_TO_DATE, &report.up_to_date)];
        if let Some(status) = status::changed(&self.cluster, report.status, &verdicts) {
            self.cluster.status = from_value(json!(status)).unwrap();
            self.writes += 1;
        }
        self.move_on();
        report.up_to_date.reason
    }

    fn change(&mut self, change: Change) {
        if self.is_read_only && matches!(change, Change::StatefulSet(..)) {
            return;
        }
        self.writes += 1;
        match change {
            Change::Service(service, _) => put(&mut self.seen.services, *service),
            Change::StatefulSet(set, _) => put(&mut self.seen.stateful_sets, *set),
            Change::Budget(budget, _) => put(&mut self.seen.budgets, *budget),
            Change::Scale(name, count) => edit(
                named(&mut self.seen.stateful_sets, &name).unwrap(),
                json!({"spec": {"replicas": count}}),
            ),
            Change::DeleteService(name) => self.seen.services.retain(|service| service.name_any() != name),
            Change::DeleteStatefulSet(name) => self.seen.stateful_sets.retain(|set| set.name_any() != name),
        }
    }

    fn take(&mut self, step: &Step, plan: &mut Plan) -> Result<(), &'static str> {
        let status = &mut plan.report.status;
        let summary = match step {
            Step::Drain { server, mark, .. } => {
                mark.iter().for_each(|mark| self.mark(server, Some(*mark)));
                let others = self.storing().filter(|name| name != server).count() as u64;
                if self.is_full || self.truth.regions.iter().any(|region| region.copies > Some(others)) {
                    return Err("it would not fit");
                }
                self.server(server).drained = true;
                self.start(json!({"kind": "drain", "server": server}));
                format!("drain {server}")
            }
            Step::Offload { .. } if self.is_full => return Err("it would not fit"),
            Step::Offload { server, to, .. } => {
                self.start(json!({"kind": "moveData", "from": server, "to": to, "percent": 100}));
                format!("offload {server}")
            }
            Step::Reserve { server, permission } => {
                self.reserve(server, Some(*permission));
                format!("reserve {server}")
            }
            Step::Relocate { pod, permission, .. } => {
                self.reserve(pod, Some(*permission));
                edit(self.pod(pod), json!({"metadata": {"deletionTimestamp": CREATED}}));
                self.seen.nodes.remove(pod);
                format!("relocate {pod}")
            }
            Step::CancelDrain { server, .. } => {
                (self.truth.running, self.server(server).drained) = (None, false);
                format!("cancel {server}")
            }
            Step::Readmit { server, mark } => {
                assert!(
                    !json!(self.seen.budgets).to_string().contains(server),
                    "{server} may still be evicted"
                );
                let details = self.server(server);
                (details.reserved, details.drained) = (false, details.drained && *mark != Mark::Drained);
                self.mark(server, None);
                format!("readmit {server}")
            }
            Step::Dismiss { member, permission } => {
                self.reserve(member, *permission);
                self.mark(member, Some(Mark::Leaving));
                format!("dismiss {member}")
            }
            Step::Retire { server } => {
                assert!(
                    named(&mut self.seen.pods, server).is_none() && self.server(server).holding.copies == 0
                );
                self.truth.info.members.retain(|member| member.name != *server);
                format!("retire {server}")
            }
            Step::DeleteClaim { claim, .. } => {
                assert!(
                    self.servers().all(|(name, _)| !claim.ends_with(name))
                        || self.claim(claim).status.is_none()
                );
                edit(self.claim(claim), json!({"metadata": {"deletionTimestamp": CREATED}}));
                format!("delete {claim}")
            }
            Step::Restart { pod, permission, .. } => {
                self.reserve(pod, *permission);
                edit(self.pod(pod), json!({"metadata": {"deletionTimestamp": CREATED}}));
                format!("restart {pod}")
            }
            Step::SetLocators(wanted) => {
                (self.truth.quorum.wanted, self.truth.quorum.settled) = (wanted.clone(), false);
                format!("locators {}", wanted.len())
            }
            Step::RestoreRedundancy { loss, .. } => {
                self.start(json!({"kind": "restoreRedundancy"}));
                status.recovered_from = Some(loss.clone());
                "recover".into()
            }
            Step::Rebalance { record, .. } => {
                self.start(json!({"kind": "rebalance"}));
                status.auto_rebalance =
                    Some(AutoRebalanceStatus { operation_id: Some("7".into()), ..record.clone() });
                "rebalance".into()
            }
            Step::Restore { .. } => {
                status.restore.as_mut().unwrap().job = Some(job("running").into());
                "restore".into()
            }
            Step::GrowClaim { .. } if self.is_full => return Err("its class cannot grow"),
            Step::GrowClaim { claim, size } => {
                let size = json!({"storage": size});
                edit(
                    self.claim(claim),
                    json!({"spec": {"resources": {"requests": size}}, "status": {"capacity": size}}),
                );
                format!("grow {claim}")
            }
        };
        self.steps.push(summary);
        self.writes += 1;
        Ok(())
    }

    fn start(&mut self, request: Value) {
        assert!(self.truth.running.replace(operation(request)).is_none(), "two operations at once");
    }

    fn mark(&mut self, member: &str, mark: Option<Mark>) {
        self.writes += 1;
        edit(
            self.claim(&format!("data-{member}")),
            json!({"metadata": {"annotations": {MARK_ANNOTATION: mark.map(Mark::text)}}}),
        );
    }

    fn reserve(&mut self, server: &str, permission: Option<Permission>) {
        let Some(Permission { mark }) = permission else { return };
        assert_eq!(json!(named(&mut self.seen.budgets, "shop-server"))["spec"]["maxUnavailable"], 0);
        assert!(self.obstacles(server).is_empty());
        mark.iter().for_each(|mark| self.mark(server, Some(*mark)));
        self.server(server).reserved = true;
    }

    fn servers(&self) -> impl Iterator<Item = (&String, &ServerDetails)> {
        self.truth.info.members.iter().filter_map(|member| Some((&member.name, member.server.as_ref()?)))
    }

    fn storing(&self) -> impl Iterator<Item = String> {
        let up = self.truth.info.members.iter().filter(|member| member.state == MemberState::Up);
        up.filter(|member| member.server.as_ref().is_some_and(|server| !server.drained))
            .map(|member| member.name.clone())
    }

    fn obstacles(&self, name: &str) -> Vec<StopObstacle> {
        let holds = self.servers().any(|(own, server)| own == name && server.holding.copies > 0);
        let exposed = self.truth.regions.iter().filter(|region| {
            holds
                && (region.copies == Some(1) && self.offloaded.as_deref() != Some(name)
                    || region.lacks_copies())
        });
        exposed
            .map(|region| StopObstacle {
                region: region.path.clone(),
                buckets: 1,
                reason: "it has the last copy".into(),
            })
            .collect()
    }

    fn spread(&mut self) {
        self.offloaded.take_if(|name| {
            self.truth
                .info
                .members
                .iter()
                .any(|member| member.name == *name && !member.server.as_ref().unwrap().reserved)
        });
        for name in self.storing().collect::<Vec<_>>() {
            let holding = &mut self.server(&name).holding;
            (holding.copies, holding.bytes) = (10, 100);
        }
    }
}

pub fn named<'a, K: Resource>(objects: &'a mut [K], name: &str) -> Option<&'a mut K> {
    objects.iter_mut().find(|object| object.name_any() == name)
}

fn put<K: Resource>(objects: &mut Vec<K>, object: K) {
    objects.retain(|other| other.name_any() != object.name_any());
    objects.push(object);
}
