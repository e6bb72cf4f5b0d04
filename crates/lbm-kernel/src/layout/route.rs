//! Which values a rank sends to each other rank, and where those that it receives go.

use std::ops::Range;

use rayon::prelude::*;

use crate::layout::{Lanes, TILE};
use crate::threads::install;
use crate::{BackendError, Cell, Domain, PopulationSet};

/// The places that values leave from and arrive at, grouped by rank.
#[derive(Clone, Debug)]
pub struct Route<S, R = S> {
    /// Where the values that leave are.
    pub sent: Vec<S>,
    /// Where those that arrive go.
    pub received: Vec<R>,
    /// The share of each rank in both.
    pub(super) shares: Vec<[Range<usize>; 2]>,
}

impl<S, R> Default for Route<S, R> {
    fn default() -> Self {
        Self { sent: Vec::new(), received: Vec::new(), shares: Vec::new() }
    }
}

impl<S, R> Route<S, R> {
    /// Asks the ranks that hold them for values. Each wish has the place that the value is to go to,
    /// a cell, and a number that says which of the cell's values is meant. The cell's rank finds
    /// its place with `locate`, or declines. All ranks must call it.
    pub(crate) fn negotiate(
        domain: &Domain,
        wishes: impl IntoIterator<Item = (R, Cell, usize)>,
        locate: impl Fn(Cell, usize) -> Option<S>,
    ) -> Result<Self, BackendError> {
        let (team, mut route) = (domain.team(), Self::default());
        if team.count() == 1 {
            return Ok(route);
        }
        let mut requests = vec![Vec::new(); team.count()];
        let mut places: Vec<Vec<R>> = requests.iter().map(|_| Vec::new()).collect();
        for (place, cell, which) in wishes {
            let rank = domain.rank_of(cell);
            let words = cell.into_iter().chain([which as i64]);
            requests[rank].extend(words.flat_map(i64::to_le_bytes));
            places[rank].push(place);
        }
        let mut answers = Vec::new();
        for requests in team.deliver(requests)? {
            let first = route.sent.len();
            let answer = |request: &[[u8; 8]; 4]| {
                let [x, y, z, which] = request.map(i64::from_le_bytes);
                u8::from(locate([x, y, z], which as usize).map(|it| route.sent.push(it)).is_some())
            };
            answers.push(requests.as_chunks().0.as_chunks().0.iter().map(answer).collect());
            route.shares.push([first..route.sent.len(), 0..0]);
        }
        for (rank, (places, answers)) in places.into_iter().zip(team.deliver(answers)?).enumerate()
        {
            let first = route.received.len();
            route
                .received
                .extend(places.into_iter().zip(answers).filter(|it| it.1 == 1).map(|it| it.0));
            route.shares[rank][1] = first..route.received.len();
        }
        Ok(route)
    }

    /// The same route with its places in other terms.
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
        let wishes_of = |tile: usize| {
            let mut wishes = Vec::new();
            lanes.for_each_node(tile, |lane, cell| {
                for (link, &offset) in set.links().iter().enumerate().filter(|_| !is_interior(cell))
                {
                    let far_end = domain.follow(cell, offset).filter(|it| !domain.holds_node(it.0));
                    wishes.extend(far_end.and_then(|(arrival, moving)| {
                        Some(([tile * TILE + lane, link], arrival, set.link(moving.map(|it| -it))?))
                    }));
                }
            });
            wishes
        };
        let tiles = if domain.is_split() { lanes.tile_count() } else { 0 };
        let wishes: Vec<_> =
            install(|| (0..tiles).into_par_iter().flat_map_iter(wishes_of).collect());
        Self::negotiate(domain, wishes, |cell, link| Some([lanes.lane(cell)?, link]))
    }
}
