//! Where each crate stands, and what it may therefore depend on.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Layer {
    Chores,
    FrontEnd,
    Library,
    /// One of the layers that `lbm` re-exports, counted from the lowest.
    Inner(u8),
    Data,
    Render,
    Text,
    Physics,
    BackEnd,
    Core,
    Kernel,
}

impl Layer {
    pub(crate) fn of(name: &str) -> Option<Self> {
        Some(match name {
            "xtask" | "lbm-fuzz" | "lbm-testing" => Self::Chores,
            "lbm-cli" | "lbm-py" => Self::FrontEnd,
            "lbm" => Self::Library,
            "lbm-studies" => Self::Inner(5),
            "lbm-run" => Self::Inner(4),
            "lbm-models" => Self::Inner(3),
            "lbm-observe" => Self::Inner(2),
            "lbm-setup" => Self::Inner(1),
            "lbm-exec" => Self::Inner(0),
            "lbm-io" | "lbm-geometry" | "lbm-case" => Self::Data,
            "lbm-render" => Self::Render,
            "lbm-text" | "lbm-notice" => Self::Text,
            "lbm-multiphase" | "lbm-axisym" | "lbm-soft" | "lbm-porous" => Self::Physics,
            "lbm-cpu" | "lbm-gpu" | "lbm-mpi" => Self::BackEnd,
            "lbm-core" | "lbm-multigrid" => Self::Core,
            "lbm-kernel" => Self::Kernel,
            _ => return None,
        })
    }

    fn row(self) -> u8 {
        match self {
            Self::Kernel => 0,
            Self::Core => 1,
            Self::Render | Self::Text | Self::Physics | Self::BackEnd => 2,
            Self::Data => 3,
            Self::Inner(place) => 4 + place,
            Self::Library => 10,
            Self::FrontEnd => 11,
            Self::Chores => 12,
        }
    }

    /// The rule that a dependency on `other` breaks, if any.
    pub(crate) fn objection_to(self, other: Self) -> Option<&'static str> {
        match (self, other) {
            (Self::BackEnd, Self::Kernel) => None,
            (Self::BackEnd, _) => Some("a back end depends on lbm-kernel only"),
            (Self::Physics | Self::Core, Self::BackEnd) => {
                Some("physics takes a back end only as a dev-dependency")
            }
            _ => (other.row() >= self.row()).then_some("a crate depends only on lower rows"),
        }
    }

    pub(crate) fn may_do_io(self) -> bool {
        self == Self::Render || self.row() >= Self::Data.row()
    }
}
