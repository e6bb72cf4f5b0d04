//! A set of indices that can number its members.

/// A bit per index, with a running count that makes [`Self::rank`] a constant-time operation.
#[derive(Clone, Debug)]
pub(crate) struct RankedBits {
    words: Vec<u64>,
    /// Members before each word, and the total at the end.
    before: Vec<usize>,
}

impl RankedBits {
    pub(crate) fn from_words(words: Vec<u64>) -> Self {
        let mut before = Vec::with_capacity(words.len() + 1);
        let mut total = 0;
        before.push(0);
        for word in &words {
            total += word.count_ones() as usize;
            before.push(total);
        }
        Self { words, before }
    }

    pub(crate) fn from_members(limit: usize, members: impl IntoIterator<Item = usize>) -> Self {
        let mut words = vec![0; limit.div_ceil(64)];
        for index in members {
            words[index / 64] |= 1 << (index % 64);
        }
        Self::from_words(words)
    }

    #[inline]
    pub(crate) fn contains(&self, index: usize) -> bool {
        self.words[index / 64] >> (index % 64) & 1 == 1
    }

    pub(crate) fn count(&self) -> usize {
        self.before[self.words.len()]
    }

    /// The number of members below `index`.
    #[inline]
    pub(crate) fn rank(&self, index: usize) -> usize {
        let word = self.words.get(index / 64).copied().unwrap_or(0);
        let below = word & ((1 << (index % 64)) - 1);
        self.before[(index / 64).min(self.words.len())] + below.count_ones() as usize
    }

    /// The members in order, starting with the one of rank `first`.
    pub(crate) fn members_from(&self, first: usize) -> impl Iterator<Item = usize> + '_ {
        let start = self.before.partition_point(|&count| count <= first) - 1;
        ones(&self.words[start..]).skip(first - self.before[start]).map(move |bit| start * 64 + bit)
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.words[..]) + size_of_val(&self.before[..])
    }
}

/// The positions of the set bits, in order.
#[inline]
pub(crate) fn ones(words: &[u64]) -> impl Iterator<Item = usize> + '_ {
    words.iter().enumerate().flat_map(|(index, &word)| {
        let mut left = word;
        std::iter::from_fn(move || {
            let bit = (left != 0).then(|| index * 64 + left.trailing_zeros() as usize);
            left &= left.wrapping_sub(1);
            bit
        })
    })
}
