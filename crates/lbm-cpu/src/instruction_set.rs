//! What the processor can run.

use std::fmt;

use crate::abi::StreamAccess;
use crate::site_table::SiteFormat;

/// How stages are executed. For the same input all give the same bits, except that generated code
/// takes subnormal numbers as zero: they would slow it many times over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum InstructionSet {
    /// Generated code with 512-bit vectors.
    Avx512,
    /// Generated code with 256-bit vectors and fused multiply-add.
    Avx2,
    /// No generated code; runs anywhere.
    Interpreter,
    /// Generated code with the 128-bit vectors of AArch64.
    Neon,
}

impl InstructionSet {
    /// Those that this processor can run, the fastest first.
    pub fn available() -> Vec<Self> {
        let all = [Self::Avx512, Self::Avx2, Self::Neon, Self::Interpreter];
        all.into_iter().filter(|set| set.is_available()).collect()
    }

    /// The fastest that this processor can run.
    pub fn best() -> Self {
        Self::available()[0]
    }

    /// Whether this processor can run it.
    pub fn is_available(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            match self {
                Self::Avx512 => {
                    let has_all =
                        has!("avx512f") && has!("avx512dq") && has!("avx512bw") && has!("avx512vl");
                    has_all && Self::Avx2.is_available()
                }
                Self::Avx2 => has!("avx2") && has!("fma") && has!("f16c") && has!("popcnt"),
                Self::Neon => false,
                Self::Interpreter => true,
            }
        }
        #[cfg(not(target_arch = "x86_64"))]
        {
            self == Self::Interpreter || (self == Self::Neon && cfg!(target_arch = "aarch64"))
        }
    }

    /// How its kernels reach the packed ports of the sparse layout.
    pub(crate) fn packed_access(self, is_half: bool) -> StreamAccess {
        match self {
            Self::Avx512 => StreamAccess::Expanded,
            Self::Avx2 if !is_half => StreamAccess::Windowed,
            _ => StreamAccess::Unpacked,
        }
    }

    /// The tables by which its kernels read fields whose values have this size.
    pub(crate) fn site_format(self, value_bytes: usize) -> SiteFormat {
        let windows = |words: usize| SiteFormat::Windows { lanes: 4 * words / value_bytes, words };
        match self {
            Self::Avx512 => windows(16),
            Self::Avx2 => windows(8),
            Self::Neon | Self::Interpreter => SiteFormat::Listed,
        }
    }
}

impl fmt::Display for InstructionSet {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Avx512 => "AVX-512",
            Self::Avx2 => "AVX2",
            Self::Neon => "NEON",
            Self::Interpreter => "interpreted",
        })
    }
}
