//! The CPU back end of lbm: generated AVX2 and AVX-512 code, and an interpreter.
