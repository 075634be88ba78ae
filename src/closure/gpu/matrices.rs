//! Whole matrices, cut into bands of rows that are dealt out to the devices in turn.

use std::collections::BTreeMap;
use std::ops::Range;
use std::{panic, thread};

use super::error::Result;
use super::format::{Band, Endpoints, Keep, MatrixFormat};
use super::memory::Launcher;
use crate::index::narrow;
use crate::matrix::Node;

/// A matrix, as the bands that hold an entry, by their number. An empty matrix occupies nothing.
pub(super) type Bands = BTreeMap<usize, Band>;

/// A matrix that is being added to: `pending` takes the entries that `known` lacks.
pub(super) struct Destination<'a> {
    pub(super) pending: &'a mut Bands,
    pub(super) known: &'a Bands,
}

/// Operations on the matrices of one run. After an error, the matrices must be dropped.
pub(super) struct Matrices<'a> {
    pub(super) format: &'a dyn MatrixFormat,
    pub(super) gpus: &'a [Launcher<'a>],
    pub(super) nodes: usize,
    /// The rows of a band.
    pub(super) height: usize,
}

impl Matrices<'_> {
    pub(super) fn bands(&self) -> usize {
        self.nodes.div_ceil(self.height)
    }

    fn rows(&self, band: usize) -> Range<Node> {
        narrow(band * self.height)..narrow(self.nodes.min((band + 1) * self.height))
    }

    /// `entries` must ascend.
    pub(super) fn upload(&self, entries: impl Iterator<Item = (Node, Node)>) -> Result<Bands> {
        let mut matrix = Bands::new();
        let mut entries = entries.peekable();
        while let Some(&(source, _)) = entries.peek() {
            let band = source as usize / self.height;
            let (rows, gpu) = (self.rows(band), &self.gpus[self.owner(band)]);
            gpu.budget.check()?;
            let memory = gpu.budget.reserve(0)?;
            let mut local = Vec::new();
            while let Some((source, target)) = entries.next_if(|entry| entry.0 < rows.end) {
                if local.len() == local.capacity() {
                    memory.grow(size_of_val(&local[..]))?;
                }
                local.push([source - rows.start, target]);
            }
            matrix.insert(band, self.format.upload(gpu, rows, &local)?);
        }
        Ok(matrix)
    }

    /// Adds entries that `matrix` lacks.
    pub(super) fn unite(&self, matrix: &mut Bands, disjoint: &Bands) -> Result<()> {
        self.update(matrix, each(disjoint), |gpu, _, old, new| match old {
            Some(old) => self.format.unite(gpu, old, new).map(Some),
            None => Ok(Some(new.clone())),
        })
    }

    pub(super) fn add(&self, sum: Destination, matrix: &Bands) -> Result<()> {
        self.update(sum.pending, each(matrix), |gpu, band, old, new| {
            self.format.add(gpu, old, new.clone(), sum.known.get(&band))
        })
    }

    pub(super) fn add_product(&self, sum: Destination, left: &Bands, right: &Bands) -> Result<()> {
        self.update(sum.pending, each(left), |gpu, band, old, left| {
            let known = sum.known.get(&band);
            right.values().try_fold(old, |old, right| {
                self.format.add_product(gpu, old, left, right, known)
            })
        })
    }

    pub(super) fn select(&self, matrix: &Bands, keep: Keep, other: &Bands) -> Result<Bands> {
        let mut selection = Bands::new();
        self.update(
            &mut selection,
            each(matrix),
            |gpu, band, _, entries| match (other.get(&band), keep) {
                (Some(other), _) => self.format.select(gpu, entries, keep, other),
                (None, Keep::Missing) => Ok(Some(entries.clone())),
                (None, Keep::Common) => Ok(None),
            },
        )?;
        Ok(selection)
    }

    /// Adds these nodes of `matrix`, each related to itself.
    pub(super) fn add_ends(&self, sum: Destination, matrix: &Bands, ends: Endpoints) -> Result<()> {
        let marks = self.on_owners(each(matrix), |gpu, bands| {
            let marks = gpu.zeroed(2 * self.nodes.div_ceil(64))?;
            for (_, band) in bands {
                self.format.mark(gpu, band, ends, &marks)?;
            }
            Ok(marks)
        })?;
        let bands = (0..self.bands())
            .filter(|band| ends == Endpoints::Targets || matrix.contains_key(band))
            .map(|band| (band, self.rows(band)));
        self.update(sum.pending, bands, |gpu, band, old, rows| {
            marks.iter().try_fold(old, |old, marks| {
                match self.format.diagonal(gpu, rows.clone(), marks)? {
                    Some(new) => self.format.add(gpu, old, new, sum.known.get(&band)),
                    None => Ok(old),
                }
            })
        })
    }

    fn owner(&self, band: usize) -> usize {
        band % self.gpus.len()
    }

    /// Replaces the band of `matrix` that each job names by what `work` makes of it.
    fn update<Job: Send>(
        &self,
        matrix: &mut Bands,
        jobs: impl Iterator<Item = (usize, Job)>,
        work: impl Fn(&Launcher, usize, Option<Band>, Job) -> Result<Option<Band>> + Sync,
    ) -> Result<()> {
        let jobs = jobs.map(|(band, job)| (band, (matrix.remove(&band), job)));
        let results = self.on_owners(jobs, |gpu, jobs| {
            let mut bands = Vec::new();
            for (band, (old, job)) in jobs {
                bands.extend(work(gpu, band, old, job)?.map(|new| (band, new)));
            }
            Ok(bands)
        })?;
        matrix.extend(results.into_iter().flatten());
        Ok(())
    }

    /// Gives each device the jobs for its bands. Each device has a thread, since calls to it block.
    fn on_owners<Job: Send, T: Send>(
        &self,
        jobs: impl Iterator<Item = (usize, Job)>,
        work: impl Fn(&Launcher, Vec<(usize, Job)>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let mut shares: Vec<_> = self.gpus.iter().map(|it| (it, Vec::new())).collect();
        jobs.for_each(|job| shares[self.owner(job.0)].1.push(job));
        shares.retain(|(_, jobs)| !jobs.is_empty());
        let Some((gpu, jobs)) = shares.pop() else {
            return Ok(Vec::new());
        };
        thread::scope(|scope| {
            let work = &work;
            let others: Vec<_> = shares
                .into_iter()
                .map(|(gpu, jobs)| scope.spawn(move || work(gpu, jobs)))
                .collect();
            let own = work(gpu, jobs);
            let others = others.into_iter().map(|other| other.join());
            others
                .map(|result| result.unwrap_or_else(|cause| panic::resume_unwind(cause)))
                .chain([own])
                .collect()
        })
    }
}

fn each(matrix: &Bands) -> impl Iterator<Item = (usize, &Band)> {
    matrix.iter().map(|(&number, band)| (number, band))
}
