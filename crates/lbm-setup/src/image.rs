//! Image files: how to read one, and what it holds.

use std::path::PathBuf;
use std::sync::Arc;

use lbm_exec::{Error, HeldImage, available_memory};
use lbm_geometry::{Voxels, dimensions as dimensions_of};
use lbm_io::{
    ArrayElement, ByteOrder, Crop, Image, PoreSelection, ReadOptions, SampleType, StatedVoxel,
    read_image, read_stated_voxel,
};
use lbm_notice::{Notice, NoticeKind, Notices};
use ndarray::ArrayView;
use serde::Serialize;

use crate::grid::AXES;

/// What messages and case files call an image in memory.
const ARRAY: &str = "array";

/// An image file or a folder of slices, with what it does not say itself.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[warn(missing_docs)]
pub struct ImageSource {
    /// The file or folder.
    pub path: PathBuf,
    /// The stored values that are pore space. They are never guessed.
    pub pore: Option<PoreSelection>,
    /// The part to use.
    pub crop: Option<Crop>,
    /// The size of a raw file whose name does not hold it.
    pub size: Option<[usize; 3]>,
    /// The type of a raw file's values.
    pub sample_type: Option<SampleType>,
    /// The byte order of a raw file.
    pub byte_order: Option<ByteOrder>,
    /// The array to take from an `.npz`, `.vti` or `.am` file.
    pub key: Option<String>,
    /// The values, if they have been read or were never in a file.
    contents: Option<Arc<Image>>,
    /// Whether the crop has been applied to the values in memory.
    is_cropped: bool,
    /// Whether they were never in a file.
    is_array: bool,
}

/// What an image holds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
#[warn(missing_docs)]
pub struct ImageReport {
    /// Voxels along x, y and z.
    pub size: [usize; 3],
    /// How a value is stored.
    #[serde(rename = "type")]
    pub sample_type: String,
    /// The side of a voxel in metres, if the file states a cube and its unit.
    pub voxel: Option<f64>,
    /// What the file states of its voxel, in words.
    pub stated_voxel: Option<String>,
    /// Each stored value with its share of the voxels, in rising order.
    pub values: Vec<(i64, f64)>,
    /// The share of voxels that are pores, if those were named.
    pub porosity: Option<f64>,
    /// How the pores hang together, if they were named.
    pub connectivity: Option<PoreReport>,
    /// What was assumed in reading.
    pub warnings: Vec<String>,
    /// The warnings, each with its kind and its remedy.
    pub notices: Vec<Notice>,
}

/// The face-connected clusters of pores. Porosities are shares of all voxels.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
#[warn(missing_docs)]
pub struct PoreReport {
    /// The number of pore voxels.
    pub pores: usize,
    /// The number of clusters.
    pub clusters: usize,
    /// The porosity of the largest.
    pub largest_cluster_porosity: f64,
    /// For each axis, the porosity that is connected to both of its end faces.
    pub connected_porosity: std::collections::BTreeMap<&'static str, f64>,
}

fn assumptions(image: &Image) -> impl Iterator<Item = Notice> {
    image.warnings().iter().map(|warning| Notice::new(NoticeKind::Assumption, warning))
}

#[warn(missing_docs)]
impl ImageSource {
    /// The image at a path, with nothing else said about it.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), ..Self::default() }
    }

    /// An image in memory, indexed `[y, x]` or `[z, y, x]`. For `bool`s the pores are the true ones,
    /// unless [`Self::pore`] is changed; for other types that must be set.
    pub fn of_array<T: ArrayElement, D: ndarray::Dimension>(
        array: ArrayView<'_, T, D>,
    ) -> Result<Self, Error> {
        let image = Image::from_array(ARRAY, array)?;
        let is_mask = image.sample_type() == SampleType::Bool;
        let pore = is_mask.then(|| PoreSelection::Values(vec![1..=1]));
        Ok(Self { pore, contents: Some(Arc::new(image)), is_array: true, ..Self::new(ARRAY) })
    }

    /// Whether its values are in a file.
    #[doc(hidden)]
    pub fn is_file(&self) -> bool {
        !self.is_array
    }

    /// Reads the file now, so that no later use reads it again. `labels` are the further values that
    /// will be looked for.
    #[doc(hidden)]
    pub fn hold<'a>(
        &mut self,
        labels: impl Iterator<Item = &'a PoreSelection>,
    ) -> Result<Arc<Image>, Error> {
        // A negative value makes raw bytes signed.
        let mut all = self.pore.clone();
        for label in labels {
            if let (Some(PoreSelection::Values(all)), PoreSelection::Values(more)) =
                (&mut all, label)
            {
                all.extend_from_slice(more);
            }
        }
        let image = self.read_for(all)?;
        (self.contents, self.is_cropped) = (Some(Arc::clone(&image)), true);
        Ok(image)
    }

    /// Takes values in place of the file's.
    pub(crate) fn adopt(&mut self, image: &HeldImage) {
        (self.contents, self.is_cropped) = (Some(Arc::clone(&image.values)), image.is_cropped);
    }

    fn read(&self) -> Result<Arc<Image>, Error> {
        self.read_for(self.pore.clone())
    }

    fn read_for(&self, labels: Option<PoreSelection>) -> Result<Arc<Image>, Error> {
        let image = match &self.contents {
            Some(image) => Arc::clone(image),
            None => {
                let _span = tracing::info_span!("read image").entered();
                let mut options = ReadOptions::default();
                (options.size, options.sample_type) = (self.size, self.sample_type);
                (options.byte_order, options.key) = (self.byte_order, self.key.clone());
                options.labels = labels;
                Arc::new(read_image(&self.path, &options)?)
            }
        };
        Ok(match &self.crop {
            Some(crop) if !self.is_cropped => Arc::new(Arc::unwrap_or_clone(image).crop(crop)?),
            _ => image,
        })
    }

    /// The voxel that the header states, along the axes that the crop leaves.
    pub(crate) fn voxel(&self) -> Result<Option<StatedVoxel>, Error> {
        if self.is_array {
            return Ok(None);
        }
        let mut voxel = read_stated_voxel(&self.path)?;
        if self.crop.as_ref().is_some_and(Crop::is_one_slice) {
            voxel.iter_mut().for_each(|voxel| voxel.sides.truncate(2));
        }
        Ok(voxel)
    }

    /// The side of a voxel in metres: that which is given, or else that which the file states.
    #[doc(hidden)]
    pub fn voxel_or(
        &self,
        given: Option<f64>,
        notices: &mut Notices,
    ) -> Result<Option<f64>, Error> {
        let Some(given) = given else { return self.stated_voxel() };
        let stated = self.voxel()?.filter(|it| it.has_unit);
        if let Some(stated) =
            stated.filter(|it| it.cube().is_none_or(|side| (side / given - 1.0).abs() > 1e-3))
        {
            let message =
                format!("the image states a voxel of {stated}, but the one that was given is used");
            notices.add(Notice::new(NoticeKind::Assumption, message));
        }
        Ok(Some(given))
    }

    /// The side of a voxel in metres, from the header alone. Voxels that are not cubes are refused.
    ///
    /// A size without a unit gives `None` and a note: such headers mean mm in some fields and µm in
    /// others.
    pub(crate) fn stated_voxel(&self) -> Result<Option<f64>, Error> {
        let (Some(voxel), path) = (self.voxel()?, self.path.display()) else { return Ok(None) };
        let side = voxel.cube().ok_or_else(|| {
            Error::Input(format!(
                "{path}: its voxels are {voxel}, but the lattice needs cubes; resample the image, \
                 or give the size of a voxel yourself if the file is wrong"
            ))
        })?;
        if !voxel.has_unit {
            tracing::info!("{path} states a voxel of {voxel}, so that size is not used");
        }
        Ok(voxel.has_unit.then_some(side))
    }

    /// An allocation that fails ends the process, so the room is asked for first.
    fn pores_of(&self, image: &Image) -> Result<Voxels, Error> {
        /// The mask, its clusters, and the mask of those that span an axis.
        const BYTES_PER_VOXEL: u64 = 3;
        let needed = BYTES_PER_VOXEL * image.size().iter().product::<usize>() as u64;
        if let Some(free) = available_memory().filter(|&free| free < needed) {
            return Err(Error::Input(format!(
                "the pores of `{}` need {} MB of memory, but {} MB are free here; use a crop",
                self.path.display(),
                needed / 1_000_000,
                free / 1_000_000
            )));
        }
        Ok(Voxels::from_pores(image.size(), image.pores(self.pore.as_ref())?)?)
    }

    /// The pores, and what was assumed in reading.
    #[doc(hidden)]
    pub fn pores(&self) -> Result<(Voxels, Vec<Notice>), Error> {
        let image = self.read()?;
        Ok((self.pores_of(&image)?, assumptions(&image).collect()))
    }

    /// Reads the image and describes it.
    pub fn inspect(&self) -> Result<ImageReport, Error> {
        let (image, mut notices) = (self.read()?, Notices::default());
        assumptions(&image).for_each(|notice| notices.add(notice));
        let voxel = self.voxel().unwrap_or_else(|error| {
            notices.add(Notice::new(NoticeKind::DoubtfulInput, error.to_string()));
            None
        });
        if voxel.as_ref().is_some_and(|voxel| voxel.cube().is_none()) {
            let message = "the voxels are not cubes, which the lattice needs";
            notices.add(
                Notice::new(NoticeKind::DoubtfulInput, message).with_remedy("resample the image"),
            );
        }
        let cells = image.size().iter().product::<usize>() as f64;
        let voxels = self.pore.as_ref().map(|_| self.pores_of(&image)).transpose()?;
        let connectivity = |voxels: &Voxels| {
            let clusters = voxels.clusters();
            let spanning = |axis: usize| (AXES[axis], clusters.spanning(axis).porosity());
            PoreReport {
                pores: voxels.pore_count(),
                clusters: clusters.count(),
                largest_cluster_porosity: clusters.largest_volume() as f64 / cells,
                connected_porosity: (0..dimensions_of(image.size())).map(spanning).collect(),
            }
        };
        Ok(ImageReport {
            size: image.size(),
            sample_type: image.sample_type().to_string(),
            voxel: voxel.as_ref().filter(|it| it.has_unit).and_then(StatedVoxel::cube),
            stated_voxel: voxel.as_ref().map(StatedVoxel::to_string),
            values: image
                .histogram()
                .iter()
                .map(|&(value, count)| (value, count as f64 / cells))
                .collect(),
            porosity: voxels.as_ref().map(Voxels::porosity),
            connectivity: voxels.as_ref().map(connectivity),
            warnings: notices.messages().into(),
            notices: notices.all().into(),
        })
    }
}
