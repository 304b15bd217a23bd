//! Operations as text.

use druzy_crds::operations::{
    Figures, Holding, MemberResult, Operation, OperationRequest, Progress, RegionResult,
};

use super::text::{size, table};

fn title(request: &OperationRequest) -> String {
    match request {
        OperationRequest::Rebalance { simulate: true, .. } => "simulated rebalance".into(),
        OperationRequest::Rebalance { .. } => "rebalance".into(),
        OperationRequest::RestoreRedundancy { .. } => "restore of redundancy".into(),
        OperationRequest::MoveBucket { region, bucket, from, to, .. } => {
            let (bucket, region) = (bucket.unwrap_or_default(), region.trim_start_matches('/'));
            format!("move of bucket {bucket} of /{region} from {from} to {to}")
        }
        OperationRequest::MoveData { from, to, percent, .. } => {
            format!("move of {percent}% from {from} to {to}")
        }
        OperationRequest::Drain { server } => format!("drain of {server}"),
    }
}

pub fn progress(progress: &Progress) -> String {
    let Progress { transfers_done, bytes_done, transfers_remaining, bytes_remaining } = *progress;
    let transfers = transfers_done.saturating_add(transfers_remaining);
    let bytes = size(bytes_done.saturating_add(bytes_remaining));
    format!("{transfers_done} of {transfers} transfers, {} of {bytes}", size(bytes_done))
}

pub fn headline(operation: &Operation) -> String {
    format!("operation {} ({}): {}", operation.id, title(&operation.request), operation.state)
}

pub fn list(operations: &[Operation]) -> String {
    let row = |one: &Operation| {
        [
            one.id.clone(),
            title(&one.request),
            one.state.to_string(),
            one.start_time.clone(),
            progress(&one.progress),
        ]
    };
    table(["ID", "OPERATION", "STATE", "STARTED", "PROGRESS"], operations.iter().map(row))
}

pub fn details(operation: &Operation) -> String {
    let mut parts = vec![format!("{}, {}", headline(operation), progress(&operation.progress))];
    parts.extend(operation.message.clone());
    if !operation.regions.is_empty() {
        let region = |one: &RegionResult| figures(format!("/{}", one.region), &one.figures);
        let rows = operation.regions.iter().map(region).chain([figures("total".into(), &operation.total)]);
        parts.push(table(["REGION", "CREATED", "MOVED", "REMOVED", "PRIMARIES MOVED"], rows));
    }
    let redundancy = operation.regions.iter().filter_map(|one| {
        let found = one.redundancy.as_ref()?;
        let verdict = found.reason.clone().unwrap_or_else(|| "satisfied".into());
        Some([format!("/{}", one.region), format!("{} of {}", found.actual, found.configured), verdict])
    });
    if redundancy.clone().next().is_some() {
        parts.push(table(["REGION", "REDUNDANT COPIES", "REDUNDANCY"], redundancy));
    }
    if operation.members.iter().any(|member| member.after.is_some()) {
        parts.push(table(["SERVER", "BYTES", "COPIES", "PRIMARIES"], operation.members.iter().map(member)));
    }
    parts.join("\n\n")
}

fn figures(label: String, figures: &Figures) -> [String; 5] {
    let copies =
        |count: u64, bytes| if count == 0 { "0".into() } else { format!("{count} ({})", size(bytes)) };
    [
        label,
        copies(figures.bucket_creates, figures.bucket_create_bytes),
        copies(figures.bucket_transfers, figures.bucket_transfer_bytes),
        copies(figures.bucket_removes, figures.bucket_remove_bytes),
        figures.primary_transfers.to_string(),
    ]
}

fn member(member: &MemberResult) -> [String; 4] {
    let change = |show: fn(Holding) -> String| {
        [member.before, member.after].map(|holding| holding.map_or("none".into(), show)).join(" -> ")
    };
    [
        member.name.clone(),
        change(|holding| size(holding.bytes)),
        change(|holding| holding.copies.to_string()),
        change(|holding| holding.primaries.to_string()),
    ]
}
