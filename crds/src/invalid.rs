use kube::core::ObjectMeta;

pub(crate) const OBJECT_NAME_CEL: &str =
    r"self.matches(r'^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')";

/// Why a resource is refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field}{}{message}", if field.is_empty() { "" } else { ": " })]
pub struct Invalid {
    /// The path to the field at fault, such as `spec.partition.redundantCopies`. Empty for the whole resource.
    pub field: String,
    pub message: String,
}

impl Invalid {
    pub fn new(field: impl Into<String>, message: impl Into<String>) -> Self {
        Self { field: field.into(), message: message.into() }
    }
}

pub(crate) fn require(holds: bool, field: &str, message: &str) -> Result<(), Invalid> {
    if holds { Ok(()) } else { Err(Invalid::new(field, message)) }
}

/// Kubernetes' own rule for object names, so that a file that works without it also works with it.
pub(crate) fn require_object_name(metadata: &ObjectMeta) -> Result<&str, Invalid> {
    let name = metadata.name.as_deref().unwrap_or_default();
    require(!name.is_empty(), "metadata.name", "is required")?;
    require(
        is_object_name(name),
        "metadata.name",
        "must be at most 253 lowercase letters, digits, '-' and '.', and start and end with a letter or digit \
         (a Region can have any other name in spec.name)",
    )?;
    Ok(name)
}

pub(crate) fn is_object_name(name: &str) -> bool {
    name.len() <= 253 && name.split('.').all(is_dns_label)
}

pub(crate) fn is_dns_label(text: &str) -> bool {
    !text.is_empty()
        && !text.starts_with('-')
        && !text.ends_with('-')
        && text.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'))
}
