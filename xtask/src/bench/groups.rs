//! What is measured.

/// What is timed. The text holds arguments.
#[derive(Clone, Copy)]
pub(super) enum Side<'a> {
    Peer(&'a str),
    /// `lbm bench` on all cores.
    Threads(&'a str),
    OneThread(&'a str),
    /// A rank of one thread on each core.
    Ranks(&'a str),
}

use Side::{OneThread, Peer, Ranks, Threads};

pub(super) const BEREA: &str = "../shared/inputs/berea_400.tif.gz";

/// The group of all models, which are each run once on all threads and once on one.
pub(super) const MODELS: &str = "models";

/// Each has a name, and rows that are held against its first. `BEREA` stands for that image.
pub(super) const GROUPS: &[(&str, &[(&str, Side)])] = &[
    (
        "lbmpy-f32",
        &[
            ("lbmpy, D3Q19 TRT, 192³, f32", Peer("--precision f32")),
            ("The same here", Threads("d3q19-trt")),
            ("With f16 storage", Threads("d3q19-trt --precision f16")),
            ("In f32 on the pores of Berea 400³", Threads("d3q19-trt BEREA")),
        ],
    ),
    (
        "lbmpy-f64",
        &[
            ("lbmpy, f64", Peer("--precision f64 --steps 20")),
            ("The same here", Threads("d3q19-trt --precision f64")),
        ],
    ),
    (
        "two-fluids",
        &[
            ("One fluid in Berea 400³", Threads("d3q19-trt BEREA")),
            ("Two with wetting, a front across z", Threads("two-fluids BEREA")),
            ("A front across x", Threads("two-fluids-across BEREA")),
            ("Blobs all through the rock", Threads("two-fluids-blobs BEREA")),
        ],
    ),
    (
        "cumulant",
        &[
            ("D3Q19 TRT, 192³", Threads("d3q19-trt")),
            ("The cumulant collision", Threads("d3q19-cumulant")),
            ("The same on D3Q27", Threads("d3q27-cumulant")),
        ],
    ),
    (
        "walls",
        &[
            ("A pipe 40 cells wide, cumulant, `Staircase`", Threads("pipe-staircase")),
            ("`Curved`", Threads("pipe-curved")),
            ("`Interpolated`", Threads("pipe-interpolated")),
        ],
    ),
    (
        "small",
        &[
            ("D2Q9 TRT, 3072²", Threads("d2q9-trt")),
            ("A cavity of 128²", Threads("cavity --size 128")),
            ("The same on one thread", OneThread("cavity --size 128")),
        ],
    ),
    (
        "power-law",
        &[("D2Q9 TRT, Newtonian", Threads("d2q9-trt")), ("A power law", Threads("d2q9-power-law"))],
    ),
    (
        "vorticity",
        &[("`vorticity` on one thread", OneThread("vorticity")), ("On all", Threads("vorticity"))],
    ),
    (
        "growth",
        &[
            ("D3Q19 TRT, 150³", Threads("d3q19-trt --size 150")),
            ("Ten times the nodes", Threads("d3q19-trt --size 323")),
        ],
    ),
    (
        "drops",
        &[
            ("1000 drops with 8 ids", Threads("many-fluids-2d-8-ids --size 886")),
            ("Each with its own id", Threads("many-fluids-2d --size 886")),
        ],
    ),
    (
        "cells",
        &[("4 red cells in 192³", Threads("red-cells-4")), ("20 of them", Threads("red-cells-20"))],
    ),
    (
        "ranks-box",
        &[("D3Q19 TRT, 192³, on threads", Threads("d3q19-trt")), ("On ranks", Ranks("d3q19-trt"))],
    ),
    (
        "ranks-rock",
        &[
            ("Berea 400³ on threads", Threads("d3q19-trt BEREA")),
            ("On ranks", Ranks("d3q19-trt BEREA")),
        ],
    ),
];
