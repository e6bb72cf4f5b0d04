//! The mask that says which cells of a grid hold values.

use std::io;

use crate::file::invalid;

/// Fails unless a mask of so many `cells` fills a grid of this size.
pub fn check_grid(size: [usize; 3], cells: usize) -> io::Result<()> {
    if cells == 0 || size.into_iter().try_fold(1, usize::checked_mul) != Some(cells) {
        return Err(invalid(format!("a mask of {cells} cells does not fill a grid of {size:?}")));
    }
    Ok(())
}

/// The number of fluid nodes in a mask.
pub fn count_fluid(fluid: &[bool]) -> usize {
    fluid.iter().filter(|&&fluid| fluid).count()
}
