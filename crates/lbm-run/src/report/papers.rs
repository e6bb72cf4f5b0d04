//! The papers behind each model.

const CARE_2003: &str = "Care, Halliday, Good and Lishchuk (2003). Generalized lattice Boltzmann \
    algorithm for the flow of a nematic liquid crystal with variable order parameter.";
const CHEN_2008: &str = "Chen, Tölke and Krafczyk (2008). A new method for the numerical solution \
    of vorticity–streamfunction formulations.";
const CHEN_2009: &str = "Chen, Tölke and Krafczyk (2009). Simple lattice Boltzmann subgrid-scale \
    model for convectional flows with high Rayleigh numbers within an enclosed circular annular cavity.";
const HALLIDAY_2001: &str =
    "Halliday, Hammond, Care, Good and Stevens (2001). Lattice Boltzmann equation hydrodynamics.";
const HALLIDAY_2007: &str = "Halliday, Hollis and Care (2007). Lattice Boltzmann algorithm for \
    continuum multicomponent flow.";
const HUANG_2009: &str = "Huang and Lu (2009). Theoretical and numerical study of axisymmetric \
    lattice Boltzmann models.";
const JANUSZEWSKI_2014: &str = "Januszewski and Kostur (2014). Sailfish: a flexible multi-GPU \
    implementation of the lattice Boltzmann method.";
const LECLAIRE_2012: &str = "Leclaire, Reggio and Trépanier (2012). Numerical evaluation of two \
    recoloring operators for an immiscible two-phase flow lattice Boltzmann model.";
const LI_2009: &str =
    "Li, He, Tang and Tao (2009). Lattice-Boltzmann model for axisymmetric thermal flows.";
const LISHCHUK_2003: &str = "Lishchuk, Care and Halliday (2003). Lattice Boltzmann algorithm for \
    surface tension with greatly reduced microcurrents.";
const LISHCHUK_2008: &str = "Lishchuk, Halliday and Care (2008). Multicomponent lattice Boltzmann \
    method for fluids with a density contrast.";
const REIS_2007: &str = "Reis and Phillips (2007). Lattice Boltzmann model for simulating \
    immiscible two-phase flows.";
const SPENCER_2011: &str = "Spencer, Halliday and Care (2011). A local lattice Boltzmann method for \
    multiple immiscible fluids and dense suspensions of drops.";
const SPENDLOVE_2021: &str = "Spendlove, Xu, Schenkel, Seaton, Halliday and Gunn (2021). \
    Three-dimensional single framework multi-component lattice Boltzmann equation method for \
    vesicle hydrodynamics.";
const SPENDLOVE_2023: &str = "Spendlove, Xu, Schenkel, Gunn and Halliday (2023). Chromodynamic \
    lattice Boltzmann method for the simulation of drops, erythrocytes, and other vesicles.";
const TOLKE_2008: &str = "Tölke and Krafczyk (2008). Towards three-dimensional teraflop CFD \
    computing on a desktop PC using graphics hardware.";
const WANG_2015: &str = "Wang (2015). Development and application of lattice Boltzmann method for \
    complex axisymmetric flows. PhD thesis, University of Liverpool.";
const YANG_2011: &str = "Yang, Hung and Kuo (2011). Semiclassical lattice Boltzmann simulations of \
    rarefied circular pipe flows.";
const ZAHID_2025: &str = "Zahid and Cunningham (2025). Review of the color gradient lattice \
    Boltzmann method for simulating multi-phase flow in porous media: viscosity, gradient \
    calculation, and fluid acceleration.";
const ZHENG_2010: &str = "Zheng, Guo, Shi and Zheng (2010). Kinetic theory based lattice Boltzmann \
    equation with viscous dissipation and pressure work for axisymmetric thermal flows.";

/// A description that holds all the words calls for the papers.
type Entry = (&'static [&'static str], &'static [&'static str]);

const MODELS: &[Entry] = &[
    (&["one fluid, D"], &[JANUSZEWSKI_2014]),
    (&["D3Q13"], &[TOLKE_2008]),
    (&["axisymmetric (scheme Zhou)"], &[WANG_2015]),
    (&["axisymmetric (scheme G)"], &[ZHENG_2010]),
    (&["axisymmetric (scheme H)"], &[HALLIDAY_2001]),
    (&["axisymmetric (scheme A)"], &[HUANG_2009]),
    (&["axisymmetric (scheme B"], &[HUANG_2009]),
    (&["axisymmetric (scheme C)"], &[HUANG_2009]),
    (&["one fluid", "heat"], &[LI_2009]),
    (&["total energy"], &[ZHENG_2010]),
    (&["power law"], &[WANG_2015]),
    (&["one fluid", "Smagorinsky"], &[WANG_2015]),
    (&["curvature force"], &[LISHCHUK_2003, ZAHID_2025]),
    (&["perturbation"], &[REIS_2007, ZAHID_2025]),
    (&["α equilibrium"], &[REIS_2007, LECLAIRE_2012]),
    (&["interface force"], &[LISHCHUK_2008]),
    (&["segregation formula"], &[HALLIDAY_2007]),
    (&["Latva-Kokko"], &[LECLAIRE_2012]),
    (&["Gunstensen"], &[LECLAIRE_2012]),
    (&["Numerical recolouring"], &[LISHCHUK_2003]),
    (&[" ids in "], &[SPENCER_2011]),
    (&["membranes"], &[SPENDLOVE_2021, SPENDLOVE_2023]),
    (&["nematic"], &[CARE_2003]),
    (&["nematic", "isotropic fluid"], &[HALLIDAY_2007]),
    (&["stream function"], &[CHEN_2008]),
    (&["stream function", "annulus"], &[CHEN_2009]),
    (&["stream function", "heat"], &[CHEN_2009]),
    (&["stream function", "Smagorinsky"], &[CHEN_2009]),
    (&["rarefied"], &[YANG_2011]),
    (&["Shan-Chen with"], &[JANUSZEWSKI_2014]),
    (&["free energy"], &[JANUSZEWSKI_2014]),
    (&["shallow water"], &[JANUSZEWSKI_2014]),
];

/// Parts that models share.
const METHODS: &[Entry] = &[
    (&["TRT"], &["Ginzburg, Verhaeghe and d'Humières (2008), for the two relaxation times."]),
    (&["regularised"], &["Latt and Chopard (2006), for the regularised collision."]),
    (&["incompressible"], &["He and Luo (1997), for the incompressible equilibrium."]),
    (&["Guo forcing"], &["Guo, Zheng and Shi (2002), for the body force."]),
    (&["interpolated walls"], &["Bouzidi, Firdaouss and Lallemand (2001), for the curved walls."]),
];

fn matching<'a>(table: &'a [Entry], model: &'a str) -> impl Iterator<Item = &'static str> + 'a {
    let applies = |entry: &&Entry| entry.0.iter().all(|words| model.contains(words));
    table.iter().filter(applies).flat_map(|entry| entry.1).copied()
}

pub(super) fn behind(model: &str) -> impl Iterator<Item = &'static str> {
    matching(MODELS, model).chain(matching(METHODS, model))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Case;
    use lbm_models::REGISTRY;

    /// The table goes by the words of descriptions, and must follow when those change.
    #[test]
    fn every_model_has_a_paper() {
        for model in REGISTRY {
            let case = Case::from_text(model.name, &(model.samples)()[0]).unwrap();
            let description = &case.model.description;
            assert!(matching(MODELS, description).next().is_some(), "{description}");
        }
    }

    #[test]
    fn only_the_parts_in_use_are_cited() {
        let cited = |model| behind(model).collect::<Vec<_>>();
        assert_eq!(cited("nematic, scheme H, D2Q7"), [CARE_2003]);
        assert_eq!(
            cited("one fluid, D2Q9, BGK, compressible, axisymmetric (scheme H)"),
            [JANUSZEWSKI_2014, HALLIDAY_2001]
        );
    }
}
