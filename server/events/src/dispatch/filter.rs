//! A queue's OQL condition.

use druzy_grid::{Grid, form_of};
use druzy_oql::{Condition, QueryError, Row};
use druzy_peer::data::Event;

pub struct Filter(Option<Condition>);

impl Filter {
    pub fn compile(text: Option<&str>) -> Result<Self, String> {
        let condition = text.map(Condition::compile).transpose();
        condition.map(Self).map_err(|error| format!("the filter cannot be used: {error}"))
    }

    /// An event with no value, such as a destroy, always passes.
    pub fn passes(&self, event: &Event, grid: &Grid) -> Result<bool, QueryError> {
        let (Some(condition), Some(value)) = (&self.0, &event.value) else { return Ok(true) };
        condition.test(&Row::new(&event.key, form_of(value), &value.bytes)?, grid)
    }
}
