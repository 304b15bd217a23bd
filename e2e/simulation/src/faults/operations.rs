//! What an administrator asks of the cluster, with no regard for the faults around it.

use druzy_peer::catalog::{Layout, RegionFilter, Request, Task, View};

use super::Fault;
use crate::dice::Dice;
use crate::operator::{Operator, regions_with};
use crate::shape::Shape;

/// `None` if the fault does not fit the cluster as it is. The locators may still refuse.
pub fn draw(
    fault: Fault,
    shape: &Shape,
    view: &View,
    operator: &Operator,
    dice: &mut Dice,
) -> Option<Request> {
    let region = view.regions.values().find(|region| region.config.layout != Layout::Replicated)?;
    let (bucket, assignment) =
        dice.pick(view.assignments().filter(|(bucket, _)| bucket.table == region.table))?;
    let name_of = |copy| Some(view.servers.get(copy)?.info.name.clone());
    let from = name_of(dice.pick(&assignment.in_sync)?)?;
    let to =
        dice.pick(view.servers.keys().filter(|copy| !assignment.in_sync.contains(copy))).and_then(name_of);
    let regions = RegionFilter::default();
    let task = match fault {
        Fault::Rebalance => Task::Rebalance { regions, simulate: false },
        Fault::Restore => Task::RestoreRedundancy { regions, reassign_primaries: dice.percent(50) },
        Fault::MoveBucket => {
            Task::MoveBucket { region: region.config.path.clone(), bucket: bucket.index, from, to: to? }
        }
        Fault::MoveData => Task::MoveData { regions, from, to: to?, percent: dice.one_of([50.0, 100.0]) },
        Fault::Drain => match dice.pick(view.servers.values().filter(|server| server.drained)) {
            Some(drained) => return Some(Request::Undrain { server: drained.info.name.clone() }),
            None => Task::Drain { server: from },
        },
        Fault::Cancel => return operator.running().map(Request::CancelOperation),
        Fault::Retire => {
            let idle = view.servers.iter().filter(|&(&copy, server)| server.drained || !view.is_up(copy));
            let server = name_of(dice.pick(idle)?.0)?;
            return Some(Request::Retire { server, force: false, may_return: true });
        }
        _ => {
            let redundant_copies = dice.between(1..=shape.most_redundant_copies()) as u8;
            return Some(Request::ApplyRegions(regions_with(shape, redundant_copies)));
        }
    };
    Some(Request::StartOperation { nonce: dice.number().to_string(), task, operator: None })
}
