//! What Kubernetes and the cluster do by themselves between two passes.

use druzy_crds::management::{MemberState, Role};
use druzy_crds::operations::OperationRequest;
use k8s_openapi::api::core::v1::{PersistentVolumeClaim, Pod};
use k8s_openapi::jiff::SignedDuration;
use kube::ResourceExt;
use serde_json::{Value, from_value, json};

use super::{BROKEN_IMAGE, Model, named};
use crate::cluster::pool::replicas_of;
use crate::cluster::seat::{is_ready, is_staying};
use crate::fixtures::{edit, member};
use crate::inventory::LiveRegion;
use crate::names::MARK_ANNOTATION;

impl Model {
    pub(super) fn move_on(&mut self) {
        self.seen.now += SignedDuration::from_secs(1);
        self.advance_operation();
        self.start_pods();
        self.remove_pods();
        self.make_pods();
        let pods = &self.seen.pods;
        self.seen.claims.retain(|claim| {
            is_staying(claim)
                || claim.status.is_some()
                    && pods.iter().any(|pod| claim.name_any().ends_with(&pod.name_any()))
        });
        let quorum = &mut self.truth.quorum;
        if quorum
            .wanted
            .iter()
            .all(|address| pods.iter().any(|pod| address.starts_with(&pod.name_any()) && is_ready(pod)))
        {
            (quorum.voters, quorum.settled) = (quorum.wanted.clone(), true);
        }
    }

    /// Each takes two moves.
    fn advance_operation(&mut self) {
        let Some(running) = &mut self.truth.running else { return };
        if std::mem::take(&mut running.progress.transfers_remaining) > 0 {
            return;
        }
        match self.truth.running.take().unwrap().request {
            OperationRequest::Drain { server } => self.server(&server).holding = Default::default(),
            OperationRequest::MoveData { from, .. } => self.offloaded = Some(from),
            OperationRequest::Rebalance { .. } => self.spread(),
            _ => self.set_missing_copies(0),
        }
    }

    fn start_pods(&mut self) {
        for pod in self.seen.pods.clone().iter().filter(|pod| pod.status.is_none() && is_staying(*pod)) {
            let (name, container) = (pod.name_any(), &pod.spec.as_ref().unwrap().containers[0]);
            let has_volumes = self
                .seen
                .claims
                .iter()
                .all(|claim| !claim.name_any().ends_with(&name) || claim.status.is_some());
            if container.image.as_deref() == Some(BROKEN_IMAGE) || !has_volumes {
                continue;
            }
            let status = json!({
                "name": container.name, "image": "", "imageID": "", "ready": true, "restartCount": 0,
                "state": {"running": {"startedAt": self.seen.now.to_string()}},
            });
            edit(
                self.pod(&name),
                json!({"status": {"conditions": [{"type": "Ready", "status": "True"}], "containerStatuses": [status]}}),
            );
            if self.truth.info.members.iter().all(|member| member.name != name) {
                let role = if container.name == "server" { Role::Server } else { Role::Locator };
                self.truth.info.members.push(member(role, &name));
            }
            self.member(&name).state = MemberState::Up;
            if let Some(server) = &mut self.member(&name).server {
                server.reserved = false;
                let takes_copies = !server.drained && self.truth.regions.iter().any(LiveRegion::lacks_copies);
                if takes_copies {
                    self.server(&name).holding.copies = 10;
                    self.set_missing_copies(0);
                }
            }
        }
    }

    fn remove_pods(&mut self) {
        for pod in self.seen.pods.clone() {
            let name = pod.name_any();
            let (set, ordinal) = name.rsplit_once('-').unwrap();
            let is_surplus = named(&mut self.seen.stateful_sets, set)
                .is_some_and(|set| replicas_of(set) <= ordinal.parse().unwrap());
            if is_staying(&pod) && !is_surplus {
                continue;
            }
            self.seen.pods.retain(|pod| pod.name_any() != name);
            if name.contains("locator") {
                let votes = self.truth.quorum.voters.iter().any(|address| address.starts_with(&name));
                assert!(!(votes && is_surplus), "{name} is removed while it votes");
                let others_are_up =
                    self.seen.pods.iter().filter(|pod| pod.name_any().contains("locator")).all(is_ready);
                assert!(
                    others_are_up || is_surplus || pod.status.is_none(),
                    "{name} stops while another locator is down"
                );
            } else if self
                .truth
                .info
                .members
                .iter()
                .any(|member| member.name == name && member.state == MemberState::Up)
            {
                assert!(self.obstacles(&name).is_empty(), "{name} stops with the last copy of a bucket");
                self.lose(&name);
            }
        }
    }

    fn make_pods(&mut self) {
        for set in self.seen.stateful_sets.clone() {
            let spec = set.spec.as_ref().unwrap();
            for name in (0..replicas_of(&set)).map(|ordinal| format!("{}-{ordinal}", set.name_any())) {
                let templates = spec.volume_claim_templates.iter().flatten();
                let volumes: Vec<_> =
                    templates.clone().map(|template| json!({"name": template.name_any()})).collect();
                let live = json!(named(&mut self.seen.pods, &name));
                let is_new = live.is_null();
                // Kubernetes tries to add the volume to the pod, fails, and goes no further.
                if !is_new
                    && volumes
                        .iter()
                        .any(|volume| !live["spec"]["volumes"].as_array().unwrap().contains(volume))
                {
                    break;
                }
                for template in templates.filter(|_| is_new) {
                    self.make_claim(template, &name, json!(spec.selector.match_labels));
                }
                if is_new {
                    self.made += 1;
                    let mut pod: Pod = from_value(json!(spec.template)).unwrap();
                    edit(
                        &mut pod,
                        json!({"metadata": {"name": name, "uid": self.made.to_string()}, "spec": {"nodeName": name, "volumes": volumes}}),
                    );
                    self.seen.pods.push(pod);
                }
            }
        }
    }

    fn make_claim(&mut self, template: &PersistentVolumeClaim, pod: &str, labels: Value) {
        let name = format!("{}-{pod}", template.name_any());
        if let Some(claim) = named(&mut self.seen.claims, &name) {
            let is_leaving = claim.annotations().get(MARK_ANNOTATION).is_some_and(|mark| mark == "leaving");
            return assert!(is_staying(claim) && !is_leaving, "{pod} starts on a volume that was given up");
        }
        let mut claim = template.clone();
        edit(
            &mut claim,
            json!({"metadata": {"name": name, "labels": labels, "creationTimestamp": self.seen.now.to_string()}}),
        );
        let spec = json!(template.spec);
        if spec["storageClassName"] != "misspelt" {
            edit(
                &mut claim,
                json!({"spec": {"volumeName": name}, "status": {"capacity": spec["resources"]["requests"]}}),
            );
        }
        self.seen.claims.push(claim);
    }
}
