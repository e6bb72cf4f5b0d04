//! Brings what a stage reads from the ranks that hold it, when it is first needed.

use std::ops::Range;

use super::{Message, Route, Team};
use crate::layout::Sites;
use crate::program::sources;
use crate::{Field, Precision, Scheme, Source, Stage};

/// Data of which some crosses between ranks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cargo {
    /// The ports of the population set with this index, after it has streamed.
    Populations(usize),
    /// A field, after it was written.
    Field(Field),
}

impl Cargo {
    /// What must be up to date before a stage runs.
    pub fn needed_by(stage: &Stage) -> Vec<Self> {
        let written = stage.writes().iter().filter_map(|write| write.0.source());
        let mut needs = Vec::new();
        for source in sources(stage).into_iter().chain(written) {
            let cargo = match source {
                Source::Port { set, .. } => Self::Populations(set),
                Source::Field(field, offset) if offset != [0; 3] => Self::Field(field),
                _ => continue,
            };
            if !needs.contains(&cargo) {
                needs.push(cargo);
            }
        }
        needs
    }
}

/// The data of a back end, as a [`Halo`] reaches it. Values are in the order of the cargo's route.
pub trait HaloStore {
    /// What can go wrong.
    type Error;

    /// Reads the values that leave.
    fn pack(&mut self, cargo: Cargo, values: &mut [f64]) -> Result<(), Self::Error>;

    /// Does the work that needs none of the cargo, while that travels.
    fn meanwhile(&mut self) {}

    /// Writes the values that arrive.
    fn unpack(&mut self, cargo: Cargo, values: &[f64]) -> Result<(), Self::Error>;
}

/// Knows what is out of date, and exchanges it: one message to each neighbouring rank at a time.
pub struct Halo {
    team: Team,
    /// Bytes per value.
    width: usize,
    /// The share of each rank in the route of each population set, and then in that of the fields.
    shares: Vec<Vec<[Range<usize>; 2]>>,
    /// The axes along which each cell that receives a field is reversed.
    reversed: Vec<[bool; 3]>,
    stale: Vec<Cargo>,
    messages: Vec<Message>,
    values: Vec<f64>,
    /// The messages and bytes sent.
    traffic: [u64; 2],
}

impl Halo {
    /// `ports` has the route of each population set.
    pub fn new<'a, P: 'a>(
        team: &Team,
        scheme: &Scheme,
        precision: Precision,
        ports: impl IntoIterator<Item = &'a Route<P>>,
        sites: &Sites,
    ) -> Self {
        let ports = ports.into_iter().map(|route| route.shares.clone());
        let shares: Vec<_> = ports.chain([sites.route().shares.clone()]).collect();
        let is_peer = |&rank: &usize| {
            shares.iter().filter_map(|it| it.get(rank)).flatten().any(|share| !share.is_empty())
        };
        let peers = (0..team.count()).filter(is_peer);
        Self {
            team: team.clone(),
            width: precision.arithmetic_bytes(),
            reversed: sites.route().received.iter().map(|it| it.1).collect(),
            stale: Vec::with_capacity(shares.len() + scheme.fields().len()),
            messages: peers.map(|peer| Message { peer, ..Message::default() }).collect(),
            shares,
            values: Vec::new(),
            traffic: [0; 2],
        }
    }

    /// Notes that a set has streamed or a field was written.
    pub fn outdate(&mut self, cargo: Cargo) {
        if self.team.count() > 1 && !self.stale.contains(&cargo) {
            self.stale.push(cargo);
        }
    }

    /// Whether any of it is out of date.
    pub fn lacks(&self, needs: &[Cargo]) -> bool {
        needs.iter().any(|cargo| self.stale.contains(cargo))
    }

    /// The messages and the bytes that this rank has sent.
    pub fn traffic(&self) -> [u64; 2] {
        self.traffic
    }

    /// Exchanges what is out of date among `needs`; if nothing is, it does not touch `store`.
    /// All ranks must call it.
    pub fn refresh<S: HaloStore>(
        &mut self,
        needs: &[Cargo],
        store: &mut S,
    ) -> Result<(), S::Error> {
        if !self.lacks(needs) {
            return Ok(());
        }
        let Self { team, width, shares, reversed, stale, messages, values, traffic } = self;
        let shares_of = |cargo: Cargo| match cargo {
            Cargo::Populations(set) => &shares[set],
            Cargo::Field(_) => &shares[shares.len() - 1],
        };
        let count = |cargo, side: usize| shares_of(cargo).last().map_or(0, |last| last[side].end);
        let due = || stale.iter().copied().filter(|cargo| needs.contains(cargo));

        for Message { peer, outgoing, incoming } in messages.iter_mut() {
            outgoing.clear();
            incoming.resize(due().map(|it| shares_of(it)[*peer][1].len() * *width).sum(), 0);
        }
        for cargo in due() {
            values.resize(count(cargo, 0), 0.0);
            store.pack(cargo, values)?;
            for Message { peer, outgoing, .. } in messages.iter_mut() {
                encode(&values[shares_of(cargo)[*peer][0].clone()], *width, outgoing);
            }
        }
        for bytes in messages.iter().map(|it| it.outgoing.len() as u64).filter(|&it| it > 0) {
            *traffic = [traffic[0] + 1, traffic[1] + bytes];
        }
        team.exchange(messages, &mut || store.meanwhile());
        // The cargo that came last ends each message.
        for cargo in due().rev() {
            values.resize(count(cargo, 1), 0.0);
            for Message { peer, incoming, .. } in messages.iter_mut() {
                let share = shares_of(cargo)[*peer][1].clone();
                let rest = incoming.len() - share.len() * *width;
                decode(&incoming[rest..], *width, &mut values[share]);
                incoming.truncate(rest);
            }
            if let Cargo::Field(field) = cargo {
                let flipped = values.iter_mut().zip(&*reversed);
                flipped.filter(|it| field.changes_sign(*it.1)).for_each(|it| *it.0 = -*it.0);
            }
            store.unpack(cargo, values)?;
        }
        stale.retain(|cargo| !needs.contains(cargo));
        Ok(())
    }
}

fn encode(values: &[f64], width: usize, bytes: &mut Vec<u8>) {
    match width {
        4 => bytes.extend(values.iter().flat_map(|&value| (value as f32).to_le_bytes())),
        _ => bytes.extend(values.iter().flat_map(|value| value.to_le_bytes())),
    }
}

fn decode(bytes: &[u8], width: usize, values: &mut [f64]) {
    let values = values.iter_mut();
    match width {
        4 => values
            .zip(bytes.as_chunks().0)
            .for_each(|(to, &it)| *to = f32::from_le_bytes(it).into()),
        _ => values.zip(bytes.as_chunks().0).for_each(|(to, &it)| *to = f64::from_le_bytes(it)),
    }
}
