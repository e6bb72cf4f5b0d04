//! What is doubtful about a piece of work.

/// The warnings of one piece of work: logged when they arise, and kept for its summary.
#[derive(Default)]
pub struct Warnings(pub Vec<String>);

impl Warnings {
    pub fn add(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        tracing::warn!("{warning}");
        self.0.push(warning);
    }
}
