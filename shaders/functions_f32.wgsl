const SERIES_TERMS = 5;
const HALF_PI = vec3<f32>(1.5703125, 4.837512969970703e-4, 7.549789954891882e-8);

fn exponential(x: f32) -> f32 {
    return select(exp(x), x, is_nan(x));
}

fn positive_logarithm(x: f32) -> f32 {
    return log(x);
}
