//! The exchange of cut slots by which populations pass periodic faces and mirrors.

use std::ops::Range;

use crate::memory::SharedArray;
use crate::patches::MIN_RUN;
use crate::thread_pool::ThreadPool;

/// The pairs that a stretch has at most, so that threads get even shares.
const MAX_PAIRS: usize = 256;
/// What a stretch costs, as [`ThreadPool::share_out`] counts.
const STRETCH_COST: usize = 32 * MAX_PAIRS;

/// Stretches of a list of pairs, each with whether both its slots follow each other.
pub(crate) struct Swaps(Vec<(Range<usize>, bool)>);

impl Swaps {
    pub(crate) fn new(pairs: &[[usize; 2]]) -> Self {
        let (mut stretches, mut first) = (Vec::<(Range<usize>, bool)>::new(), 0);
        let runs = pairs.chunk_by(|pair, next| pair.map(|slot| slot + 1) == *next);
        for length in runs.flat_map(|run| run.chunks(MAX_PAIRS)).map(<[_]>::len) {
            match stretches.last_mut() {
                Some((last, false)) if length < MIN_RUN && last.len() < MAX_PAIRS => {
                    last.end += length
                }
                _ => stretches.push((first..first + length, length >= MIN_RUN)),
            }
            first += length;
        }
        Self(stretches)
    }

    /// # Safety
    /// `pairs` are those that it was made for. Their slots exist, none is in two pairs, and no other
    /// thread uses any.
    pub(crate) unsafe fn apply<S: Copy + Sync>(
        &self,
        pairs: &[[usize; 2]],
        slots: &SharedArray<S>,
        pool: &ThreadPool,
    ) {
        pool.share_out(self.0.len(), STRETCH_COST, |_, places| {
            let slots = slots.at(0);
            for (stretch, is_run) in &self.0[places] {
                let [a, b] = pairs[stretch.start];
                // SAFETY: the caller's promise.
                unsafe {
                    if *is_run {
                        std::ptr::swap_nonoverlapping(slots.add(a), slots.add(b), stretch.len());
                    } else {
                        pairs[stretch.clone()]
                            .iter()
                            .for_each(|&[a, b]| slots.add(a).swap(slots.add(b)));
                    }
                }
            }
        });
    }
}
