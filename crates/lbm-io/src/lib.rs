//! Image readers and result writers of lbm.
