//! Passwords and tokens, which come from the server's environment.

use druzy_peer::catalog::Sink;

/// It has no `Debug` and no `Display`, so it cannot be logged by accident.
pub struct Secret(String);

impl Secret {
    pub fn from_environment(variable: &str) -> Result<Self, String> {
        if !variable.starts_with(Sink::SECRET_PREFIX) {
            return Err(format!("a secret's variable must start with {}", Sink::SECRET_PREFIX));
        }
        // A Secret that was made from a file often ends in a line break.
        let value = std::env::var(variable).unwrap_or_default();
        match value.trim_end_matches(['\r', '\n']) {
            "" => Err(format!("{variable} is not set in the server's environment")),
            value => Ok(Self(value.into())),
        }
    }

    pub fn expose(&self) -> &str {
        &self.0
    }

    /// For what the other side said, which may quote the request.
    pub fn redact(&self, text: &str) -> String {
        text.replace(&self.0, "***")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_variables_with_the_prefix_are_read() {
        let refusal = |variable| Secret::from_environment(variable).err().unwrap();
        assert!(refusal("PATH").contains("must start with DRUZY_SECRET_"));
        assert!(refusal("DRUZY_SECRET_NEVER_SET").contains("DRUZY_SECRET_NEVER_SET is not set"));
    }
}
