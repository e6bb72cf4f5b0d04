// Takes a pair of populations through a periodic face or a mirror. No slot is in two pairs.
fn update(pair: u32) {
    let buffers = entry(pair, 2u);
    let a = vec2(buffers & 0xffffu, entry(pair, 0u));
    let b = vec2(buffers >> 16u, entry(pair, 1u));
    let kept = read_slot(a);
    write_slot(a, read_slot(b));
    write_slot(b, kept);
}
