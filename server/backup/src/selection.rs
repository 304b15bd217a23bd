//! The regions that a job is about.

use druzy_crds::backups::JobRequest;

use crate::Error;

pub struct Selection<'a> {
    include: Vec<&'a str>,
    exclude: Vec<&'a str>,
}

impl<'a> Selection<'a> {
    /// A misspelt path is refused, since it would leave data out in silence. `owner` has the `known` regions.
    pub fn new(request: &'a JobRequest, known: &[&str], owner: &str) -> Result<Self, Error> {
        let paths = |given: &'a [String]| given.iter().map(|path| path.trim_start_matches('/')).collect();
        let selection =
            Self { include: paths(&request.include_regions), exclude: paths(&request.exclude_regions) };
        match selection.include.iter().chain(&selection.exclude).find(|path| !known.contains(path)) {
            Some(path) => Err(Error::NotFound(format!("{owner} has no region /{path}"))),
            None => Ok(selection),
        }
    }

    pub fn has(&self, path: &str) -> bool {
        (self.include.is_empty() || self.include.contains(&path)) && !self.exclude.contains(&path)
    }
}
