//! CSR bands. `kernels/csr.cuh` describes their layout.

use std::ops::Range;

use super::driver::CudaKernel;
use super::error::{GpuError, Result};
use super::format::{ANY_TARGET, Band, Endpoints, Keep, MatrixFormat};
use super::memory::Argument::{Null, Read, ReadFrom, Value, Write};
use super::memory::{Buffer, HostWords, Launcher, checked};
use crate::budget::Budget;
use crate::closure::Backend;
use crate::matrix::{Node, Row};

const THREADS: u32 = 128;

/// The values that one block of `sparse_scan` takes.
const SCAN_BLOCK: usize = 1024;

/// Bounds the offsets that a band of a few entries occupies.
const TALLEST_BAND: usize = 1 << 20;

/// The kernel for each bin of rows, the rows that one of its blocks takes, and the most operations
/// that one row costs. `None` means that this depends on the right factor.
const BINS: [(&str, u32, Option<usize>); 3] = [
    ("sparse_multiply_light", THREADS, Some(32 * 32 * 8)),
    ("sparse_multiply_medium", 1, Some(256 * 256 * 2)),
    ("sparse_multiply_heavy", 1, None),
];

/// The columns that `sparse_multiply_heavy` collects in one pass, rounded down.
const WINDOW: usize = 1 << 16;

const fn kernel(name: &'static str) -> CudaKernel {
    CudaKernel {
        name,
        threads: THREADS,
    }
}

pub(super) struct Sparse {
    pub(super) nodes: usize,
}

fn height(rows: &Range<Node>) -> u32 {
    rows.end - rows.start
}

/// A band with room for `entries`, all still to be written.
fn unfilled(rows: &Range<Node>, entries: usize) -> Result<Band> {
    Ok(Band {
        rows: rows.clone(),
        index: Buffer::new(rows.len() + 1),
        data: Buffer::new(checked(entries)? as usize),
    })
}

/// Replaces each value by the sum of those before it.
fn scan(gpu: &Launcher, values: &Buffer) -> Result<()> {
    let totals = Buffer::new(values.len().div_ceil(SCAN_BLOCK));
    let count = Value(checked(values.len())?);
    let arguments = [Write(values), count, Write(&totals)];
    gpu.launch(kernel("sparse_scan"), totals.len(), &arguments)?;
    if totals.len() > 1 {
        scan(gpu, &totals)?;
        let arguments = [Write(values), count, Read(&totals)];
        gpu.launch_threads(kernel("sparse_scan_carry"), values.len(), &arguments)?;
    }
    Ok(())
}

fn multiply(gpu: &Launcher, left: &Band, right: &Band, nodes: usize) -> Result<Option<Band>> {
    let rows = left.rows.len();
    let inner = [right.rows.start, height(&right.rows)].map(Value);
    let factors = [left.read(), right.read(), inner].concat();

    let bins = BINS.map(|_| Buffer::new(rows));
    let counters = gpu.zeroed(BINS.len())?;
    let lists = bins.each_ref().map(Write);
    let all_rows = [Value(height(&left.rows))];
    let arguments = [&factors[..], &all_rows, &lists, &[Write(&counters)]].concat();
    gpu.launch_threads(kernel("sparse_bin"), rows, &arguments)?;
    let mut counts = [0; BINS.len()];
    counters.read(0, &mut counts)?;
    if counts == [0; BINS.len()] {
        return Ok(None);
    }

    let offsets = gpu.zeroed(rows + 1)?;
    let total = gpu.zeroed(2)?;
    // A heavy row reads `right` at most once, and looks at each of its rows for each window.
    let heavy_work = right.data.len() + right.rows.len() * nodes.div_ceil(WINDOW);
    let pass = |columns| {
        for (((name, rows_per_block, work), bin), count) in BINS.into_iter().zip(&bins).zip(counts)
        {
            let at_once = (gpu.max_work() / work.unwrap_or(heavy_work)).max(1);
            for first in (0..count as usize).step_by(at_once) {
                let rows = checked(at_once.min(count as usize - first))?;
                let part = [ReadFrom(bin, first), Value(rows)];
                let output = [Write(&offsets), columns, Write(&total)];
                let arguments = [&factors[..], &part, &output].concat();
                gpu.launch(
                    kernel(name),
                    rows.div_ceil(rows_per_block) as usize,
                    &arguments,
                )?;
            }
        }
        Result::<()>::Ok(())
    };
    pass(Null)?;
    let mut halves = [0; 2];
    total.read(0, &mut halves)?;
    let entries = checked(u64::from(halves[0]) | u64::from(halves[1]) << 32)?;
    if entries == 0 {
        return Ok(None);
    }
    scan(gpu, &offsets)?;
    let columns = Buffer::new(entries as usize);
    pass(Write(&columns))?;
    Ok(Some(Band {
        rows: left.rows.clone(),
        index: offsets,
        data: columns,
    }))
}

impl MatrixFormat for Sparse {
    fn backend(&self) -> Backend {
        Backend::GpuSparse
    }

    /// The size of a band is not known beforehand. If one grows too large, the run starts again.
    fn tallest_band(&self, _free_memory: usize, _max_work: usize) -> usize {
        TALLEST_BAND
    }

    fn upload(&self, gpu: &Launcher, rows: Range<Node>, entries: &[[Node; 2]]) -> Result<Band> {
        checked(entries.len())?;
        let mut offsets = HostWords::zeroed(rows.len() + 1, gpu.budget)?;
        let mut columns = HostWords::zeroed(entries.len(), gpu.budget)?;
        for (&[row, column], place) in entries.iter().zip(&mut columns.words) {
            offsets.words[row as usize + 1] += 1;
            *place = column;
        }
        for row in 0..rows.len() {
            offsets.words[row + 1] += offsets.words[row];
        }
        Ok(Band {
            rows,
            index: gpu.upload(&offsets.words)?,
            data: gpu.upload(&columns.words)?,
        })
    }

    fn download(
        &self,
        band: &Band,
        budget: &Budget,
        take: &mut dyn FnMut(Node, Row) -> Result<()>,
    ) -> Result<()> {
        let (offsets, columns) = (band.index.download(budget)?, band.data.download(budget)?);
        for (source, ends) in band.rows.clone().zip(offsets.words.windows(2)) {
            let row = columns.words.get(ends[0] as usize..ends[1] as usize);
            match row.filter(|row| row.is_sorted_by(|a, b| a < b)) {
                None => {
                    return Err(GpuError::Unusable(
                        "a CUDA device gave a malformed row".into(),
                    ));
                }
                Some([]) => {}
                Some(row) => take(source, Row::from_sorted(row))?,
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
        let (entries, rows) = (band.data.len(), Value(height(&band.rows)));
        let ranks = Buffer::new(entries + 1);
        let rest = [rows, keep.argument(), Write(&ranks)];
        let arguments = [&band.read()[..], &other.read(), &rest].concat();
        gpu.launch_threads(kernel("sparse_select"), ranks.len(), &arguments)?;
        scan(gpu, &ranks)?;
        let selection = match ranks.word(entries)? as usize {
            0 => return Ok(None),
            kept if kept == entries => return Ok(Some(band.clone())),
            kept => unfilled(&band.rows, kept)?,
        };
        let arguments = [band.read(), [rows, Read(&ranks)], selection.write()].concat();
        let threads = entries.max(band.index.len());
        gpu.launch_threads(kernel("sparse_compact"), threads, &arguments)?;
        Ok(Some(selection))
    }

    fn unite(&self, gpu: &Launcher, sum: Band, disjoint: &Band) -> Result<Band> {
        let union = unfilled(&sum.rows, sum.data.len() + disjoint.data.len())?;
        let rows = [Value(height(&sum.rows))];
        let arguments = [&sum.read()[..], &disjoint.read(), &rows, &union.write()].concat();
        let threads = sum.data.len().max(disjoint.data.len()).max(sum.index.len());
        gpu.launch_threads(kernel("sparse_unite"), threads, &arguments)?;
        Ok(union)
    }

    fn add_product(
        &self,
        gpu: &Launcher,
        sum: Option<Band>,
        left: &Band,
        right: &Band,
        known: Option<&Band>,
    ) -> Result<Option<Band>> {
        match multiply(gpu, left, right, self.nodes)? {
            Some(product) => self.add(gpu, sum, product, known),
            None => Ok(sum),
        }
    }

    fn mark(&self, gpu: &Launcher, band: &Band, ends: Endpoints, marks: &Buffer) -> Result<()> {
        match ends {
            Endpoints::Sources(target) => {
                let target = target.unwrap_or(ANY_TARGET);
                let values = [height(&band.rows), band.rows.start, target].map(Value);
                let arguments = [&band.read()[..], &values, &[Write(marks)]].concat();
                gpu.launch_threads(kernel("sparse_mark_sources"), band.rows.len(), &arguments)
            }
            Endpoints::Targets => {
                let entries = band.data.len();
                let arguments = [Read(&band.data), Value(checked(entries)?), Write(marks)];
                gpu.launch_threads(kernel("sparse_mark_targets"), entries, &arguments)
            }
        }
    }

    fn diagonal(&self, gpu: &Launcher, rows: Range<Node>, marks: &Buffer) -> Result<Option<Band>> {
        let offsets = Buffer::new(rows.len() + 1);
        let pass = |columns| {
            let (height, first) = (Value(height(&rows)), Value(rows.start));
            let arguments = [Read(marks), height, first, Write(&offsets), columns];
            gpu.launch_threads(kernel("sparse_diagonal"), offsets.len(), &arguments)
        };
        pass(Null)?;
        scan(gpu, &offsets)?;
        let columns = match offsets.word(rows.len())? {
            0 => return Ok(None),
            entries => Buffer::new(entries as usize),
        };
        pass(Write(&columns))?;
        Ok(Some(Band {
            rows,
            index: offsets,
            data: columns,
        }))
    }
}
