// Shader compilers may rearrange arithmetic and assume that there is no NaN. These functions work
// on bits, or with numbers that are known only at run time, to leave them no such freedom.
fn is_nan(x: real) -> bool {
    return (bitcast<u32>(f32(x)) & 0x7fffffffu) > 0x7f800000u;
}

fn is_finite(x: real) -> bool {
    return !is_nan(x * run.zero);
}

fn pinned(x: real) -> real {
    return select(run.zero, x, run.zero < run.one);
}

fn lesser(a: real, b: real) -> real {
    return select(min(a, b), b, is_nan(a) || is_nan(b));
}

fn greater(a: real, b: real) -> real {
    return select(max(a, b), b, is_nan(a) || is_nan(b));
}
