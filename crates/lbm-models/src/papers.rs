//! The papers that models cite.

use lbm_core::{Collision, Walls};
use lbm_observe::Paper;

pub(crate) const CARE_2003: Paper = Paper(
    "Care, Halliday, Good and Lishchuk (2003). Generalized lattice Boltzmann \
    algorithm for the flow of a nematic liquid crystal with variable order parameter.",
);
pub(crate) const CHEN_2008: Paper = Paper(
    "Chen, Tölke and Krafczyk (2008). A new method for the numerical solution \
    of vorticity–streamfunction formulations.",
);
pub(crate) const CHEN_2009: Paper = Paper(
    "Chen, Tölke and Krafczyk (2009). Simple lattice Boltzmann subgrid-scale \
    model for convectional flows with high Rayleigh numbers within an enclosed circular annular cavity.",
);
pub(crate) const HALLIDAY_2001: Paper = Paper(
    "Halliday, Hammond, Care, Good and Stevens (2001). Lattice Boltzmann equation hydrodynamics.",
);
pub(crate) const HALLIDAY_2007: Paper = Paper(
    "Halliday, Hollis and Care (2007). Lattice Boltzmann algorithm for \
    continuum multicomponent flow.",
);
pub(crate) const HUANG_2009: Paper = Paper(
    "Huang and Lu (2009). Theoretical and numerical study of axisymmetric \
    lattice Boltzmann models.",
);
pub(crate) const JANUSZEWSKI_2014: Paper = Paper(
    "Januszewski and Kostur (2014). Sailfish: a flexible multi-GPU \
    implementation of the lattice Boltzmann method.",
);
pub(crate) const LECLAIRE_2012: Paper = Paper(
    "Leclaire, Reggio and Trépanier (2012). Numerical evaluation of two \
    recoloring operators for an immiscible two-phase flow lattice Boltzmann model.",
);
pub(crate) const LI_2009: Paper =
    Paper("Li, He, Tang and Tao (2009). Lattice-Boltzmann model for axisymmetric thermal flows.");
pub(crate) const LISHCHUK_2003: Paper = Paper(
    "Lishchuk, Care and Halliday (2003). Lattice Boltzmann algorithm for \
    surface tension with greatly reduced microcurrents.",
);
pub(crate) const LISHCHUK_2008: Paper = Paper(
    "Lishchuk, Halliday and Care (2008). Multicomponent lattice Boltzmann \
    method for fluids with a density contrast.",
);
pub(crate) const REIS_2007: Paper = Paper(
    "Reis and Phillips (2007). Lattice Boltzmann model for simulating \
    immiscible two-phase flows.",
);
pub(crate) const SPENCER_2011: Paper = Paper(
    "Spencer, Halliday and Care (2011). A local lattice Boltzmann method for \
    multiple immiscible fluids and dense suspensions of drops.",
);
pub(crate) const SPENDLOVE_2021: Paper = Paper(
    "Spendlove, Xu, Schenkel, Seaton, Halliday and Gunn (2021). \
    Three-dimensional single framework multi-component lattice Boltzmann equation method for \
    vesicle hydrodynamics.",
);
pub(crate) const SPENDLOVE_2023: Paper = Paper(
    "Spendlove, Xu, Schenkel, Gunn and Halliday (2023). Chromodynamic \
    lattice Boltzmann method for the simulation of drops, erythrocytes, and other vesicles.",
);
pub(crate) const TOLKE_2008: Paper = Paper(
    "Tölke and Krafczyk (2008). Towards three-dimensional teraflop CFD \
    computing on a desktop PC using graphics hardware.",
);
pub(crate) const WANG_2015: Paper = Paper(
    "Wang (2015). Development and application of lattice Boltzmann method for \
    complex axisymmetric flows. PhD thesis, University of Liverpool.",
);
pub(crate) const YANG_2011: Paper = Paper(
    "Yang, Hung and Kuo (2011). Semiclassical lattice Boltzmann simulations of \
    rarefied circular pipe flows.",
);
pub(crate) const ZAHID_2025: Paper = Paper(
    "Zahid and Cunningham (2025). Review of the color gradient lattice \
    Boltzmann method for simulating multi-phase flow in porous media: viscosity, gradient \
    calculation, and fluid acceleration.",
);
pub(crate) const ZHENG_2010: Paper = Paper(
    "Zheng, Guo, Shi and Zheng (2010). Kinetic theory based lattice Boltzmann \
    equation with viscous dissipation and pressure work for axisymmetric thermal flows.",
);

/// The papers that this program implements, by first author and year.
pub const IMPLEMENTED: [Paper; 20] = [
    CARE_2003,
    CHEN_2008,
    CHEN_2009,
    HALLIDAY_2001,
    HALLIDAY_2007,
    HUANG_2009,
    JANUSZEWSKI_2014,
    LECLAIRE_2012,
    LI_2009,
    LISHCHUK_2003,
    LISHCHUK_2008,
    REIS_2007,
    SPENCER_2011,
    SPENDLOVE_2021,
    SPENDLOVE_2023,
    TOLKE_2008,
    WANG_2015,
    YANG_2011,
    ZAHID_2025,
    ZHENG_2010,
];

pub(crate) const GINZBURG_2008: Paper =
    Paper("Ginzburg, Verhaeghe and d'Humières (2008), for the two relaxation times.");
pub(crate) const LATT_2006: Paper =
    Paper("Latt and Chopard (2006), for the regularised collision.");
pub(crate) const GEIER_2015: Paper =
    Paper("Geier, Schönherr, Pasquali and Krafczyk (2015), for the cumulant collision.");
pub(crate) const GINZBURG_2023: Paper =
    Paper("Ginzburg, Silva, Marson, Chopard and Latt (2023), for the curved walls.");
pub(crate) const HE_1997: Paper = Paper("He and Luo (1997), for the incompressible equilibrium.");
pub(crate) const GUO_2002: Paper = Paper("Guo, Zheng and Shi (2002), for the body force.");
pub(crate) const BOUZIDI_2001: Paper =
    Paper("Bouzidi, Firdaouss and Lallemand (2001), for the curved walls.");

/// Each paper whose condition holds.
pub(crate) fn cited<const N: usize>(papers: [(bool, Paper); N]) -> Vec<Paper> {
    papers.into_iter().filter_map(|(is_used, paper)| is_used.then_some(paper)).collect()
}

/// A model's papers, followed by the paper of its collision.
pub(crate) fn with_collision(mut papers: Vec<Paper>, collision: Collision) -> Vec<Paper> {
    papers.extend(match collision {
        Collision::Trt { .. } => Some(GINZBURG_2008),
        Collision::Regularised { .. } | Collision::Recursive { .. } => Some(LATT_2006),
        Collision::Cumulant { .. } => Some(GEIER_2015),
        _ => None,
    });
    papers
}

pub(crate) fn of_walls(walls: Walls) -> Vec<Paper> {
    cited([
        (walls == Walls::Interpolated, BOUZIDI_2001),
        (walls == Walls::Curved, GINZBURG_2023),
        (walls == Walls::Yu, Paper("Yu, Mei and Shyy (2003), for the curved walls.")),
        (walls == Walls::Guo, Paper("Guo, Zheng and Shi (2002), for the curved walls.")),
    ])
}

/// The papers behind the flow of one fluid with a collision.
pub fn one_fluid_papers(collision: Collision) -> Vec<Paper> {
    with_collision(vec![JANUSZEWSKI_2014], collision)
}
