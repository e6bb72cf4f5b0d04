//! Shapes, voxels and connectivity for lbm.
