//! Populations that carry one number with the flow, such as a temperature.

use std::fmt;

use lbm_kernel::{Expr, Offset, PopulationSet, Scheme, Stage, Vector};

use crate::{Equilibrium, Lattice, Moments};

/// The links of a scalar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum ScalarLattice {
    D2Q4,
    D2Q5,
    D2Q9,
    D3Q7,
    /// Only for a scalar that [rides on the flow's populations](crate::Heat::is_carried).
    D3Q19,
    /// The same.
    D3Q27,
}

impl ScalarLattice {
    /// The number of dimensions: 2 or 3.
    pub fn dimensions(self) -> usize {
        if matches!(self, Self::D3Q7 | Self::D3Q19 | Self::D3Q27) { 3 } else { 2 }
    }

    /// The step along each link.
    pub fn offsets(self) -> &'static [Offset] {
        match self {
            Self::D2Q4 => &Lattice::D2Q9.offsets()[1..5],
            Self::D2Q5 => &Lattice::D2Q9.offsets()[..5],
            Self::D2Q9 => Lattice::D2Q9.offsets(),
            Self::D3Q7 => &Lattice::D3Q19.offsets()[..7],
            Self::D3Q19 => Lattice::D3Q19.offsets(),
            Self::D3Q27 => Lattice::D3Q27.offsets(),
        }
    }

    /// The weight of a link.
    pub fn weight(self, link: usize) -> f64 {
        match (self, link) {
            (Self::D2Q9, _) => Lattice::D2Q9.weight(link),
            (Self::D3Q19, _) => Lattice::D3Q19.weight(link),
            (Self::D3Q27, _) => Lattice::D3Q27.weight(link),
            (Self::D2Q4, _) | (Self::D3Q7, 0) => 1.0 / 4.0,
            (Self::D2Q5, 0) => 1.0 / 3.0,
            (Self::D2Q5, _) => 1.0 / 6.0,
            (Self::D3Q7, _) => 1.0 / 8.0,
        }
    }

    /// The diffusivity is this times τ − ½.
    pub fn sound_speed_squared(self) -> f64 {
        match self {
            Self::D2Q4 => 1.0 / 2.0,
            Self::D2Q5 | Self::D2Q9 | Self::D3Q19 | Self::D3Q27 => 1.0 / 3.0,
            Self::D3Q7 => 1.0 / 4.0,
        }
    }

    /// What a link carries of a unit flux along it and its opposite.
    pub fn flux_share(self, link: usize) -> f64 {
        2.0 * self.weight(link) / self.sound_speed_squared()
    }

    /// The equilibrium of a unit amount. Only D2Q9 has the terms in u².
    pub fn shares(self, velocity: Vector) -> Vec<Expr> {
        let moving = Equilibrium::Incompressible
            .populations(Lattice::D2Q9, Moments::new(0.0.into(), velocity));
        let share = |(link, offset): (usize, &Offset)| match self {
            Self::D2Q9 => moving[link] + self.weight(link),
            _ => {
                velocity.dot(offset.map(f64::from)) * (self.flux_share(link) / 2.0)
                    + self.weight(link)
            }
        };
        self.offsets().iter().enumerate().map(share).collect()
    }
}

impl fmt::Display for ScalarLattice {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, out)
    }
}

/// A set of populations for a scalar.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scalar {
    /// The links of the populations.
    pub lattice: ScalarLattice,
    /// Where the populations are stored.
    pub set: PopulationSet,
}

/// What the populations of a node relax towards, with a value for each link.
#[derive(Clone, Debug)]
pub struct Balance {
    /// The equilibrium.
    pub equilibrium: Vec<Expr>,
    /// The source of one step, half of which the state already includes.
    pub source: Vec<Expr>,
}

impl Scalar {
    /// Declares the populations.
    pub fn new(scheme: &mut Scheme, name: &str, lattice: ScalarLattice) -> Self {
        Self { lattice, set: scheme.populations(name, lattice.offsets()) }
    }

    /// The numbers of the links.
    pub fn links(&self) -> std::ops::Range<usize> {
        0..self.set.links().len()
    }

    /// The sum of the populations that are about to collide.
    pub fn sum(&self) -> Expr {
        self.links().map(|link| self.set.incoming(link)).sum()
    }

    /// The part of a population that is out of equilibrium.
    pub fn non_equilibrium(&self, balance: &Balance, link: usize) -> Expr {
        self.set.incoming(link) - (balance.equilibrium[link] - balance.source[link] * 0.5)
    }

    /// An older name of [`Self::non_equilibrium`].
    pub fn excess(&self, balance: &Balance, link: usize) -> Expr {
        self.non_equilibrium(balance, link)
    }

    /// The gradient of the scalar, from the node's own populations.
    pub fn gradient(&self, balance: &Balance, diffusivity: Expr) -> Vector {
        let along = |link: usize| {
            Vector::from(self.set.links()[link].map(f64::from))
                * self.non_equilibrium(balance, link)
        };
        let flux: Vector = self.links().map(along).sum();
        flux * (-1.0 / (diffusivity + self.lattice.sound_speed_squared() / 2.0))
    }

    /// The populations after a BGK collision. Where y is a radius, `inverse_radius` gives each link
    /// its own rate, and so the term (χ/r) ∂T/∂r (Li, He, Tang and Tao 2009, eq. 21).
    pub fn collided(
        &self,
        balance: &Balance,
        diffusivity: Expr,
        inverse_radius: Expr,
    ) -> Vec<Expr> {
        let tau_minus_half = diffusivity / self.lattice.sound_speed_squared();
        let collided = |link: usize| {
            let outwards = f64::from(self.set.links()[link][1]);
            let rate =
                (1.0 + tau_minus_half * inverse_radius * outwards) * (1.0 / (tau_minus_half + 0.5));
            self.set.incoming(link) + balance.source[link]
                - rate * self.non_equilibrium(balance, link)
        };
        self.links().map(collided).collect()
    }

    /// The populations after a collision with two relaxation times, whose product (τ⁺ − ½)(τ⁻ − ½) is
    /// `magic`. Where y is a radius, the term (χ/r) ∂T/∂r joins the population at rest. Unlike a rate for
    /// each link, that conserves a steady flux from ring to ring.
    pub fn collided_with_two_rates(
        &self,
        balance: &Balance,
        (diffusivity, magic): (f64, f64),
        inverse_radius: Expr,
    ) -> Vec<Expr> {
        let odd_time = diffusivity / self.lattice.sound_speed_squared();
        let [even_rate, odd_rate] = [magic / odd_time, odd_time].map(|it| 1.0 / (it + 0.5));
        let spreading =
            self.gradient(balance, diffusivity.into())[1] * (diffusivity * inverse_radius);
        let has_rest = self.set.links()[0] == [0; 3];
        let collided = |link: usize| {
            let [own, opposite] =
                [link, self.set.opposite(link)].map(|it| self.non_equilibrium(balance, it));
            let share = if has_rest { f64::from(link == 0) } else { self.lattice.weight(link) };
            self.set.incoming(link) + balance.source[link] + spreading * share
                - own * even_rate.midpoint(odd_rate)
                - opposite * ((even_rate - odd_rate) / 2.0)
        };
        self.links().map(collided).collect()
    }

    /// Makes a stage start the populations in a state.
    pub fn start(&self, stage: &mut Stage, balance: &Balance) {
        for link in self.links() {
            stage.set_incoming(
                &self.set,
                link,
                balance.equilibrium[link] - balance.source[link] * 0.5,
            );
        }
    }

    /// Makes a stage send populations on their way.
    pub fn send(&self, stage: &mut Stage, post_collision: &[Expr]) {
        self.links().for_each(|link| stage.set_outgoing(&self.set, link, post_collision[link]));
    }

    /// For each link, what came back along it less what is about to leave: the gain of the fluid.
    pub fn gains(&self, post_collision: &[Expr]) -> Vec<(Offset, Expr)> {
        let gain = |link: usize| self.set.incoming(self.set.opposite(link)) - post_collision[link];
        self.links().map(|link| (self.set.links()[link], gain(link))).collect()
    }
}
