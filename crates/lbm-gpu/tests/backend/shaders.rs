//! The generated text and its cost, which need no GPU.

use std::sync::Arc;

use lbm_core::{Boundaries, Collision, Lattice};
use lbm_gpu::Plan;
use lbm_kernel::{Closure, Domain, Expr, Layout, Precision, Reduce, Scheme, Stage, when};

use crate::fields::interface_scheme;
use crate::flows::stirred;
use crate::{LAYOUTS, Random};

/// A little of everything, short enough to read.
fn small_scheme() -> Scheme {
    let mut scheme = Scheme::new();
    let f = scheme.populations("f", &[[1, 0, 0], [-1, 0, 0]]);
    let (density, total, rate) =
        (scheme.field("density"), scheme.parameter(1.0), scheme.parameter(0.5));
    let mut measure = Stage::bulk("measure");
    measure.set(density, f.incoming(0) + f.incoming(1));
    measure.reduce(Reduce::Sum, f.incoming(0) + f.incoming(1), total);
    let mut collide = Stage::bulk("collide");
    let slope = (density.at([1, 0, 0]) - density.here()) * (rate.value() * Expr::time()).cos();
    let drift = when(density.here().gt(0.1), &[slope * (1.0 / total.value())], &[Expr::zero()])[0];
    collide.set_outgoing(&f, 0, density.here() * 0.5 + drift);
    collide.set_outgoing(&f, 1, density.here() * 0.5 - drift);
    scheme.each_step(measure);
    scheme.each_step(collide);
    scheme.stream(&f);
    scheme
}

#[test]
fn every_shader_translates_for_every_api() {
    let domain = Random(1).porous([9, 7, 5], [[Closure::Periodic; 2]; 3], 70);
    let flow = stirred(Lattice::D3Q19, Collision::TRT, &Boundaries::default()).0;
    for scheme in [small_scheme(), flow, interface_scheme().0] {
        for precision in [Precision::F16, Precision::F32, Precision::F64] {
            for layout in LAYOUTS {
                for shader in
                    Plan::new(&scheme, Arc::clone(&domain), precision, layout).unwrap().shaders
                {
                    let translations = shader.translate().unwrap_or_else(|error| panic!("{error}"));
                    assert_eq!(translations.spirv[0], 0x0723_0203);
                    assert!(translations.hlsl.contains("numthreads"));
                    assert_eq!(translations.msl.is_some(), precision != Precision::F64);
                }
            }
        }
    }
}

#[test]
fn generated_text_is_as_reviewed() {
    let domain = Random(1).porous([40, 1, 1], [[Closure::Periodic; 2]; 3], 90);
    let text = |layout, name: &str| {
        let plan = Plan::new(&small_scheme(), Arc::clone(&domain), Precision::F32, layout).unwrap();
        plan.shaders.into_iter().find(|shader| shader.name == name).unwrap().wgsl
    };
    insta::assert_snapshot!("dense", text(Layout::Dense, "collide"));
    insta::assert_snapshot!("sparse", text(Layout::Sparse, "collide"));
    insta::assert_snapshot!("reducing", text(Layout::Dense, "measure"));
}

#[test]
fn d3q19_moves_little_more_than_its_populations() {
    use Closure::{Mirror, Periodic, Wall};
    let scheme = stirred(Lattice::D3Q19, Collision::TRT, &Boundaries::default()).0;
    let plan = |size, closure, precision, layout| {
        let domain = Arc::new(Domain::new(size, [[closure; 2]; 3], None));
        let plan = Plan::new(&scheme, domain, precision, layout).unwrap();
        eprintln!(
            "{size:?} {closure:?} {precision:?} {layout:?}: {:.2} + {:.2}",
            plan.bytes_per_node, plan.surface_bytes_per_node
        );
        plan
    };
    let boxes = [([64; 3], Wall), ([67, 61, 53], Wall), ([64; 3], Periodic), ([192; 3], Periodic)];
    for (size, closure) in boxes {
        for (precision, least) in [(Precision::F32, 152.0), (Precision::F16, 76.0)] {
            let dense = plan(size, closure, precision, Layout::Dense);
            let bytes = dense.bytes_per_node;
            assert!((least..least + 1.0).contains(&bytes), "{bytes}");
            assert_eq!((dense.dispatches_per_step, dense.surface_bytes_per_node), (1, 0.0));
        }
    }
    let sparse = plan([64; 3], Wall, Precision::F32, Layout::Sparse);
    assert_eq!((sparse.dispatches_per_step, sparse.bytes_per_node), (1, 156.5));
    for swapping in [(Periodic, Layout::Sparse), (Mirror, Layout::Dense)] {
        let plan = plan([64; 3], swapping.0, Precision::F32, swapping.1);
        assert!(plan.dispatches_per_step == 2 && plan.surface_bytes_per_node < 7.0);
    }
}
