//! Packs arrays into as few buffers as the binding limit allows. No array spans two buffers, so
//! generated code names the buffer of each access.

use lbm_kernel::{BackendError, Precision};

/// Arrays start at multiples of this many elements, which keeps accesses aligned.
pub(crate) const ALIGNMENT: usize = 64;

/// What a buffer holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ElementKind {
    Population,
    Real,
    Index,
}

/// An array within a buffer, in elements.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BufferRegion {
    pub(crate) buffer: usize,
    pub(crate) start: usize,
    pub(crate) length: usize,
}

struct BufferContent {
    element: ElementKind,
    length: usize,
}

pub(crate) struct Arena {
    pub(crate) precision: Precision,
    binding_bytes: u64,
    buffers: Vec<BufferContent>,
    /// The first buffers exist on the device, and cannot grow.
    pub(crate) allocated: usize,
    /// Contents that are still to be sent.
    pub(crate) uploads: Vec<(BufferRegion, Vec<u8>)>,
}

impl Arena {
    pub(crate) fn new(precision: Precision, binding_bytes: u64) -> Self {
        // Shaders address a buffer with 32 bits.
        let binding_bytes = binding_bytes.min(u32::MAX.into());
        Self { precision, binding_bytes, buffers: Vec::new(), allocated: 0, uploads: Vec::new() }
    }

    fn width(&self, element: ElementKind) -> usize {
        match element {
            ElementKind::Population => self.precision.bytes(),
            ElementKind::Real => self.precision.arithmetic_bytes(),
            ElementKind::Index => size_of::<u32>(),
        }
    }

    /// The most elements that one buffer holds.
    pub(crate) fn capacity(&self, element: ElementKind) -> usize {
        self.binding_bytes as usize / self.width(element) / ALIGNMENT * ALIGNMENT
    }

    /// Finds room for an array of zeros.
    pub(crate) fn place(
        &mut self,
        element: ElementKind,
        length: usize,
    ) -> Result<BufferRegion, BackendError> {
        let capacity = self.capacity(element);
        if length > capacity {
            return Err(BackendError::Unsupported(format!(
                "the case is too large for this GPU: it needs an array of {:.1} MiB, and the GPU \
                 binds at most {:.1} MiB at once",
                length as f64 * self.width(element) as f64 / MEBIBYTE,
                self.binding_bytes as f64 / MEBIBYTE,
            )));
        }
        let padded = length.max(1).next_multiple_of(ALIGNMENT);
        let has_room = |&buffer: &usize| {
            self.buffers[buffer].element == element
                && self.buffers[buffer].length + padded <= capacity
        };
        let buffer = (self.allocated..self.buffers.len()).find(has_room).unwrap_or_else(|| {
            self.buffers.push(BufferContent { element, length: 0 });
            self.buffers.len() - 1
        });
        let start = self.buffers[buffer].length;
        self.buffers[buffer].length += padded;
        Ok(BufferRegion { buffer, start, length })
    }

    pub(crate) fn table(&mut self, words: &[u32]) -> Result<BufferRegion, BackendError> {
        let region = self.place(ElementKind::Index, words.len())?;
        self.uploads.push((region, bytemuck::cast_slice(words).to_vec()));
        Ok(region)
    }

    pub(crate) fn reals(&mut self, values: &[f64]) -> Result<BufferRegion, BackendError> {
        let region = self.place(ElementKind::Real, values.len())?;
        let mut bytes = Vec::new();
        encode(self.precision, values.iter().copied(), &mut bytes);
        self.uploads.push((region, bytes));
        Ok(region)
    }

    pub(crate) fn buffer_count(&self) -> usize {
        self.buffers.len()
    }

    pub(crate) fn element(&self, buffer: usize) -> ElementKind {
        self.buffers[buffer].element
    }

    pub(crate) fn length(&self, buffer: usize) -> usize {
        self.buffers[buffer].length
    }

    /// The size of so many elements of a buffer.
    pub(crate) fn bytes_of(&self, buffer: usize, elements: usize) -> u64 {
        (elements * self.width(self.element(buffer))) as u64
    }

    pub(crate) fn buffer_bytes(&self, buffer: usize) -> u64 {
        self.bytes_of(buffer, self.buffers[buffer].length)
    }

    pub(crate) fn bytes(&self) -> u64 {
        (0..self.buffers.len()).map(|buffer| self.buffer_bytes(buffer)).sum()
    }
}

const MEBIBYTE: f64 = (1 << 20) as f64;

/// Appends numbers in the type of the arithmetic.
pub(crate) fn encode(precision: Precision, values: impl Iterator<Item = f64>, bytes: &mut Vec<u8>) {
    match precision {
        Precision::F64 => bytes.extend(values.flat_map(f64::to_le_bytes)),
        _ => bytes.extend(values.flat_map(|value| (value as f32).to_le_bytes())),
    }
}

/// Appends the numbers that bytes hold in the type of the arithmetic.
pub(crate) fn decode(precision: Precision, bytes: &[u8], values: &mut Vec<f64>) {
    match precision {
        Precision::F64 => {
            values.extend(bytes.as_chunks().0.iter().map(|&it| f64::from_le_bytes(it)))
        }
        _ => values.extend(bytes.as_chunks().0.iter().map(|&it| f64::from(f32::from_le_bytes(it)))),
    }
}
