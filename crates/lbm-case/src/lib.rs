//! The case-file language of lbm: syntax, units, formulas and diagnostics.
