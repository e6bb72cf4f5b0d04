//! Lattices, equilibria, collisions, forcing and boundary rules of lbm.
