//! The ranks of MPI's world.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use lbm_kernel::BackendError;
use lbm_kernel::split::{Communicator, Message, Ranks};
use mpi::Threading;
use mpi::datatype::PartitionMut;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives, Destination, Source};

use crate::{Launch, Session};

/// MPI counts in 32 bits, so longer data goes in parts.
const MAX_MESSAGE_BYTES: usize = 1 << 30;

struct World {
    rank: usize,
    count: usize,
}

static HAS_JOINED: AtomicBool = AtomicBool::new(false);

/// MPI, from its start to its end.
pub(crate) struct Universe {
    _running: mpi::environment::Universe,
}

impl Drop for Universe {
    fn drop(&mut self) {
        HAS_JOINED.store(false, Ordering::SeqCst);
    }
}

/// Returns only if MPI is not running.
pub(crate) fn abort(code: i32) {
    if HAS_JOINED.load(Ordering::SeqCst) {
        SimpleCommunicator::world().abort(code);
    }
}

pub(crate) fn join(launch: Launch) -> Result<Session, BackendError> {
    // Steps run on a thread of the back end's pool.
    let (universe, threading) = mpi::initialize_with_threading(Threading::Serialized)
        .ok_or_else(|| BackendError::Failed("MPI has been started already".into()))?;
    let (rank, count) = (universe.world().rank() as usize, universe.world().size() as usize);
    if threading < Threading::Serialized {
        let message = "this MPI library cannot be called from a second thread; use another";
        return Err(BackendError::Unsupported(message.into()));
    }
    if (launch.count != 0 && count != launch.count) || launch.rank >= count {
        return Err(BackendError::Unsupported(format!(
            "{} ranks were started, but MPI knows of {count}; start lbm with the launcher of the \
             MPI library that it was built with",
            if launch.count == 0 { "several".into() } else { launch.count.to_string() }
        )));
    }
    HAS_JOINED.store(true, Ordering::SeqCst);
    let communicator = Communicator::new(Arc::new(World { rank, count }));
    Ok(Session { communicator, _universe: Universe { _running: universe } })
}

impl Ranks for World {
    fn rank(&self) -> usize {
        self.rank
    }

    fn count(&self) -> usize {
        self.count
    }

    fn share(&self, own: &[u8]) -> Vec<Vec<u8>> {
        let (world, mut lengths) = (SimpleCommunicator::world(), vec![0_u64; self.count]);
        world.all_gather_into(&(own.len() as u64), &mut lengths[..]);
        let (mut all, part) = (vec![Vec::new(); self.count], MAX_MESSAGE_BYTES / self.count);
        for first in (0..lengths.iter().copied().max().unwrap_or(0) as usize).step_by(part) {
            let count = |&length: &u64| (length as usize).saturating_sub(first).min(part) as i32;
            let counts: Vec<i32> = lengths.iter().map(count).collect();
            let starts: Vec<i32> = counts
                .iter()
                .scan(0, |end, count| Some(std::mem::replace(end, *end + count)))
                .collect();
            let mut bytes = vec![0_u8; counts.iter().sum::<i32>() as usize];
            let own = &own[first.min(own.len())..][..counts[self.rank] as usize];
            let mut partition = PartitionMut::new(&mut bytes[..], &counts[..], &starts[..]);
            world.all_gather_varcount_into(own, &mut partition);
            for ((all, start), count) in all.iter_mut().zip(starts).zip(counts) {
                all.extend_from_slice(&bytes[start as usize..][..count as usize]);
            }
        }
        all
    }

    fn exchange(&self, messages: &mut [Message], meanwhile: &mut dyn FnMut()) {
        let world = SimpleCommunicator::world();
        mpi::request::scope(|scope| {
            let (mut receives, mut sends) = (Vec::new(), Vec::new());
            for Message { peer, outgoing, incoming } in messages {
                let peer = world.process_at_rank(*peer as i32);
                let parts = incoming.chunks_mut(MAX_MESSAGE_BYTES);
                receives.extend(parts.map(|part| peer.immediate_receive_into(scope, part)));
                sends.extend(
                    outgoing.chunks(MAX_MESSAGE_BYTES).map(|part| peer.immediate_send(scope, part)),
                );
            }
            meanwhile();
            receives.into_iter().chain(sends).for_each(|request| request.wait_without_status());
        });
    }
}
