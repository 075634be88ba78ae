//! Arrays that go to whichever device needs them, and to the host when a device is full.
//!
//! An array stays on a device until its room is needed, and then the one unused for longest leaves.
//! So matrices that fit never move, and those that do not are streamed through, band by band.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use super::driver::{Allocation, CudaKernel, Device, MAX_ARGUMENTS};
use super::error::{GpuError, Result};
use crate::budget::{Budget, Reservation};

/// Counts that reach a kernel stay below this, so that the sum of two still fits in 32 bits.
/// It is also CUDA's bound on the blocks of a launch.
const MAX_COUNT: u32 = 1 << 31;

/// The most operations on words in one launch, on a device that kills a kernel after about 2 s.
/// That leaves room for a device that does only a few billion a second. It is reasoned, not measured.
const MAX_TIMED_WORK: usize = if cfg!(test) { 1 << 18 } else { 1 << 30 };

/// What a kernel is taken to do for each word of an array, such as a binary search.
const WORK_PER_WORD: usize = 16;

/// Freed allocations that a device keeps. The driver's allocator is slow, and sizes recur.
const SPARES: usize = 64;

/// Narrows a count for a kernel.
pub(super) fn checked(count: impl TryInto<u32>) -> Result<u32> {
    let count = count.try_into().ok().filter(|&count| count < MAX_COUNT);
    count.ok_or(GpuError::TooWide)
}

/// Words in host memory, charged to the budget.
pub(super) struct HostWords {
    pub(super) words: Vec<u32>,
    _memory: Reservation,
}

impl HostWords {
    pub(super) fn zeroed(words: usize, budget: &Budget) -> Result<Self> {
        Ok(Self {
            _memory: budget.reserve(words.saturating_mul(size_of::<u32>()))?,
            words: vec![0; words],
        })
    }
}

/// An array of at least one word. Clones share it.
#[derive(Clone)]
pub(super) struct Buffer {
    words: usize,
    copies: Arc<Mutex<Copies>>,
}

/// The copies of one buffer, which all hold the same words. There is none before its first use.
#[derive(Default)]
struct Copies {
    host: Option<HostWords>,
    replicas: Vec<Replica>,
}

impl Buffer {
    /// A buffer with any content.
    pub(super) fn new(words: usize) -> Self {
        Self {
            words,
            copies: Arc::default(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.words
    }

    pub(super) fn is_shared(&self) -> bool {
        Arc::strong_count(&self.copies) > 1
    }

    /// Fills `words` from position `first` on.
    pub(super) fn read(&self, first: usize, words: &mut [u32]) -> Result<()> {
        let copies = self.copies.lock();
        match (&copies.host, copies.replicas.first()) {
            (Some(host), _) => words.copy_from_slice(&host.words[first..][..words.len()]),
            (None, Some(replica)) => replica.allocation.read(first, words)?,
            (None, None) => {}
        }
        Ok(())
    }

    /// A counter that a kernel wrote.
    pub(super) fn word(&self, position: usize) -> Result<u32> {
        let mut word = [0];
        self.read(position, &mut word)?;
        Ok(word[0])
    }

    pub(super) fn download(&self, budget: &Budget) -> Result<HostWords> {
        let mut host = HostWords::zeroed(self.words, budget)?;
        self.read(0, &mut host.words)?;
        Ok(host)
    }
}

/// A buffer's copy on one device.
struct Replica {
    memory: Arc<Mutex<DeviceMemory>>,
    allocation: Arc<Allocation>,
    last_use: u64,
}

impl Drop for Replica {
    fn drop(&mut self) {
        let mut memory = self.memory.lock();
        memory.resident.remove(&self.last_use);
        memory.spares.push_back(Arc::clone(&self.allocation));
        if memory.spares.len() > SPARES {
            memory.spares.pop_front();
        }
    }
}

/// What one device holds. Its lock is taken after a buffer's, never before.
#[derive(Default)]
struct DeviceMemory {
    /// Ticks at each use of a buffer.
    clock: u64,
    resident: BTreeMap<u64, Weak<Mutex<Copies>>>,
    spares: VecDeque<Arc<Allocation>>,
    launches: usize,
    streamed_bytes: usize,
}

#[derive(Clone, Copy)]
pub(super) enum Argument<'a> {
    Read(&'a Buffer),
    /// Read from this position on.
    ReadFrom(&'a Buffer, usize),
    /// Written, and perhaps read. No other thread may be using it.
    Write(&'a Buffer),
    Null,
    Value(u32),
}

/// Launches kernels on one device for one run, and brings their arrays there. Only one thread at
/// a time uses it.
///
/// Once it and its buffers are dropped, it has left nothing on the device.
pub(super) struct Launcher<'a> {
    device: &'a Arc<Device>,
    memory: Arc<Mutex<DeviceMemory>>,
    pub(super) budget: &'a Budget,
}

impl<'a> Launcher<'a> {
    pub(super) fn new(device: &'a Arc<Device>, budget: &'a Budget) -> Self {
        Self {
            device,
            memory: Arc::default(),
            budget,
        }
    }

    /// The most operations on words that one launch may do. Products must split their work to fit.
    pub(super) fn max_work(&self) -> usize {
        match self.device.properties.limits_kernel_time {
            true => MAX_TIMED_WORK,
            false => usize::MAX,
        }
    }

    pub(super) fn launches(&self) -> usize {
        self.memory.lock().launches
    }

    pub(super) fn streamed_bytes(&self) -> usize {
        self.memory.lock().streamed_bytes
    }

    pub(super) fn zeroed(&self, words: usize) -> Result<Buffer> {
        let buffer = Buffer::new(words);
        self.fetch(&buffer, u64::MAX)?.clear()?;
        Ok(buffer)
    }

    pub(super) fn upload(&self, words: &[u32]) -> Result<Buffer> {
        let buffer = Buffer::new(words.len());
        self.fetch(&buffer, u64::MAX)?.write(words)?;
        Ok(buffer)
    }

    /// Runs `kernel` with at least `threads` threads.
    pub(super) fn launch_threads(
        &self,
        kernel: CudaKernel,
        threads: usize,
        arguments: &[Argument],
    ) -> Result<()> {
        let blocks = checked(threads)?.div_ceil(kernel.threads);
        self.launch(kernel, blocks as usize, arguments)
    }

    pub(super) fn launch(
        &self,
        kernel: CudaKernel,
        blocks: usize,
        arguments: &[Argument],
    ) -> Result<()> {
        self.budget.check()?;
        let blocks = checked(blocks)?;
        let began = self.memory.lock().clock;
        let address = |buffer: &Buffer, position| match buffer.words {
            words if words > self.max_work() / WORK_PER_WORD => Err(GpuError::TooSlow),
            _ => Ok(self.fetch(buffer, began)?.address(position)),
        };
        let mut values = [0; MAX_ARGUMENTS];
        for (value, &argument) in values.iter_mut().zip(arguments) {
            *value = match argument {
                Argument::Read(buffer) => address(buffer, 0)?,
                Argument::ReadFrom(buffer, position) => address(buffer, position)?,
                Argument::Write(buffer) => {
                    let address = address(buffer, 0)?;
                    let mut copies = buffer.copies.lock();
                    copies.host = None;
                    copies.replicas.retain(|replica| self.holds(replica));
                    address
                }
                Argument::Null => 0,
                Argument::Value(value) => value.into(),
            };
        }
        self.memory.lock().launches += 1;
        self.device.launch(kernel, blocks, values)
    }

    fn holds(&self, replica: &Replica) -> bool {
        Arc::ptr_eq(&replica.memory, &self.memory)
    }

    /// Brings a buffer to this device. Those used since the time `keep_since` stay there.
    fn fetch(&self, buffer: &Buffer, keep_since: u64) -> Result<Arc<Allocation>> {
        let stamp = |previous: Option<u64>| {
            let mut memory = self.memory.lock();
            let now = memory.clock;
            memory.clock += 1;
            if let Some(previous) = previous {
                memory.resident.remove(&previous);
            }
            memory.resident.insert(now, Arc::downgrade(&buffer.copies));
            now
        };
        let mut copies = buffer.copies.lock();
        if let Some(replica) = copies.replicas.iter_mut().find(|it| self.holds(it)) {
            replica.last_use = stamp(Some(replica.last_use));
            return Ok(Arc::clone(&replica.allocation));
        }
        // Making room locks other buffers, and holding two could deadlock with another device.
        drop(copies);
        let allocation = self.allocate(buffer.words, keep_since)?;
        let mut copies = buffer.copies.lock();
        match (&copies.host, copies.replicas.first()) {
            (Some(host), _) => allocation.write(&host.words)?,
            (None, Some(peer)) => allocation.copy_from_peer(&peer.allocation)?,
            (None, None) => {}
        }
        copies.replicas.push(Replica {
            memory: Arc::clone(&self.memory),
            allocation: Arc::clone(&allocation),
            last_use: stamp(None),
        });
        Ok(allocation)
    }

    fn allocate(&self, words: usize, keep_since: u64) -> Result<Arc<Allocation>> {
        loop {
            let mut memory = self.memory.lock();
            let fitting = memory
                .spares
                .iter()
                .rposition(|spare| spare.words() == words);
            if let Some(spare) = fitting.and_then(|position| memory.spares.remove(position)) {
                return Ok(spare);
            }
            match self.device.allocate(words) {
                Err(GpuError::OutOfMemory) if !memory.spares.is_empty() => memory.spares.clear(),
                Err(GpuError::OutOfMemory) => {
                    let oldest = memory.resident.first_entry();
                    let oldest = oldest.filter(|entry| *entry.key() < keep_since);
                    let victim = oldest.ok_or(GpuError::OutOfMemory)?.remove();
                    drop(memory);
                    if let Some(victim) = victim.upgrade() {
                        self.evict(&mut victim.lock())?;
                    }
                }
                outcome => return outcome.map(Arc::new),
            }
        }
    }

    /// Drops this device's copy, after saving it on the host if it is the only one.
    fn evict(&self, copies: &mut Copies) -> Result<()> {
        self.budget.check()?;
        if let (None, [only]) = (&copies.host, &copies.replicas[..])
            && self.holds(only)
        {
            let mut host = HostWords::zeroed(only.allocation.words(), self.budget)?;
            only.allocation.read(0, &mut host.words)?;
            self.memory.lock().streamed_bytes += size_of_val(&host.words[..]);
            copies.host = Some(host);
        }
        copies.replicas.retain(|replica| !self.holds(replica));
        Ok(())
    }
}
