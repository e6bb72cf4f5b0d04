//! Expressions, stages, programs and schemes as text.

use insta::assert_snapshot;
use lbm_kernel::program::Program;
use lbm_kernel::{Entries, Expr, Native, Reduce, Scheme, Stage, when};

/// Advection and diffusion along x, with something of each kind that a scheme can hold.
fn advection() -> Scheme {
    let mut scheme = Scheme::new();
    let f = scheme.populations("f", &[[0, 0, 0], [1, 0, 0], [-1, 0, 0]]);
    let (speed, amount) = (scheme.component("wind", &[0]), scheme.field("carried amount"));
    let (tau, total) = (scheme.named_parameter("tau", 0.8), scheme.parameter(0.0));
    let inlet = scheme.list(1, |_| Entries::default());

    let mut start = Stage::bulk("start");
    start.set_incoming(&f, 1, (Expr::position(0) / 3.0).sin());
    scheme.at_start(start);
    scheme.at_start(Native::new(&[speed], &[amount], |_, _| {}));

    let (mut collide, sum) =
        (Stage::bulk("collide"), (0..3).map(|it| f.incoming(it)).sum::<Expr>());
    for (link, (weight, step)) in
        [(2.0 / 3.0, 0.0), (1.0 / 6.0, 1.0), (1.0 / 6.0, -1.0)].into_iter().enumerate()
    {
        let equilibrium = sum * weight * (1.0 + speed.here() * (3.0 * step));
        collide.set_outgoing(
            &f,
            link,
            f.incoming(link) - (f.incoming(link) - equilibrium) / tau.value(),
        );
    }
    collide.set(amount, sum);
    collide.reduce(Reduce::Sum, sum, total);
    collide.wake_where(sum.gt(0.0));
    scheme.each_step(collide);

    let mut inject = Stage::over(inlet, "inlet");
    inject.set_outgoing(&f, 2, inlet.column(0).value() * Expr::time().min(100.0) - f.outgoing(2));
    scheme.each_step(inject);
    scheme.stream(&f);

    let mut push = Stage::bulk("push");
    let slope = (amount.at([1, 0, 0]) - amount.at([-1, 0, 0])) / amount.here().sqrt();
    push.set(speed, when(amount.here().gt(1e-9), &[slope + f.incoming(1)], &[Expr::zero()])[0]);
    push.let_sleep();
    scheme.each_step(push);
    scheme
}

#[test]
fn a_scheme_shows_every_action_with_its_names() {
    assert_snapshot!("scheme", advection());
}

#[test]
fn a_program_shows_its_scalars_fused_products_and_blocks() {
    let scheme = advection();
    let program = |name| scheme.printer().program(scheme.stage(name).unwrap());
    assert_snapshot!("programs", program("collide") + &program("push"));
}

#[test]
fn without_a_scheme_data_go_by_their_numbers() {
    let stage = advection().stage("push").unwrap().clone();
    assert_snapshot!("nameless", format!("{stage}\n{}", Program::new(&stage)));
    assert_eq!(Scheme::new().printer().stage(&stage), stage.to_string());
    assert!(advection().stage("pull").is_none());
}

#[test]
fn a_port_is_named_by_what_it_holds_at_that_place_in_the_step() {
    let scheme = advection();
    let text = |name| scheme.printer().stage(scheme.stage(name).unwrap());
    assert!(text("start").contains("f[1,0] = "));
    assert!(text("collide").contains("f_post[-1,0] = f[-1,0] - "));
    assert!(!text("inlet").contains("f["));
    assert!(text("push").contains("f[1,0]"));
}

#[test]
fn brackets_keep_the_order_of_operations() {
    let [x, y, z] = [0, 1, 2].map(Expr::position);
    for (expr, text) in [
        (x / y / z, "x / y / z"),
        (x / (y / z), "x / (y / z)"),
        ((x / y).squared(), "(x / y)^2"),
        (-x.squared(), "-x^2"),
        (x.sin().powf(y), "pow(sin(x), y)"),
        (
            (x.lt(y) & (y.le(z) | !x.equals(z))).select(x, -1.5),
            "select(x < y and (y <= z or not(x == z)), x, -1.5)",
        ),
        (x.sin() / x.sin().cos(), "v1 = sin(x)\nv1 / cos(v1)"),
    ] {
        assert_eq!(expr.to_string(), text);
    }
}

#[test]
fn constants_are_exact() {
    for (value, text) in [
        (1.0 / 36.0, "1/36"),
        (-4.0 / 9.0, "-4/9"),
        (0.125, "0.125"),
        (1e-30, "1e-30"),
        (0.1 + 0.2, "0.30000000000000004"),
        (f64::INFINITY, "inf"),
        (f64::NAN, "NaN"),
    ] {
        assert_eq!(Expr::from(value).to_string(), text);
    }
}

#[test]
fn names_that_could_be_mistaken_get_their_numbers() {
    let mut scheme = Scheme::new();
    let fields = ["a b", "a_b", "x", "v1", "v", ""].map(|name| scheme.field(name));
    let names = fields.map(|field| scheme.printer().expr(field.here()));
    assert_eq!(names, ["a_b#0", "a_b#1", "x#2", "v1#3", "v", "field5"]);
}

#[test]
fn the_text_grows_with_the_graph_however_deep_or_shared() {
    let doubled = (0..200).fold(Expr::position(0), |value, _| value.sin() / value.cos());
    assert_eq!(doubled.to_string().lines().count(), 200);
    let long: Expr = (1..20_000).map(|term| Expr::position(0).max(f64::from(term))).sum();
    assert!(long.to_string().lines().all(|line| line.len() <= 100));
}
