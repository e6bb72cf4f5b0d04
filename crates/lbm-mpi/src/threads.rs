//! Ranks that are threads of one process. They need no MPI, and so let any machine test a split.

use std::sync::Arc;
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};

use lbm_kernel::split::{Communicator, Message, Ranks};

/// A channel to each rank, and one from each.
struct Channels {
    rank: usize,
    to: Vec<Sender<Vec<u8>>>,
    from: Mutex<Vec<Receiver<Vec<u8>>>>,
}

impl Channels {
    fn send(&self, peer: usize, bytes: &[u8]) {
        self.to[peer].send(bytes.into()).expect("the other rank is running");
    }

    fn receive(&self, peer: usize) -> Vec<u8> {
        let from = self.from.lock().expect("one thread talks at a time");
        from[peer].recv().expect("the other rank is running")
    }
}

impl Ranks for Channels {
    fn rank(&self) -> usize {
        self.rank
    }

    fn count(&self) -> usize {
        self.to.len()
    }

    fn share(&self, own: &[u8]) -> Vec<Vec<u8>> {
        (0..self.count()).for_each(|peer| self.send(peer, own));
        (0..self.count()).map(|peer| self.receive(peer)).collect()
    }

    fn exchange(&self, messages: &mut [Message], meanwhile: &mut dyn FnMut()) {
        for message in messages.iter().filter(|message| !message.outgoing.is_empty()) {
            self.send(message.peer, &message.outgoing);
        }
        meanwhile();
        for message in messages.iter_mut().filter(|message| !message.incoming.is_empty()) {
            message.incoming.copy_from_slice(&self.receive(message.peer));
        }
    }
}

/// Does the work on `count` ranks at once, and gives what each returns.
///
/// # Panics
/// If one of them does.
pub fn on_threads<R: Send>(count: usize, work: impl Fn(Communicator) -> R + Sync) -> Vec<R> {
    let mut senders = vec![Vec::new(); count];
    let mut listen = || -> Vec<_> {
        let connect = |senders: &mut Vec<_>| {
            let (sender, receiver) = channel();
            senders.push(sender);
            receiver
        };
        senders.iter_mut().map(connect).collect()
    };
    let receivers: Vec<_> = (0..count).map(|_| listen()).collect();
    std::thread::scope(|scope| {
        let start = |(rank, (to, from))| {
            let communicator =
                Communicator::new(Arc::new(Channels { rank, to, from: Mutex::new(from) }));
            let work = &work;
            scope.spawn(move || work(communicator))
        };
        let ranks: Vec<_> = senders.into_iter().zip(receivers).enumerate().map(start).collect();
        let join = |rank: std::thread::ScopedJoinHandle<'_, R>| {
            rank.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        ranks.into_iter().map(join).collect()
    })
}
