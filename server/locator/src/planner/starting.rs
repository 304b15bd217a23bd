//! Checks what an operation asks for, and makes the job that the catalog keeps for it.

use std::collections::{BTreeMap, BTreeSet};

use druzy_peer::catalog::{
    BucketId, CopyId, Holding, Layout, Operation, OperationId, OperationState, Refusal, Region, RegionFilter,
    TableId, Task,
};
use druzy_placement::{Aim, FULL_PERCENT, Goal, Misfit};

use super::advance::Count;
use super::problem::Problem;
use super::{ending, plan};
use crate::catalog::{Catalog, Job, Report};
use crate::usage::Sizes;

/// A job that is running, or for a simulation one that has ended. `millis` is Unix time.
pub(crate) fn job_for(
    catalog: &Catalog,
    sizes: &Sizes,
    (nonce, task, operator): (String, Task, Option<String>),
    millis: u64,
) -> Result<Job, Refusal> {
    let mut problem = Problem::new(catalog, sizes);
    let operation = Operation {
        id: OperationId::default(),
        task: task.clone(),
        operator,
        state: OperationState::Running,
        message: None,
        start_millis: millis,
        end_millis: None,
        done: Default::default(),
        remaining: Default::default(),
        members: problem.servers.iter().filter(|server| server.stores).count() as u32,
        regions: BTreeMap::new(),
        redundancy: BTreeMap::new(),
        before: BTreeMap::new(),
        after: BTreeMap::new(),
    };
    let (tables, buckets, needs) = Default::default();
    let mut job = Job { operation, nonce, tables, buckets, needs, reports: 0 };
    match &task {
        Task::Rebalance { regions, .. } => {
            job.tables = select(catalog, regions)?;
            let storing = catalog.view.servers_up().filter(|(_, server)| server.stores());
            job.needs = storing.map(|(copy, server)| (copy, server.info.name.clone())).collect();
        }
        Task::RestoreRedundancy { regions, .. } => job.tables = select(catalog, regions)?,
        Task::MoveBucket { region, bucket, from, to } => {
            job.needs = ends(catalog, from, to)?;
            move_bucket(&problem, &mut job, partitioned(catalog, region)?, *bucket)?;
        }
        Task::MoveData { regions, from, to, percent } => {
            (job.tables, job.needs) = (select(catalog, regions)?, ends(catalog, from, to)?);
            move_data(&problem, &mut job, *percent)?;
        }
        Task::Drain { server } => drain(&mut problem, &mut job, server)?,
    }
    let paths = ending::regions(&catalog.view, &job).map(|region| region.config.path.clone());
    job.operation.regions = paths.map(|path| (path, Default::default())).collect();
    job.operation.before = ending::holdings(&catalog.view, sizes, &job);
    if matches!(task, Task::Rebalance { simulate: true, .. }) {
        simulate(&problem, &mut job);
    }
    Ok(job)
}

fn region<'a>(catalog: &'a Catalog, path: &str) -> Result<&'a Region, Refusal> {
    let path = path.strip_prefix('/').unwrap_or(path);
    let missing = || Refusal::NotFound(format!("there is no region /{path}; `druzy status` lists them"));
    catalog.region_at(path).map(|region| &**region).ok_or_else(missing)
}

fn partitioned<'a>(catalog: &'a Catalog, path: &str) -> Result<&'a Region, Refusal> {
    match region(catalog, path)? {
        Region { config, .. } if config.layout == Layout::Replicated => Err(Refusal::Invalid(format!(
            "/{} is replicated, so every server holds all of it; name a partitioned region",
            config.path
        ))),
        region => Ok(region),
    }
}

fn select(catalog: &Catalog, filter: &RegionFilter) -> Result<BTreeSet<TableId>, Refusal> {
    let included =
        filter.include.iter().map(|path| partitioned(catalog, path)).collect::<Result<Vec<_>, _>>()?;
    let all = catalog.view.declared_regions().filter(|region| region.config.layout != Layout::Replicated);
    let mut tables: BTreeSet<TableId> = match included[..] {
        [] => all.map(|region| region.table).collect(),
        _ => included.iter().map(|region| region.table).collect(),
    };
    for path in &filter.exclude {
        let excluded = region(catalog, path)?;
        if let Some(wanted) = included.iter().find(|region| region.table == excluded.table) {
            return Err(Refusal::Invalid(format!(
                "/{} is included and /{} is excluded, but they have the same buckets; leave one out",
                wanted.config.path, excluded.config.path
            )));
        }
        tables.remove(&excluded.table);
    }
    Ok(tables)
}

fn ends(catalog: &Catalog, from: &str, to: &str) -> Result<Vec<(CopyId, String)>, Refusal> {
    if from == to {
        return Err(Refusal::Invalid(format!(
            "`{from}` is both the source and the target; name two servers"
        )));
    }
    let end = |name: &str| match catalog.known_server(name)? {
        copy if catalog.view.is_up(copy) => Ok((copy, name.to_owned())),
        _ => Err(Refusal::Conflict(format!("server `{name}` is down"))),
    };
    Ok(vec![end(from)?, end(to)?])
}

fn plan_with(problem: &Problem, aim: impl Fn(usize) -> Aim) -> Vec<Goal> {
    let aims: Vec<Aim> = (0..problem.tables.len()).map(aim).collect();
    druzy_placement::plan(&problem.servers, &problem.tables, &aims)
}

fn move_bucket(problem: &Problem, job: &mut Job, region: &Region, index: u32) -> Result<(), Refusal> {
    let (bucket, path) = (BucketId { table: region.table, index }, &region.config.path);
    let Some(assignment) = problem.catalog.view.assignment(bucket) else {
        let last = region.config.layout.buckets() - 1;
        return Err(Refusal::Invalid(format!("/{path} has the buckets 0 to {last}, and no bucket {index}")));
    };
    let (source, from) = &job.needs[0];
    if !assignment.in_sync.contains(source) {
        return Err(Refusal::Conflict(format!("`{from}` has no in-sync copy of bucket {index} of /{path}")));
    }
    job.tables.insert(region.table);
    job.buckets.insert(bucket);
    let goals = plan_with(problem, |table| Aim { moves: plan::moves(problem, job, table), ..Aim::default() });
    ending::refusal(problem, job, &goals).map_or(Ok(()), |reason| Err(Refusal::Conflict(reason)))
}

fn move_data(problem: &Problem, job: &mut Job, percent: f64) -> Result<(), Refusal> {
    if !(percent > 0.0 && percent <= 100.0) {
        return Err(Refusal::Invalid(format!("percent must be above 0 and at most 100, not {percent}")));
    }
    let [(source, from), (target, to)] = &job.needs[..] else { return Ok(()) };
    let ends = problem.place_of(*source).zip(problem.place_of(*target)).ok_or(Refusal::NoLeader)?;
    let included: Vec<bool> = problem.table_ids.iter().map(|table| job.tables.contains(table)).collect();
    let (chosen, is_enough) =
        druzy_placement::choose_share(&problem.servers, &problem.tables, &included, ends, percent / 100.0);
    let hindrance = match &problem.servers[ends.1] {
        target if !target.stores => ending::explain(Misfit::StoresNothing),
        target if target.reserved => ending::explain(Misfit::Reserved),
        _ => "the target has copies of them already, shares a zone or a host with a copy, is outside their pins, or \
              has no room"
            .into(),
    };
    job.operation.message = match (chosen.len(), is_enough) {
        (0, true) => {
            return Err(Refusal::Conflict(format!(
                "{percent}% of what `{from}` holds of these regions is less than a bucket, so nothing would move"
            )));
        }
        (0, false) => {
            return Err(Refusal::Conflict(format!(
                "no bucket can move from `{from}` to `{to}`: {hindrance}"
            )));
        }
        (count, false) => {
            Some(format!("only {count} buckets can move, less than {percent}%. Of the rest, {hindrance}"))
        }
        (_, true) => None,
    };
    job.buckets = chosen.into_iter().map(|(table, index)| problem.bucket_id(table, index)).collect();
    Ok(())
}

fn drain(problem: &mut Problem, job: &mut Job, name: &str) -> Result<(), Refusal> {
    let copy = problem.catalog.known_server(name)?;
    let Some(server) = problem.place_of(copy) else {
        return Err(Refusal::Conflict(format!(
            "server `{name}` is down, so nothing can be moved off it; wait for it, or use `druzy retire`"
        )));
    };
    (job.tables, job.needs) = (problem.table_ids.iter().copied().collect(), vec![(copy, name.into())]);
    problem.servers[server].stores = false;
    let stranded = |problem: &Problem| {
        let goals = plan_with(problem, |_| Aim::default());
        let counts = goals.iter().map(|goal| goal.holders.iter().filter(|one| one.contains(&server)).count());
        let stuck = counts.zip(&problem.regions).filter(|&(count, _)| count > 0);
        stuck.map(|(count, regions)| format!("{count} of /{}", regions[0].config.path)).collect::<Vec<_>>()
    };
    let short_of_room = stranded(problem);
    if short_of_room.is_empty() {
        return Ok(());
    }
    for table in &mut problem.tables {
        table.limits.clear();
        table.buckets.iter_mut().for_each(|bucket| bucket.bytes = 0);
    }
    let (buckets, reason) = match stranded(problem) {
        none if none.is_empty() => (
            short_of_room,
            format!("the other servers would pass {FULL_PERCENT}% of their memory, or a region's localMaxMemory"),
        ),
        ruled_out => (
            ruled_out,
            "too few other servers, zones or hosts that may hold them are up, so data or redundancy would be lost".into(),
        ),
    };
    Err(Refusal::Conflict(format!(
        "server `{name}` cannot be drained, since bucket copies have nowhere to go ({}): {reason}; add a server first",
        buckets.join(", ")
    )))
}

fn simulate(problem: &Problem, job: &mut Job) {
    let is_included = |table: usize| job.tables.contains(&problem.table_ids[table]);
    let aim = |table| if is_included(table) { Aim::rebalance(problem.servers.len()) } else { Aim::default() };
    let mut count = Count { problem, millis: 0, report: Report::default() };
    let mut holdings = vec![Holding::default(); problem.servers.len()];
    for (table, goal) in plan_with(problem, aim).iter().enumerate().filter(|&(table, _)| is_included(table)) {
        for (index, (bucket, after)) in problem.tables[table].buckets.iter().zip(&goal.holders).enumerate() {
            let added: Vec<usize> =
                after.iter().copied().filter(|one| !bucket.in_sync.contains(one)).collect();
            count.tally((table, index), &bucket.in_sync, after, &added, 0);
            for (place, &server) in after.iter().enumerate() {
                let holding = &mut holdings[server];
                holding.bytes = holding.bytes.saturating_add(problem.bytes(table, index));
                holding.copies += 1;
                holding.primaries += u64::from(place == 0);
            }
        }
    }
    let operation = &mut job.operation;
    let servers = problem.catalog.view.servers_up().zip(holdings).filter(|((_, one), _)| !one.info.accessor);
    operation.after = servers.map(|((_, server), holding)| (server.info.name.clone(), holding)).collect();
    operation.regions.extend(count.report.regions);
    operation.done = count.report.done;
    (operation.state, operation.end_millis) = (OperationState::Succeeded, Some(operation.start_millis));
    job.needs.clear();
}
