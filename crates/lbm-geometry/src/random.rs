//! Random numbers. They are made here because a seed must give the same ones for ever.

/// The SplitMix64 generator.
pub(crate) struct SplitMix64(pub(crate) u64);

impl SplitMix64 {
    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ (bits >> 31)
    }

    /// A number in `0..1`.
    pub(crate) fn fraction(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1_u64 << 53) as f64
    }
}

/// A number in `0..1` that depends on a cell and a seed alone, and so not on who asks first.
pub fn scatter(cell: [i64; 3], seed: u64) -> f64 {
    let mix = |state: u64, index: i64| SplitMix64(state).bits().wrapping_add(index as u64);
    SplitMix64(cell.into_iter().fold(seed, mix)).fraction()
}
