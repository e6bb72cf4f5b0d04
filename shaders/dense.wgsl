// A port is one of the two slots of its link. Streaming flips the parity, so that the ends of the
// link change slots. The ends of a cut link stay where they are, which is half-way bounce-back.
fn dense_slot(lane: u32, cut: u32, parity: u32, even: u32, odd: u32) -> u32 {
    return lane + select(even, odd, parity > cut);
}
