//! The constants of a liquid crystal, which are those of MBBA unless the case gives others.

use lbm_case::{Dimension, Literal, Read, Record, Scale, Units};
use lbm_setup::Grid;
use lbm_soft::Material;

/// The keys of the material, in the units of the case.
#[derive(Clone, Copy)]
pub(super) struct MaterialKeys {
    pub(super) density: f64,
    /// With dynamic viscosities and energies per volume.
    pub(super) constants: Material,
}

/// Care, Halliday, Good and Lishchuk 2003, section VI A, with β₄ and β₅ from their eqs. 53 and 54.
const MBBA: Material = Material {
    mu1: 0.3823,
    mu2: -1.261,
    beta1: 0.0,
    beta4: 2.22885,
    beta5: 0.7235,
    alpha: -0.0512,
    gamma: 0.01,
    elasticity: 0.001,
};
const MBBA_DENSITY: f64 = 1.8;

/// The paper gives ratios only. These make α₄ 83 mPa s and the Frank constant 6 pN.
const VISCOSITY_UNIT: f64 = 0.04;
const ELASTICITY: f64 = 1.17e-12;

impl MaterialKeys {
    pub(super) fn read(keys: Record, grid: Read<Grid>) -> Read<Self> {
        let is_physical = keys.reader().units() == Units::Physical;
        let preset = keys.or("material", "Mbba").choice(&[("Mbba", MBBA)]);
        let value = |key: &str, default: f64, dimension| {
            keys.or(
                key,
                if is_physical { Literal::quantity(default, dimension) } else { default.into() },
            )
        };
        let signed = |key, default, dimension| value(key, default, dimension).quantity(dimension);
        let positive =
            |key, default, dimension| value(key, default, dimension).positive().quantity(dimension);
        let (unit, viscous) =
            (if is_physical { VISCOSITY_UNIT } else { 1.0 }, Dimension::DYNAMIC_VISCOSITY);
        let density = positive(
            "density",
            if is_physical { 1000.0 } else { MBBA_DENSITY },
            Dimension::DENSITY,
        );
        let [mu1, beta4] = [("mu1", MBBA.mu1), ("beta4", MBBA.beta4)]
            .map(|(key, it)| positive(key, it * unit, viscous));
        let [mu2, beta1, beta5] = [("mu2", MBBA.mu2), ("beta1", MBBA.beta1), ("beta5", MBBA.beta5)]
            .map(|(key, it)| signed(key, it * unit, viscous));
        let first = positive(
            "l1",
            if is_physical { ELASTICITY } else { MBBA.elasticity },
            Dimension::FORCE,
        );
        let second = signed("l2", 0.0, Dimension::FORCE);
        let elasticity = first.unwrap_or(ELASTICITY) + second.unwrap_or(0.0) / 2.0;
        // A true core is nanometres wide. One of a cell keeps the order stiff and defects free to move.
        let spacing = grid.map_or(1.0, |grid| grid.cell_size());
        let alpha = if is_physical { -elasticity / (spacing * spacing) } else { MBBA.alpha };
        let alpha = signed("alpha", alpha, Dimension::PRESSURE);
        let gamma = if is_physical {
            alpha.unwrap_or(-1.0).abs() * MBBA.gamma / -MBBA.alpha
        } else {
            MBBA.gamma
        };
        let gamma = positive("gamma", gamma, Dimension::PRESSURE);
        preset.and(first).and(second)?;
        let constants = Material {
            mu1: mu1?,
            mu2: mu2?,
            beta1: beta1?,
            beta4: beta4?,
            beta5: beta5?,
            alpha: alpha?,
            gamma: gamma?,
            elasticity,
        };
        let refuse = |key: &str, message: &str, help: String| {
            Err(keys.reader().error(keys.span_of(key), message, help))
        };
        if elasticity <= 0.0 {
            return refuse("l2", "the elastic constant l1 + l2/2 must be positive", String::new());
        }
        if constants.isotropic_viscosity() <= 0.0 {
            let min_beta4 = constants.mu2.powi(2) / (4.0 * constants.mu1);
            let help = format!("`beta4` must exceed mu2²/(4 mu1) = {}", min_beta4 as f32);
            return refuse(
                "beta4",
                "some flows of this liquid crystal would have a negative viscosity",
                help,
            );
        }
        Ok(Self { density: density?, constants })
    }

    /// What turns a value with one mass in its dimension into lattice units at a density of 1.
    pub(super) fn factor(&self, scale: &Scale, dimension: Dimension) -> f64 {
        scale.to_lattice(1.0, dimension) / scale.to_lattice(self.density, Dimension::DENSITY)
    }

    pub(super) fn on_lattice(&self, scale: &Scale) -> Material {
        let [viscous, energy, force] =
            [Dimension::DYNAMIC_VISCOSITY, Dimension::PRESSURE, Dimension::FORCE]
                .map(|it| self.factor(scale, it));
        let Material { mu1, mu2, beta1, beta4, beta5, alpha, gamma, elasticity } = self.constants;
        let [mu1, mu2, beta1, beta4, beta5] =
            [mu1, mu2, beta1, beta4, beta5].map(|it| it * viscous);
        Material {
            mu1,
            mu2,
            beta1,
            beta4,
            beta5,
            alpha: alpha * energy,
            gamma: gamma * energy,
            elasticity: elasticity * force,
        }
    }
}
