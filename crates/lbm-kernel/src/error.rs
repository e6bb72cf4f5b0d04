//! What can go wrong when a scheme is loaded or run.

/// Why a back end cannot do what was asked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BackendError {
    /// The scheme or a query breaks a rule of the kernel language: a defect in the model.
    #[error(transparent)]
    Scheme(#[from] SchemeError),
    /// The machine lacks something that the request needs.
    #[error("{0}")]
    Unsupported(String),
    /// Memory could not be had.
    #[error("cannot allocate {bytes} bytes of memory")]
    OutOfMemory {
        /// The size of the request that failed.
        bytes: u64,
    },
    /// The machine failed to do something that it should be able to.
    #[error("{0}")]
    Failed(String),
    /// Another rank has given up.
    #[error("{}", .0.message)]
    Elsewhere(Failure),
}

/// A stage that breaks a rule of the kernel language.
#[derive(Debug, thiserror::Error)]
#[error("the stage `{stage}` {problem}")]
pub struct SchemeError {
    pub(crate) stage: String,
    pub(crate) problem: String,
}

/// Why a rank gave up.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Failure {
    /// The first rank that gave up.
    pub rank: usize,
    /// Whether the request was at fault, and not the machine.
    pub is_bad_input: bool,
    /// The cause.
    pub message: String,
}
