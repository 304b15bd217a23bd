//! A machine that follows the catalog and sends it requests, as an administrator would. No fault is aimed at it.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use druzy_peer::Tasks;
use druzy_peer::catalog::{
    Answer, Layout, Operation, OperationId, OperationState, RegionConfig, Request, Session, SessionConfig,
    Task, View,
};
use futures::future::join;
use tokio::sync::mpsc;
use tokio::time::sleep;

use crate::cluster::Cluster;
use crate::dice::Dice;
use crate::machine::{Disk, Process, Volume};
use crate::shape::Shape;
use crate::trace::Trace;

const NAME: &str = "operator";
const REVIEW_INTERVAL: Duration = Duration::from_millis(400);

pub struct Operator {
    shared: Rc<Shared>,
    requests: mpsc::UnboundedSender<Request>,
}

#[derive(Default)]
struct Shared {
    session: OnceCell<Session>,
    operations: RefCell<Vec<Operation>>,
    is_tidying: Cell<bool>,
}

impl Operator {
    pub fn start(cluster: &mut Cluster, dice: Dice) -> Self {
        let (requests, mut queue) = mpsc::unbounded_channel::<Request>();
        let operator = Self { shared: Rc::default(), requests };
        let (shared, shape, trace) = (operator.shared.clone(), cluster.shape.clone(), cluster.trace.clone());
        let host = Process::new(
            0,
            shape.members().end,
            cluster.network.clone(),
            (Disk::default(), Volume::new(trace.clone(), Dice::new(0))),
            trace.clone(),
            dice,
        );
        cluster.network.attach(cluster.sim.lookup(NAME));
        cluster.sim.client(NAME, async move {
            let tasks = Tasks::new(Arc::new(host));
            let config = SessionConfig { locators: shape.locator_addresses(), cluster: None };
            let session = shared.session.get_or_init(|| Session::start(&tasks, config));
            let pass_on = async {
                while let Some(request) = queue.recv().await {
                    tasks.spawn(ask(session.clone(), request, trace.clone()));
                }
            };
            join(pass_on, shared.review(session, &shape, &trace)).await;
            Ok(())
        });
        operator
    }

    pub fn view(&self) -> Option<Arc<View>> {
        self.shared.session.get().map(Session::view)
    }

    /// Its effect, if any, shows in the catalog.
    pub fn request(&self, request: Request) {
        self.requests.send(request).ok();
    }

    /// As of the last review.
    pub fn running(&self) -> Option<OperationId> {
        let operations = self.shared.operations.borrow();
        operations.iter().find(|one| one.state == OperationState::Running).map(|one| one.id)
    }

    /// From now on it undoes finished drains, and makes the regions that were held back. It repairs nothing.
    pub fn tidy_up(&self) {
        self.shared.is_tidying.set(true);
    }

    pub fn count_operations(&self, trace: &Trace) {
        for operation in self.shared.operations.borrow().iter() {
            let total = match (operation.state, &operation.task) {
                (OperationState::Succeeded, Task::Rebalance { .. }) => "rebalances finished",
                (OperationState::Succeeded, Task::RestoreRedundancy { .. }) => "restores finished",
                (OperationState::Succeeded, Task::Drain { .. }) => "drains finished",
                (OperationState::Succeeded, _) => "moves finished",
                _ => "operations failed or cancelled",
            };
            trace.count(total, 1);
        }
    }
}

impl Shared {
    async fn review(&self, session: &Session, shape: &Shape, trace: &Trace) {
        loop {
            sleep(REVIEW_INTERVAL).await;
            let Ok(Answer::Operations(operations)) = session.request(Request::ListOperations).await else {
                continue;
            };
            let is_idle = operations.iter().all(|one| one.state != OperationState::Running);
            self.operations.replace(operations);
            if let Some(chore) =
                next_chore(shape, &session.view()).filter(|_| is_idle && self.is_tidying.get())
            {
                ask(session.clone(), chore, trace.clone()).await;
            }
        }
    }
}

fn next_chore(shape: &Shape, view: &View) -> Option<Request> {
    if let Some(drained) = view.servers.values().find(|server| server.drained) {
        return Some(Request::Undrain { server: drained.info.name.clone() });
    }
    let partitioning = view.regions.values().find_map(|region| region.config.layout.partitioning())?;
    (view.regions.len() < shape.regions.len())
        .then(|| Request::ApplyRegions(regions_with(shape, partitioning.redundant_copies)))
}

/// Every region, those that were held back included.
pub fn regions_with(shape: &Shape, redundant_copies: u8) -> Vec<RegionConfig> {
    let mut regions = shape.regions.clone();
    for region in &mut regions {
        if let Layout::Partitioned(partitioning) = &mut region.layout {
            partitioning.redundant_copies = redundant_copies;
        }
    }
    regions
}

async fn ask(session: Session, request: Request, trace: Trace) {
    match session.request(request).await {
        Ok(_) => trace.note(format_args!("the locators agree")),
        Err(refusal) => trace.note(format_args!("the locators refuse: {refusal}")),
    }
}
