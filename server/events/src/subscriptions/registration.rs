//! Registers and unregisters a subscriber's interests and queries. Every call is safe to repeat.

use std::sync::Arc;

use druzy_codec::key_identity;
use druzy_grid::{GridError, Region};
use druzy_oql::ContinuousQuery;
use druzy_peer::catalog::RegionId;

use super::notes::Notes;
use super::rules::{Kind, Rule, Rules};
use super::stream::Stream;
use super::{Interest, InterestOptions, KeyPattern, Result, Subscriber, SubscriptionError};

const MAX_QUERIES_A_SERVER: usize = 100_000;
const MAX_NAME_BYTES: usize = 1024;

impl Subscriber {
    /// On a primary, data that is read after it returns lacks no change that will not be delivered.
    pub async fn register(
        &self,
        region: &Arc<Region>,
        interest: Interest,
        options: InterestOptions,
    ) -> Result<()> {
        let mut rules = rules_of(&interest, options);
        match &interest {
            Interest::AllKeys => {}
            Interest::Regex(pattern) => drop(KeyPattern::new(pattern)?),
            Interest::Keys(keys) => {
                for (rule, key) in rules.iter_mut().zip(keys) {
                    rule.bucket = self.0.hub.grid().bucket_of(region, key)?;
                }
            }
        }
        let region = region.clone();
        self.in_turn(async move |this| this.add(&region, rules).await).await
    }

    pub async fn unregister(&self, region: &Region, interest: Interest, keeps_durable: bool) -> Result<()> {
        let (region, mut rules) = (region.id, rules_of(&interest, InterestOptions::default()));
        self.in_turn(async move |this| {
            this.each_region(|known, held| {
                let is_durable =
                    |rule: &Rule| held.get(rule.kind(), &rule.name).is_some_and(|held| held.is_durable);
                rules.retain(|rule| !(keeps_durable && known.id == region && is_durable(rule)));
            });
            this.remove(region, &rules).await
        })
        .await
    }

    /// It replaces any other query of that name, and restarts a stopped one. Read its results afterwards.
    pub async fn start_query(&self, name: &str, text: &str, is_durable: bool) -> Result<ContinuousQuery> {
        if name.len() > MAX_NAME_BYTES {
            return Err(SubscriptionError::Invalid(format!(
                "a query's name has at most {MAX_NAME_BYTES} bytes"
            )));
        }
        let query = ContinuousQuery::compile(text)?;
        let region = self.0.hub.grid().region(query.region())?;
        let options = InterestOptions { is_durable, invalidates: false };
        let rule = Rule { query: text.into(), ..Rule::new(Kind::Query, name.as_bytes(), options) };
        self.in_turn(async move |this| {
            let known = this.query(&rule.name);
            if known.is_none() && this.0.hub.metrics().queries.get() >= MAX_QUERIES_A_SERVER as i64 {
                let (what, limit) = ("continuous queries on a server", MAX_QUERIES_A_SERVER);
                return Err(SubscriptionError::TooMany { what, limit });
            }
            if let Some((elsewhere, old)) = known.filter(|(id, _)| *id != region.id) {
                this.remove(elsewhere, &[old]).await?;
            }
            this.add(&region, vec![rule]).await
        })
        .await?;
        Ok(query)
    }

    /// What changes while it is stopped is never delivered.
    pub async fn stop_query(&self, name: &str) -> Result<()> {
        let name = name.to_owned();
        self.in_turn(async move |this| {
            let Some((region, rule)) = this.query(name.as_bytes()) else { return Ok(()) };
            let stopped = Rule { is_stopped: true, ..rule };
            match this.stream(region) {
                Some(stream) => stream.replace(stopped).await,
                None => this
                    .0
                    .state
                    .lock()
                    .standby
                    .get_mut(&region)
                    .map_or(Ok(()), |one| one.rules.insert(stopped)),
            }
        })
        .await
    }

    pub async fn close_query(&self, name: &str) -> Result<()> {
        let name = name.to_owned();
        self.in_turn(async move |this| match this.query(name.as_bytes()) {
            Some((region, rule)) => this.remove(region, &[rule]).await,
            None => Ok(()),
        })
        .await
    }

    pub fn durable_queries(&self) -> Vec<String> {
        let mut names = Vec::new();
        self.each_region(|_, rules| {
            names.extend(rules.of(Kind::Query).filter(|rule| rule.is_durable).map(Rule::name_text))
        });
        names
    }

    /// The running ones. For a moment after the subscriber has ended, it still has them.
    pub fn query_names(&self) -> Vec<(Arc<Region>, Arc<str>)> {
        let mut names = Vec::new();
        self.each_region(|region, rules| {
            let running = rules.of(Kind::Query).filter(|rule| !rule.is_stopped);
            names.extend(running.map(|rule| (region.clone(), rule.name_text().into())));
        });
        names
    }

    fn query(&self, name: &[u8]) -> Option<(RegionId, Rule)> {
        let mut found = Vec::new();
        self.each_region(|region, rules| {
            found.extend(rules.get(Kind::Query, name).map(|rule| (region.id, rule.clone())))
        });
        found.pop()
    }

    fn each_region(&self, mut visit: impl FnMut(&Arc<Region>, &Rules)) {
        let state = self.0.state.lock();
        state.standby.values().for_each(|standby| visit(&standby.region, &standby.rules));
        for stream in state.streams.values() {
            visit(stream.relay.backlog.region(), &stream.reading.lock().selector.rules);
        }
    }

    async fn add(&self, region: &Arc<Region>, rules: Vec<Rule>) -> Result<()> {
        let (grid, bytes) = (self.0.hub.grid(), rules.iter().map(Rule::weight).sum::<usize>() as u64);
        if !grid.has_memory_for(bytes) {
            return Err(GridError::RequestTooLarge { bytes }.into());
        }
        if !self.is_primary() {
            return self.stand_by(region, rules);
        }
        if let Some(stream) = self.stream(region.id) {
            return stream.add(rules).await;
        }
        let backlog = grid.subscription_backlog(region).await?;
        let notes = Notes { grid: grid.clone(), backlog, identity: self.0.identity };
        let stream = Stream::new(self, notes, grid.tasks().host().random());
        let added = async {
            stream.open().await?;
            stream.add(rules).await
        }
        .await;
        if added.is_ok() {
            self.0.state.lock().streams.insert(region.id, stream);
            self.0.wake.notify_one();
        } else {
            stream.halt();
            // Or else its cursor expires.
            drop(stream.discard().await);
        }
        added
    }

    async fn remove(&self, region: RegionId, rules: &[Rule]) -> Result<()> {
        if let Some(standby) = self.0.state.lock().standby.get_mut(&region) {
            rules.iter().for_each(|rule| drop(standby.rules.remove(rule.kind(), &rule.name)));
        }
        let Some(stream) = self.stream(region) else { return Ok(()) };
        stream.remove(rules).await?;
        if stream.reading.lock().selector.rules.is_empty() {
            // A region records nothing while it has no cursor.
            self.forget(&stream);
            stream.discard().await?;
        }
        Ok(())
    }
}

fn rules_of(interest: &Interest, options: InterestOptions) -> Vec<Rule> {
    match interest {
        Interest::AllKeys => vec![Rule::new(Kind::AllKeys, &[], options)],
        Interest::Regex(pattern) => vec![Rule::new(Kind::Pattern, pattern.as_bytes(), options)],
        Interest::Keys(keys) => {
            keys.iter().map(|key| Rule::new(Kind::Key, key_identity(key.stored()), options)).collect()
        }
    }
}
