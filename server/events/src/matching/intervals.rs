//! Finds the intervals that contain a point, in time that grows with the number found.

use std::ops::Range;

/// A search tree laid out in order of start: the middle of each slice is its root.
pub(super) struct Intervals<Point, T>(Vec<Interval<Point, T>>);

struct Interval<Point, T> {
    span: Range<Point>,
    /// The greatest end in the slice that this is the root of.
    reach: Point,
    item: T,
}

impl<Point: Ord + Clone, T> FromIterator<(Range<Point>, T)> for Intervals<Point, T> {
    fn from_iter<I: IntoIterator<Item = (Range<Point>, T)>>(items: I) -> Self {
        let interval = |(span, item): (Range<Point>, T)| Interval { reach: span.end.clone(), span, item };
        let mut all: Vec<_> = items.into_iter().map(interval).collect();
        all.sort_by(|a, b| a.span.start.cmp(&b.span.start));
        set_reach(&mut all);
        Self(all)
    }
}

fn set_reach<Point: Ord + Clone, T>(slice: &mut [Interval<Point, T>]) -> Option<&Point> {
    let (before, rest) = slice.split_at_mut(slice.len() / 2);
    let (root, after) = rest.split_first_mut()?;
    if let Some(reach) = set_reach(before).max(set_reach(after)).filter(|reach| **reach > root.reach) {
        root.reach = reach.clone();
    }
    Some(&root.reach)
}

impl<Point: Ord, T> Intervals<Point, T> {
    pub fn containing<'a>(&'a self, point: &Point, visit: &mut impl FnMut(&'a T)) {
        search(&self.0, point, visit);
    }
}

fn search<'a, Point: Ord, T>(slice: &'a [Interval<Point, T>], point: &Point, visit: &mut impl FnMut(&'a T)) {
    let (before, rest) = slice.split_at(slice.len() / 2);
    let Some((root, after)) = rest.split_first().filter(|(root, _)| root.reach > *point) else { return };
    search(before, point, visit);
    if root.span.start <= *point {
        if *point < root.span.end {
            visit(&root.item);
        }
        search(after, point, visit);
    }
}
