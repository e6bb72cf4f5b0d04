fn widen(value: f16) -> f32 {
    return f32(value) * (1.0 / F16_SCALE);
}

// A conversion may round either way, so the value is first rounded to nearest even in f32.
fn narrow(value: f32) -> f16 {
    let scaled = value * F16_SCALE;
    let bits = bitcast<u32>(scaled);
    let size = bits & 0x7fffffffu;
    var rounded = (bits + 0xfffu + ((bits >> 13u) & 1u)) & 0xffffe000u;
    if size < 0x38800000u {
        // Subnormal: a multiple of 2^-24.
        rounded = bitcast<u32>(round(scaled * 16777216.0) * (1.0 / 16777216.0));
    }
    if size >= 0x477ff000u {
        // Too large, infinite or NaN.
        rounded = select((bits & 0x80000000u) | 0x7f800000u, bits, size > 0x7f800000u);
    }
    return f16(bitcast<f32>(rounded));
}
