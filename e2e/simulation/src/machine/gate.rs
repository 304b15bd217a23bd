//! Stops all of a process's tasks between any two polls, while its clocks run on.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use parking_lot::Mutex;

use crate::dice::Dice;

/// How often a ready task lets the others go first, so that they do not always run in the order of their waking.
const YIELD_PERCENT: u32 = 10;

#[derive(Clone)]
pub struct Gate(Arc<Mutex<State>>);

struct State {
    /// `None` while the process runs freely.
    polls_left: Option<usize>,
    parked: Vec<Waker>,
    dice: Dice,
}

impl Gate {
    pub fn new(dice: Dice) -> Self {
        Self(Arc::new(Mutex::new(State { polls_left: None, parked: Vec::new(), dice })))
    }

    pub async fn guard<T>(self, task: impl Future<Output = T>) -> T {
        let mut task = pin!(task);
        poll_fn(|context| if self.admits(context) { task.as_mut().poll(context) } else { Poll::Pending })
            .await
    }

    fn admits(&self, context: &Context<'_>) -> bool {
        let mut state = self.0.lock();
        if state.polls_left == Some(0) {
            state.parked.push(context.waker().clone());
            return false;
        }
        if state.dice.percent(YIELD_PERCENT) {
            context.waker().wake_by_ref();
            return false;
        }
        state.polls_left = state.polls_left.map(|polls| polls - 1);
        true
    }

    pub fn close_after(&self, polls: usize) {
        let mut state = self.0.lock();
        state.polls_left = Some(state.polls_left.map_or(polls, |left| left.min(polls)));
    }

    pub fn is_closed(&self) -> bool {
        self.0.lock().polls_left == Some(0)
    }

    pub fn open(&self) {
        let State { polls_left, parked, dice } = &mut *self.0.lock();
        *polls_left = None;
        dice.shuffle(parked);
        parked.drain(..).for_each(Waker::wake);
    }
}
