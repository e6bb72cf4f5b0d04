const SERIES_TERMS = 10;
const HALF_PI = vec3<f64>(1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21);
const LN_2 = vec2<f64>(0.6931471803691238, 1.9082149292705877e-10);

// 2^n for |n| < 1024.
fn two_to_the(n: i32) -> f64 {
    var result = 1.0lf;
    var factor = select(2.0lf, 0.5lf, n < 0);
    for (var bits = abs(n); bits > 0; bits >>= 1u) {
        result *= select(1.0lf, factor, (bits & 1) == 1);
        factor *= factor;
    }
    return result;
}

fn exponential(x: f64) -> f64 {
    let held = min(max(x, -750.0lf), 710.0lf);
    let k = floor(held * 1.4426950408889634 + 0.5);
    let r = pinned(held - k * LN_2.x) - k * LN_2.y;
    let part = i32(k) / 2;
    let value = pinned((1.0 + exp_less_one(r)) * two_to_the(part)) * two_to_the(i32(k) - part);
    return select(value, x, is_nan(x));
}

fn positive_logarithm(x: f64) -> f64 {
    // x = m 2^k, with m between the square roots of 1/2 and 2.
    var m = x;
    var k = 0;
    for (var turn = 0; turn < 4; turn++) {
        let shift = select(0, 300, m > 1e45lf) - select(0, 300, m < 1e-45lf);
        m *= two_to_the(-shift);
        k += shift;
    }
    let rough = select(0, 100, m > 1e15lf) - select(0, 100, m < 1e-15lf);
    m *= two_to_the(-rough);
    let fine = i32(round(log2(f32(m))));
    m *= two_to_the(-fine);
    let twos = f64(k + rough + fine);

    // ln m = 2 artanh s, by its Taylor series.
    let s = (m - 1.0) / (m + 1.0);
    var sum = 0.0lf;
    for (var n = SERIES_TERMS; n >= 0; n--) {
        sum = 1.0 / f64(2 * n + 1) + sum * s * s;
    }
    return twos * LN_2.x + pinned(2.0 * s * sum + twos * LN_2.y);
}
