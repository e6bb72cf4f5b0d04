//! Checks of the tables of indices that steps follow without looking. Each is checked once, when it
//! is bound, so that no mistake in a layout or a list can become a stray access or a race.

use lbm_kernel::BackendError;
use lbm_kernel::layout::{Lanes, LinkStorage, Sites, TILE};

fn broken(table: &str, problem: String) -> BackendError {
    BackendError::Failed(format!("the table of {table} {problem}"))
}

/// Checks that each index is one of an array of `length`.
pub(crate) fn check_gather(
    table: &str,
    mut indices: impl Iterator<Item = usize>,
    length: usize,
) -> Result<(), BackendError> {
    let beyond = indices.find(|&index| index >= length);
    beyond.map_or(Ok(()), |it| Err(broken(table, format!("holds {it}, in an array of {length}"))))
}

/// Checks that each index is one of an array of `length`, and that none occurs twice, so that
/// threads may write to them at once.
pub(crate) fn check_scatter(
    table: &str,
    indices: impl Iterator<Item = usize> + Clone,
    length: usize,
) -> Result<(), BackendError> {
    /// With fewer indices than one in so many, sorting them is cheaper than a bit for each place.
    const MAX_SPARSITY: usize = 256;
    check_gather(table, indices.clone(), length)?;
    let repeated = if indices.clone().count() < length / MAX_SPARSITY {
        let mut sorted: Vec<usize> = indices.collect();
        sorted.sort_unstable();
        sorted.windows(2).find(|pair| pair[0] == pair[1]).map(|pair| pair[0])
    } else {
        let mut seen = vec![0_u64; length.div_ceil(64)];
        indices.clone().find(|index| {
            let (word, bit) = (&mut seen[index / 64], 1 << (index % 64));
            std::mem::replace(word, *word | bit) & bit != 0
        })
    };
    repeated.map_or(Ok(()), |index| Err(broken(table, format!("holds {index} twice"))))
}

/// Checks that the swaps are apart, and that each tile's ports lie within the slots: the cut ones
/// one after another, and the open ones beyond those, with room for a whole tile.
pub(crate) fn check_links(storage: &LinkStorage, lanes: &Lanes) -> Result<(), BackendError> {
    check_scatter("swaps", storage.swaps().as_flattened().iter().copied(), storage.cut_count())?;
    let mut next_cut = 0;
    for tile in 0..lanes.tile_count() {
        for (link, record) in storage.records(tile).iter().enumerate() {
            let fits = |parity| {
                let first = storage.open_base(link, parity) + record.first_open;
                first >= storage.cut_count() && first + TILE <= storage.slot_count()
            };
            if record.first_cut != next_cut || !(0..2).all(fits) {
                return Err(broken("links", format!("misplaces link {link} of tile {tile}")));
            }
            next_cut += record.cut.count();
        }
    }
    check_gather("links", next_cut.checked_sub(1).into_iter(), storage.cut_count())
}

/// Checks that each image, and each value from another rank, has a site of its own, and that no
/// image is copied from one.
pub(crate) fn check_sites(sites: &Sites) -> Result<(), BackendError> {
    let received = sites.route().received.iter().map(|&(site, _)| site);
    let mut originals: Vec<usize> = sites.images().iter().map(|image| image.original).collect();
    originals.sort_unstable();
    originals.dedup();
    let images = sites.images().iter().map(|image| image.site);
    check_scatter("images", images.chain(received).chain(originals.iter().copied()), sites.count())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stray_or_repeated_index_is_named_in_short_arrays_and_long_ones() {
        for length in [10, 1 << 20] {
            let check = |indices: &[usize]| {
                check_scatter("tests", indices.iter().copied(), length).map_err(|it| it.to_string())
            };
            assert_eq!(check(&[9, 0, 4]), Ok(()));
            assert_eq!(check(&[4, 9, 4]), Err("the table of tests holds 4 twice".into()));
            assert!(check(&[0, length]).unwrap_err().contains("in an array of"));
        }
    }
}
