//! Bit-packed bands. `kernels/dense.cu` describes their layout.

use std::ops::Range;

use super::driver::CudaKernel;
use super::error::Result;
use super::format::{ANY_TARGET, Band, Endpoints, Keep, MatrixFormat};
use super::memory::Argument::{self, Null, Read, Value, Write};
use super::memory::{Buffer, Launcher, checked};
use crate::budget::Budget;
use crate::closure::Backend;
use crate::index::narrow;
use crate::matrix::{Node, Row};

const TILE: u32 = 64;

/// The size of a tile in the 32-bit words of a [`Buffer`].
const TILE_WORDS: usize = 2 * TILE as usize;

/// Bounds the time of one launch, which nothing can interrupt, and what a few entries can occupy.
const TALLEST_BAND: usize = 8192;

/// A product touches four bands. Twice that leaves room to keep some between products.
const BANDS_PER_DEVICE: usize = 8;

const fn kernel(name: &'static str) -> CudaKernel {
    CudaKernel {
        name,
        threads: TILE,
    }
}

pub(super) struct Dense {
    /// The tiles in a row.
    width: u32,
}

impl Dense {
    pub(super) fn new(nodes: usize) -> Self {
        Self {
            width: narrow(nodes).div_ceil(TILE),
        }
    }

    fn row_bytes(&self) -> usize {
        self.width as usize * size_of::<u64>()
    }

    fn tiles(&self, rows: &Range<Node>) -> Result<usize> {
        Ok(checked(u64::from(tile_rows(rows)) * u64::from(self.width))? as usize)
    }

    fn blank(&self, gpu: &Launcher, rows: &Range<Node>) -> Result<Band> {
        let tiles = self.tiles(rows)?;
        Ok(Band {
            rows: rows.clone(),
            index: gpu.zeroed(tiles)?,
            data: Buffer::new(tiles * TILE_WORDS),
        })
    }

    /// Kernels add to a band in place, so one that is shared is copied first.
    fn writable(&self, gpu: &Launcher, band: Band) -> Result<Band> {
        if !band.data.is_shared() {
            return Ok(band);
        }
        let copy = self.blank(gpu, &band.rows)?;
        add_selection(gpu, &copy, &band, Keep::Missing, None)?;
        Ok(copy)
    }
}

fn tile_rows(rows: &Range<Node>) -> u32 {
    (rows.end - rows.start).div_ceil(TILE)
}

fn optional(band: Option<&Band>) -> [Argument<'_>; 2] {
    band.map_or([Null; 2], Band::read)
}

/// Runs a kernel that adds to `sum`, and returns the flag that says whether it found an entry.
fn deposit(
    gpu: &Launcher,
    name: &'static str,
    blocks: usize,
    sum: &Band,
    inputs: &[&[Argument]],
) -> Result<Buffer> {
    let found = gpu.zeroed(1)?;
    let arguments = [&sum.write()[..], &inputs.concat(), &[Write(&found)]].concat();
    gpu.launch(kernel(name), blocks, &arguments)?;
    Ok(found)
}

fn add_selection(
    gpu: &Launcher,
    sum: &Band,
    band: &Band,
    keep: Keep,
    other: Option<&Band>,
) -> Result<Buffer> {
    let inputs = [&band.read()[..], &optional(other), &[keep.argument()]];
    deposit(gpu, "dense_select", sum.index.len(), sum, &inputs)
}

impl MatrixFormat for Dense {
    fn backend(&self) -> Backend {
        Backend::GpuDense
    }

    fn tallest_band(&self, free_memory: usize, max_work: usize) -> usize {
        // The product of two bands of h rows takes up to h² · width operations.
        let side = TILE as usize;
        let in_time = (max_work / self.width.max(1) as usize).isqrt() / side * side;
        let in_memory = free_memory / BANDS_PER_DEVICE / self.row_bytes().max(1);
        TALLEST_BAND.min(in_time).min(in_memory)
    }

    fn upload(&self, gpu: &Launcher, rows: Range<Node>, entries: &[[Node; 2]]) -> Result<Band> {
        let tiles = self.tiles(&rows)?;
        let band = Band {
            rows,
            index: gpu.zeroed(tiles)?,
            data: gpu.zeroed(tiles * TILE_WORDS)?,
        };
        // A list of entries can be far larger than their band, so it goes in parts of that size.
        for part in entries.chunks(band.data.len() / 2) {
            let pairs = gpu.upload(part.as_flattened())?;
            let rest = [Read(&pairs), Value(checked(part.len())?), Value(self.width)];
            let arguments = [&band.write()[..], &rest].concat();
            gpu.launch_threads(kernel("dense_scatter"), part.len(), &arguments)?;
        }
        Ok(band)
    }

    fn download(
        &self,
        band: &Band,
        budget: &Budget,
        take: &mut dyn FnMut(Node, Row) -> Result<()>,
    ) -> Result<()> {
        let (flags, tiles) = (band.index.download(budget)?, band.data.download(budget)?);
        let (width, side) = (self.width as usize, TILE as usize);
        let mut words = vec![0; width];
        for (row, source) in band.rows.clone().enumerate() {
            for (word, tile) in words.iter_mut().zip(row / side * width..) {
                let halves = &tiles.words[tile * TILE_WORDS + row % side * 2..];
                *word = match flags.words[tile] {
                    0 => 0,
                    _ => u64::from(halves[0]) | u64::from(halves[1]) << 32,
                };
            }
            if words.iter().any(|&word| word != 0) {
                take(source, Row::from_words(&words))?;
            }
        }
        Ok(())
    }

    fn select(
        &self,
        gpu: &Launcher,
        band: &Band,
        keep: Keep,
        other: &Band,
    ) -> Result<Option<Band>> {
        let selection = self.blank(gpu, &band.rows)?;
        let found = add_selection(gpu, &selection, band, keep, Some(other))?;
        Ok((found.word(0)? != 0).then_some(selection))
    }

    fn unite(&self, gpu: &Launcher, sum: Band, disjoint: &Band) -> Result<Band> {
        let sum = self.writable(gpu, sum)?;
        add_selection(gpu, &sum, disjoint, Keep::Missing, None)?;
        Ok(sum)
    }

    fn add_product(
        &self,
        gpu: &Launcher,
        sum: Option<Band>,
        left: &Band,
        right: &Band,
        known: Option<&Band>,
    ) -> Result<Option<Band>> {
        let had_entries = sum.is_some();
        let sum = match sum {
            Some(sum) => self.writable(gpu, sum)?,
            None => self.blank(gpu, &left.rows)?,
        };
        let shape = [self.width, right.rows.start / TILE, tile_rows(&right.rows)].map(Value);
        let inputs = [&left.read()[..], &right.read(), &optional(known), &shape];
        let found = deposit(gpu, "dense_multiply", sum.index.len(), &sum, &inputs)?;
        // Waiting for the flag also keeps long kernels from queueing up beyond the budget's reach.
        Ok((found.word(0)? != 0 || had_entries).then_some(sum))
    }

    fn mark(&self, gpu: &Launcher, band: &Band, ends: Endpoints, marks: &Buffer) -> Result<()> {
        let (name, rest) = match ends {
            Endpoints::Sources(target) => (
                "dense_mark_sources",
                &[Value(band.rows.start), Value(target.unwrap_or(ANY_TARGET))][..],
            ),
            Endpoints::Targets => ("dense_mark_targets", &[][..]),
        };
        let arguments = [
            &band.read()[..],
            &[Value(self.width)],
            rest,
            &[Write(marks)],
        ]
        .concat();
        gpu.launch(kernel(name), band.index.len(), &arguments)
    }

    fn diagonal(&self, gpu: &Launcher, rows: Range<Node>, marks: &Buffer) -> Result<Option<Band>> {
        let band = self.blank(gpu, &rows)?;
        let inputs = [Value(self.width), Value(rows.start / TILE), Read(marks)];
        let blocks = tile_rows(&rows) as usize;
        let found = deposit(gpu, "dense_diagonal", blocks, &band, &[&inputs])?;
        Ok((found.word(0)? != 0).then_some(band))
    }
}
