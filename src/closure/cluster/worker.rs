//! The process that holds rows for coordinators. It outlives every job and every bad connection.

use std::io;
use std::net::{SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, Sender};
use std::thread;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::channel::{self, POLL, SILENCE};
use super::handshake::{self, Secret};
use super::protocol::{Greeting, Member};
use super::service::{Peer, Service};
use crate::budget::{Budget, Memory};

/// While this many callers have yet to prove the secret, further ones wait to be accepted.
const MAX_HANDSHAKES: usize = 256;

pub(crate) struct Worker {
    listener: TcpListener,
    shared: Arc<Shared>,
}

struct Shared {
    secret: Option<Secret>,
    /// One limit for all jobs together.
    memory: Arc<Memory>,
    /// Where each running job waits for its peers.
    jobs: Mutex<FxHashMap<Member, Sender<Peer>>>,
    handshakes: AtomicUsize,
}

impl Worker {
    /// Without a secret, any address but a loopback one is refused as `InvalidInput`.
    pub(crate) fn bind(
        address: &str,
        secret: Option<Secret>,
        memory: Arc<Memory>,
    ) -> io::Result<Self> {
        let addresses: Vec<_> = address.to_socket_addrs()?.collect();
        let is_loopback = |address: &SocketAddr| address.ip().to_canonical().is_loopback();
        if secret.is_none() && !addresses.iter().all(is_loopback) {
            let refusal = "a worker that other machines can reach needs --secret-file";
            return Err(io::Error::new(io::ErrorKind::InvalidInput, refusal));
        }
        Ok(Self {
            listener: TcpListener::bind(&addresses[..])?,
            shared: Arc::new(Shared {
                secret,
                memory,
                jobs: Mutex::default(),
                handshakes: AtomicUsize::new(0),
            }),
        })
    }

    pub(crate) fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    /// Serves each connection on a thread of its own.
    pub(crate) fn run(self) -> ! {
        loop {
            while self.shared.handshakes.load(Relaxed) >= MAX_HANDSHAKES {
                thread::sleep(POLL);
            }
            if let Err(error) = self.accept() {
                tracing::warn!("cannot accept a connection: {error}");
                // Files or threads have run out, and an ending job will return some.
                thread::sleep(10 * POLL);
            }
        }
    }

    fn accept(&self) -> io::Result<()> {
        let (socket, caller) = self.listener.accept()?;
        let shared = Arc::clone(&self.shared);
        let serve = move || {
            if let Err(cause) = shared.serve(socket, caller) {
                tracing::warn!("refused {caller}: {cause}");
            }
        };
        self.shared.handshakes.fetch_add(1, Relaxed);
        let spawned = thread::Builder::new().name("job".into()).spawn(serve);
        (spawned.map(drop)).inspect_err(|_| _ = self.shared.handshakes.fetch_sub(1, Relaxed))
    }
}

impl Shared {
    fn serve(
        &self,
        socket: TcpStream,
        caller: SocketAddr,
    ) -> Result<(), Box<dyn std::error::Error>> {
        let proof = handshake::accept(&socket, self.secret.as_ref());
        self.handshakes.fetch_sub(1, Relaxed);
        proof?;
        socket.set_read_timeout(Some(SILENCE))?;
        // A full worker must still be able to tell a coordinator so.
        let greeting = Budget::new(Memory::new(1 << 10), None);
        match channel::read(&mut &socket, &greeting)? {
            Greeting::Peer { from, to } => {
                // The job may have failed meanwhile.
                if let Some(job) = self.jobs.lock().get(&to) {
                    _ = job.send((from, socket));
                }
            }
            Greeting::Coordinator(member) => {
                let (sender, peers) = mpsc::channel();
                let budget = Budget::new(Arc::clone(&self.memory), None);
                let service = Service::new(socket, member, budget)?;
                self.jobs.lock().insert(member, sender);
                service.run(caller, self.secret.as_ref(), &peers);
                self.jobs.lock().remove(&member);
            }
        }
        Ok(())
    }
}
