// WGSL has these functions in f32 only, and promises as few as 11 bits of them.

// e^x - 1 for |x| < 0.35, by its Taylor series.
fn exp_less_one(x: real) -> real {
    var sum = real(1.0);
    for (var n = SERIES_TERMS + 4; n > 1; n--) {
        sum = 1.0 + sum * x / real(n);
    }
    return x * sum;
}

// The sine of x plus a number of quarter turns.
fn turned_sine(x: real, quarters: real) -> real {
    let k = floor(x * 0.6366197723675814 + 0.5);
    // Each part of pi/2 but the last is so short that its product with k is exact.
    let r = pinned(pinned(x - k * HALF_PI.x) - k * HALF_PI.y) - k * HALF_PI.z;
    let quadrant = k + quarters - 4.0 * floor((k + quarters) * 0.25);
    let is_cosine = quadrant == 1.0 || quadrant == 3.0;
    var sum = real(1.0);
    for (var n = SERIES_TERMS; n > 0; n--) {
        sum = 1.0 - sum * r * r / real(2 * n * (2 * n + select(1, -1, is_cosine)));
    }
    let value = select(r * sum, sum, is_cosine);
    return select(value, -value, quadrant >= 2.0);
}

fn sine(x: real) -> real {
    return turned_sine(x, 0.0);
}

fn cosine(x: real) -> real {
    return turned_sine(x, 1.0);
}

fn logarithm(x: real) -> real {
    if is_nan(x) || x < 0.0 {
        return run.infinity * run.zero;
    }
    if x == 0.0 {
        return -run.infinity;
    }
    return select(x, positive_logarithm(x), is_finite(x));
}

fn hyperbolic_tangent(x: real) -> real {
    let twice = 2.0 * min(abs(x), 20.0);
    let grown = select(exponential(twice) - 1.0, exp_less_one(twice), twice < 0.35);
    let size = grown / (grown + 2.0);
    return select(select(size, -size, x < 0.0), x, is_nan(x));
}

fn power(base: real, exponent: real) -> real {
    if (exponent == 0.0 && !is_nan(exponent)) || (base == 1.0 && !is_nan(base)) {
        return 1.0;
    }
    // A negative base has whole powers only.
    let is_whole = floor(exponent) == exponent;
    let size = exponential(exponent * logarithm(select(base, abs(base), is_whole)));
    return select(size, -size, base < 0.0 && floor(exponent * 0.5) * 2.0 != exponent);
}
