// The open ports of a link follow each other in node order, and so do its cut ports. `cuts` has a
// bit for each of 32 lanes, and `before` counts the cut ports of all earlier lanes.
fn sparse_slot(lane: u32, cuts: u32, before: u32, first_open: u32, first_cut: u32) -> u32 {
    let bit = 1u << (lane % 32u);
    let rank = before + countOneBits(cuts & (bit - 1u));
    return select(first_open + lane - rank, first_cut + rank, (cuts & bit) != 0u);
}
