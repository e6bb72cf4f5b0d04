//! Small vectors and tensors of expressions. In 2D the z parts are zero and cost nothing.

use std::array::from_fn;
use std::iter::Sum;
use std::ops::{Add, Index, Mul, Neg, Sub};

use crate::Expr;

/// Three components.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Vector(pub [Expr; 3]);

/// Three rows of three components.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tensor(pub [Vector; 3]);

impl Vector {
    /// The zero vector.
    pub fn zero() -> Self {
        Self::from([0.0; 3])
    }

    /// The centre of the node's cell.
    pub fn position() -> Self {
        Self(from_fn(Expr::position))
    }

    /// The scalar product.
    pub fn dot(self, other: impl Into<Self>) -> Expr {
        let other = other.into();
        (0..3).map(|a| self[a] * other[a]).sum()
    }

    /// The length.
    pub fn norm(self) -> Expr {
        self.dot(self).sqrt()
    }

    /// [`Expr::displaced`] for each component.
    pub fn displaced(self, by: [f64; 3]) -> Self {
        Self(self.0.map(|component| component.displaced(by)))
    }

    /// The tensor with components `self[a] * other[b]`.
    pub fn outer(self, other: Self) -> Tensor {
        Tensor(self.0.map(|component| other * component))
    }
}

impl From<[f64; 3]> for Vector {
    fn from(components: [f64; 3]) -> Self {
        Self(components.map(Expr::from))
    }
}

impl Tensor {
    /// The zero tensor.
    pub fn zero() -> Self {
        Self([Vector::zero(); 3])
    }

    /// The unit tensor of a space with 2 or 3 dimensions.
    pub fn identity(dimensions: usize) -> Self {
        Self(from_fn(|a| Vector::from(from_fn(|b| f64::from(a == b && a < dimensions)))))
    }

    /// The sum of the diagonal.
    pub fn trace(self) -> Expr {
        (0..3).map(|a| self[a][a]).sum()
    }

    /// Rows and columns exchanged.
    pub fn transposed(self) -> Self {
        Self(from_fn(|a| Vector(from_fn(|b| self[b][a]))))
    }

    /// The double contraction `self : other`.
    pub fn contract(self, other: Self) -> Expr {
        (0..3).map(|a| self[a].dot(other[a])).sum()
    }

    /// The product with a column vector.
    pub fn dot(self, vector: Vector) -> Vector {
        Vector(self.0.map(|row| row.dot(vector)))
    }
}

macro_rules! linear_space {
    ($name:ident of $part:ident) => {
        impl Index<usize> for $name {
            type Output = $part;
            fn index(&self, axis: usize) -> &$part {
                &self.0[axis]
            }
        }

        impl Add for $name {
            type Output = Self;
            fn add(self, other: Self) -> Self {
                Self(from_fn(|a| self[a] + other[a]))
            }
        }

        impl Sub for $name {
            type Output = Self;
            fn sub(self, other: Self) -> Self {
                Self(from_fn(|a| self[a] - other[a]))
            }
        }

        impl Neg for $name {
            type Output = Self;
            fn neg(self) -> Self {
                Self(self.0.map(Neg::neg))
            }
        }

        impl<T: Into<Expr>> Mul<T> for $name {
            type Output = Self;
            fn mul(self, factor: T) -> Self {
                let factor = factor.into();
                Self(self.0.map(|part| part * factor))
            }
        }

        impl Sum for $name {
            fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
                terms.fold(Self::zero(), Add::add)
            }
        }
    };
}

linear_space!(Vector of Expr);
linear_space!(Tensor of Vector);
