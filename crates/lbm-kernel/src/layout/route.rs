//! Which values a rank sends to each other rank, and where those that it receives go.

use std::ops::Range;

use rayon::prelude::*;

use super::{Lanes, TILE};
use crate::threads::install;
use crate::{BackendError, Cell, Domain, PopulationSet};

/// The places that values leave from and arrive at, grouped by rank.
#[derive(Clone, Debug)]
pub struct Route<S, R = S> {
    /// Where the values that leave are.
    pub sent: Vec<S>,
    /// Where the values that arrive go.
    pub received: Vec<R>,
    /// The share of each rank in `sent` and in `received`.
    pub(crate) shares: Vec<[Range<usize>; 2]>,
}

impl<S, R> Default for Route<S, R> {
    fn default() -> Self {
        Self { sent: Vec::new(), received: Vec::new(), shares: Vec::new() }
    }
}

impl<S, R> Route<S, R> {
    /// Asks the ranks that hold them for values. Each of `wanted` has the place that it goes to,
    /// a cell, and a number that says which of the cell's values is meant. The cell's rank finds
    /// its place with `locate`, or declines. All ranks must call it.
    pub(crate) fn negotiate(
        domain: &Domain,
        wanted: impl IntoIterator<Item = (R, Cell, usize)>,
        locate: impl Fn(Cell, usize) -> Option<S>,
    ) -> Result<Self, BackendError> {
        let (communicator, mut route) = (domain.communicator(), Self::default());
        if communicator.count() == 1 {
            return Ok(route);
        }
        let mut requests = vec![Vec::new(); communicator.count()];
        let mut places: Vec<Vec<R>> = requests.iter().map(|_| Vec::new()).collect();
        for (place, cell, which) in wanted {
            let rank = domain.rank_of(cell);
            let words = cell.into_iter().chain([which as i64]);
            requests[rank].extend(words.flat_map(i64::to_le_bytes));
            places[rank].push(place);
        }
        let mut answers = Vec::new();
        for requests in communicator.deliver(requests)? {
            let first = route.sent.len();
            let answer = |request: &[[u8; 8]; 4]| {
                let [x, y, z, which] = request.map(i64::from_le_bytes);
                u8::from(locate([x, y, z], which as usize).map(|it| route.sent.push(it)).is_some())
            };
            answers.push(requests.as_chunks().0.as_chunks().0.iter().map(answer).collect());
            route.shares.push([first..route.sent.len(), 0..0]);
        }
        for (rank, (places, answers)) in
            places.into_iter().zip(communicator.deliver(answers)?).enumerate()
        {
            let first = route.received.len();
            let granted = places.into_iter().zip(answers).filter(|&(_, answer)| answer == 1);
            route.received.extend(granted.map(|(place, _)| place));
            route.shares[rank][1] = first..route.received.len();
        }
        Ok(route)
    }

    /// This route with its places in other terms.
    pub fn map<A, B>(&self, sent: impl Fn(&S) -> A, received: impl Fn(&R) -> B) -> Route<A, B> {
        Route {
            sent: self.sent.iter().map(sent).collect(),
            received: self.received.iter().map(received).collect(),
            shares: self.shares.clone(),
        }
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.sent[..]) + size_of_val(&self.received[..])
    }
}

impl Route<[usize; 2]> {
    /// The lane and link of the ports whose other end is another rank's. Streaming exchanges their
    /// contents. All ranks must call it.
    pub fn of_ports(lanes: &Lanes, set: &PopulationSet) -> Result<Self, BackendError> {
        let domain = lanes.domain();
        let is_interior = domain.interior(set.links());
        let wanted_by = |tile: usize| {
            let mut wanted = Vec::new();
            lanes.for_each_node(tile, |lane, cell| {
                if is_interior(cell) {
                    return;
                }
                for (link, &offset) in set.links().iter().enumerate() {
                    let far_end = domain
                        .follow(cell, offset)
                        .filter(|&(arrival, _)| !domain.holds_node(arrival));
                    wanted.extend(far_end.and_then(|(arrival, moving)| {
                        Some(([tile * TILE + lane, link], arrival, set.link(moving.map(|it| -it))?))
                    }));
                }
            });
            wanted
        };
        let tiles = if domain.is_split() { lanes.tile_count() } else { 0 };
        let wanted: Vec<_> =
            install(|| (0..tiles).into_par_iter().flat_map_iter(wanted_by).collect());
        Self::negotiate(domain, wanted, |cell, link| Some([lanes.lane(cell)?, link]))
    }
}
