//! Estimates from a sample of the nodes, for sizes that are wanted before anything is allocated.

use super::{Cell, Domain};

const SAMPLES: usize = 8192;

impl Domain {
    /// About the sum of `term` over all nodes. The same few thousand are asked every time.
    pub fn estimate_sum(&self, term: impl Fn(Cell) -> f64) -> f64 {
        const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;
        let nodes = self.node_count();
        if nodes <= SAMPLES {
            return self.nodes().map(term).sum();
        }
        // One from each stratum, at places that do not fall in step with the rows.
        let stratum = nodes as f64 / SAMPLES as f64;
        let place = |index: f64| (index + (index * GOLDEN_RATIO).fract()) * stratum;
        let chosen = (0..SAMPLES).map(|index| place(index as f64) as usize);
        stratum * chosen.map(|node| term(self.row_of(node.min(nodes - 1)).0)).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use crate::{Closure, Domain, Face};

    #[test]
    fn the_nodes_on_each_face_are_counted_to_within_a_fifth() {
        let domain = Domain::new([64; 3], [[Closure::Wall; 2]; 3], None);
        for axis in 0..3 {
            let exact = domain.nodes_on(Face { axis, upper: false }).len() as f64;
            let estimate = domain.estimate_sum(|cell| f64::from(cell[axis] == 0));
            assert!((estimate / exact - 1.0).abs() < 0.2, "{axis}: {estimate} for {exact}");
        }
    }
}
