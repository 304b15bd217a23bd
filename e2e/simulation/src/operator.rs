//! A machine that follows the catalog and sends it requests, as an administrator would. No fault is aimed at it.

use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use druzy_peer::Tasks;
use druzy_peer::catalog::{Request, Session, SessionConfig, View};
use tokio::sync::mpsc;

use crate::cluster::Cluster;
use crate::dice::Dice;
use crate::machine::{Disk, Process};

const NAME: &str = "operator";

pub struct Operator {
    session: Rc<OnceCell<Session>>,
    requests: mpsc::UnboundedSender<Request>,
}

impl Operator {
    pub fn start(cluster: &mut Cluster, dice: Dice) -> Self {
        let (requests, mut queue) = mpsc::unbounded_channel::<Request>();
        let operator = Self { session: Rc::default(), requests };
        let (shared, trace) = (operator.session.clone(), cluster.trace.clone());
        let (member, locators) = (cluster.shape.members().end, cluster.shape.locator_addresses());
        let host = Process::new(0, member, cluster.network.clone(), Disk::default(), trace.clone(), dice);
        cluster.network.attach(cluster.sim.lookup(NAME));
        cluster.sim.client(NAME, async move {
            let tasks = Tasks::new(Arc::new(host));
            let session =
                shared.get_or_init(|| Session::start(&tasks, SessionConfig { locators, cluster: None }));
            while let Some(request) = queue.recv().await {
                let (session, trace) = (session.clone(), trace.clone());
                tasks.spawn(async move {
                    let answer = session.request(request).await;
                    trace.note(format_args!("the locators answer {answer:?}"));
                });
            }
            Ok(())
        });
        operator
    }

    pub fn view(&self) -> Option<Arc<View>> {
        self.session.get().map(Session::view)
    }

    /// Its effect, if any, shows in the catalog.
    pub fn request(&self, request: Request) {
        self.requests.send(request).ok();
    }
}
