//! A timely worker on sockets of ours, which survives the loss of a peer.
//!
//! timely 0.32 panics in its network threads when a socket fails, and these panics spread to the
//! worker. So it is given [`Socket`]s that never fail: they note the loss, drop what is written, and
//! end the input as a peer that has finished would. This can go once timely reports such errors.

use std::io::{self, BufReader, Cursor, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use ::timely::WorkerConfig;
use ::timely::communication::allocator::ProcessBuilder;
use ::timely::communication::allocator::zero_copy::initialize::{
    CommsGuard, initialize_networking_from_sockets,
};
use ::timely::communication::allocator::zero_copy::stream::Stream;
use ::timely::communication::{Allocator, Hooks};
use ::timely::worker::Worker;
use socket2::{SockRef, TcpKeepalive};

use super::partition::WorkerIndex;
use crate::budget::Reservation;

/// timely's header is six big-endian numbers. One is the length of the message, and 0 ends the input.
const HEADER_BYTES: usize = 48;
const LENGTH_FIELD: usize = 4;

/// The buffers for one peer: timely's two, ours, and a batch in each direction.
const PEER_BYTES: usize = 4 << 20;

/// The workers of one job, each connected to every other.
pub(super) struct Mesh {
    pub(super) worker: Worker,
    /// It waits for timely's threads, which end only once `worker` is dropped.
    _threads: CommsGuard,
    sockets: Vec<Arc<TcpStream>>,
    lost: Arc<OnceLock<WorkerIndex>>,
    _memory: Reservation,
}

impl Mesh {
    /// What a mesh of so many workers costs each of them.
    pub(super) fn bytes(workers: usize) -> usize {
        (workers - 1) * PEER_BYTES
    }

    /// `sockets` has one for each worker but that of `index`.
    pub(super) fn new(
        sockets: Vec<Option<TcpStream>>,
        index: WorkerIndex,
        memory: Reservation,
    ) -> io::Result<Self> {
        sockets.iter().flatten().try_for_each(watch)?;
        let lost = Arc::default();
        let sockets: Vec<_> = sockets.into_iter().map(|it| it.map(Arc::new)).collect();
        let wrapped = (0..)
            .zip(&sockets)
            .map(|(peer, socket)| (socket.as_ref()).map(|socket| Socket::new(socket, peer, &lost)));
        let mut hooks = Hooks::default();
        hooks.refill.limit = Some(1);
        let local = ProcessBuilder::new_typed_vector(1, hooks.refill.clone(), None);
        let (mut builders, threads) =
            initialize_networking_from_sockets(local, wrapped.collect(), index as usize, 1, hooks)?;
        // A round takes longer than a spin, and the core may be another worker's too.
        let config = WorkerConfig::default().idle_spin(Duration::ZERO);
        let allocator = Allocator::Tcp(builders.remove(0).build());
        Ok(Self {
            // Without a clock, a worker never parks.
            worker: Worker::new(config, allocator, Some(Instant::now())),
            _threads: threads,
            sockets: sockets.into_iter().flatten().collect(),
            lost,
            _memory: memory,
        })
    }

    /// The first worker whose connection failed.
    pub(super) fn lost_peer(&self) -> Option<WorkerIndex> {
        self.lost.get().copied()
    }
}

impl Drop for Mesh {
    fn drop(&mut self) {
        // Wakes the threads that wait for a peer.
        (self.sockets.iter()).for_each(|socket| _ = socket.shutdown(Shutdown::Both));
    }
}

/// Has the system notice a cut between two workers, both of which still reach the coordinator.
fn watch(socket: &TcpStream) -> io::Result<()> {
    socket.set_read_timeout(None)?;
    let socket = SockRef::from(socket);
    let probes = TcpKeepalive::new().with_time(Duration::from_secs(1));
    socket.set_tcp_keepalive(&probes.with_interval(Duration::from_secs(1)))?;
    // A little longer than the coordinator waits for a stopped worker, as it can say more.
    #[cfg(target_os = "linux")]
    socket.set_tcp_user_timeout(Some(super::channel::SILENCE + Duration::from_secs(2)))?;
    Ok(())
}

struct Socket {
    reader: BufReader<ReadHalf>,
    peer: WorkerIndex,
    lost: Arc<OnceLock<WorkerIndex>>,
    /// timely gets only whole messages, so that the input can end between two.
    message: Cursor<Vec<u8>>,
    has_ended: bool,
}

struct ReadHalf(Arc<TcpStream>);

impl Read for ReadHalf {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&*self.0).read(buffer)
    }
}

impl Socket {
    fn new(socket: &Arc<TcpStream>, peer: WorkerIndex, lost: &Arc<OnceLock<WorkerIndex>>) -> Self {
        Self {
            reader: BufReader::new(ReadHalf(Arc::clone(socket))),
            peer,
            lost: Arc::clone(lost),
            message: Cursor::default(),
            has_ended: false,
        }
    }

    fn read_message(&mut self) -> io::Result<()> {
        let mut header = [[0; 8]; HEADER_BYTES / 8];
        self.reader.read_exact(header.as_flattened_mut())?;
        let length = u64::from_be_bytes(header[LENGTH_FIELD]);
        let message = self.message.get_mut();
        message.clear();
        message.extend(header.as_flattened());
        if length == 0 || ((&mut self.reader).take(length).read_to_end(message)? as u64) < length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(())
    }
}

impl Read for Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.has_ended && self.message.position() == self.message.get_ref().len() as u64 {
            self.message.set_position(0);
            if self.read_message().is_err() {
                _ = self.lost.set(self.peer);
                (self.message, self.has_ended) = (Cursor::new(vec![0; HEADER_BYTES]), true);
            }
        }
        self.message.read(buffer)
    }
}

impl Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.lost.get().is_none() && (&*self.reader.get_ref().0).write_all(bytes).is_err() {
            _ = self.lost.set(self.peer);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Socket {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(Self::new(&self.reader.get_ref().0, self.peer, &self.lost))
    }

    fn set_nonblocking(&self, _: bool) -> io::Result<()> {
        Ok(())
    }

    /// The [`Mesh`] closes the sockets.
    fn shutdown(&self, _: Shutdown) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;
    use std::panic::{AssertUnwindSafe, catch_unwind};
    use std::{mem, thread};

    use super::*;
    use crate::budget::Budget;

    /// A connection whose other end has sent `bytes` and gone.
    fn abandoned(bytes: &[u8]) -> Vec<Option<TcpStream>> {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let socket = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        listener.accept().unwrap().0.write_all(bytes).unwrap();
        vec![None, Some(socket)]
    }

    #[test]
    fn a_peer_may_be_lost_in_the_middle_of_a_message() {
        let header = [0_u64, 1, 0, 1, 16, 0].map(u64::to_be_bytes);
        let message = [header.as_flattened(), &[7; 15]].concat();
        for cut in [0, 20, HEADER_BYTES, message.len()] {
            let memory = Budget::unlimited().reserve(0).unwrap();
            let mut mesh = Mesh::new(abandoned(&message[..cut]), 0, memory).unwrap();
            while mesh.lost_peer().is_none() {
                mesh.worker.step_or_park(Some(Duration::from_millis(1)));
            }
            assert_eq!(mesh.lost_peer(), Some(1));
        }
    }

    /// When this fails, [`Socket`] may be needless.
    #[test]
    fn timely_still_panics_on_a_plain_socket() {
        let hooks = Hooks::default();
        let local = ProcessBuilder::new_typed_vector(1, hooks.refill.clone(), None);
        let (mut builders, threads) =
            initialize_networking_from_sockets(local, abandoned(&[]), 0, 1, hooks).unwrap();
        let mut allocator = Allocator::Tcp(builders.remove(0).build());
        let has_panicked = (0..10_000).any(|_| {
            thread::sleep(Duration::from_millis(1));
            catch_unwind(AssertUnwindSafe(|| allocator.receive())).is_err()
        });
        // Dropping them would panic again.
        mem::forget((allocator, threads));
        assert!(has_panicked);
    }
}
