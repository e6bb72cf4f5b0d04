//! Expressions, schemes, layouts and the back-end trait of lbm.
