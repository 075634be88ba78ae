//! A worker's side of one job: it answers the coordinator's requests until that hangs up.
//!
//! A worker that fails reports why, and keeps its connections to the others open until then. If it
//! closed them first, the others' complaints could overtake the cause.

use std::cell::RefCell;
use std::io::{self, Write};
use std::net::{SocketAddr, TcpStream};
use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;
use std::sync::mpsc::{self, Receiver};
use std::time::Instant;

use super::channel::{self, Channel, ChannelError, Frame};
use super::dataflow;
use super::handshake::{self, Secret};
use super::partition::WorkerIndex;
use super::protocol::{Greeting, Member, Reply, Request};
use super::shard::Shard;
use super::timely::Mesh;
use crate::budget::{Budget, Interrupt};

/// A connection from another worker of the job.
pub(super) type Peer = (WorkerIndex, TcpStream);

/// Why a worker cannot go on with a job.
#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error(transparent)]
    Interrupted(#[from] Interrupt),
    #[error("{1}")]
    Peer(WorkerIndex, String),
    #[error("it got a malformed request")]
    Malformed,
    #[error("{0}")]
    System(#[from] io::Error),
    #[error("it had an internal error")]
    Panic,
}

pub(super) struct Service {
    member: Member,
    /// Cancelled when the coordinator is gone.
    budget: Budget,
    coordinator: Channel,
    requests: Receiver<Result<Request, Fault>>,
    mesh: Option<Mesh>,
}

impl Service {
    pub(super) fn new(socket: TcpStream, member: Member, budget: Budget) -> io::Result<Self> {
        let ((sender, requests), job) = (mpsc::channel(), budget.clone());
        let coordinator = Channel::open(socket, &budget, move |request| {
            _ = sender.send(request.map_err(|error| match error {
                ChannelError::Io(_) => job.stop(Interrupt::Cancelled).into(),
                ChannelError::Interrupted(interrupt) => interrupt.into(),
                ChannelError::Malformed => Fault::Malformed,
            }));
        })?;
        Ok(Self {
            member,
            budget,
            coordinator,
            requests,
            mesh: None,
        })
    }

    pub(super) fn run(
        mut self,
        caller: SocketAddr,
        secret: Option<&Secret>,
        peers: &Receiver<Peer>,
    ) {
        let started = Instant::now();
        tracing::info!("a job from {caller} has begun");
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| self.answer(secret, peers)));
        match outcome.unwrap_or(Err(Fault::Panic)) {
            Ok(()) | Err(Fault::Interrupted(Interrupt::Cancelled)) => {}
            Err(fault) => {
                let culprit = match fault {
                    Fault::Peer(peer, _) => peer,
                    _ => self.member.index,
                };
                let (number, cause) = (u64::from(culprit) + 1, fault.to_string());
                tracing::warn!("the job from {caller} has failed at worker {number}: {cause}");
                self.reply(&Reply::Failed { culprit, cause });
                while let Ok(Some(_)) = channel::wait(&self.requests, &self.budget) {}
            }
        }
        drop(self);
        tracing::info!(
            "the job from {caller} has ended after {:.1?}",
            started.elapsed()
        );
    }

    fn answer(&mut self, secret: Option<&Secret>, peers: &Receiver<Peer>) -> Result<(), Fault> {
        let assignment = match self.next_request()? {
            Some(Request::Load(it)) if it.is_valid_for(self.member.index) => it,
            _ => return Err(Fault::Malformed),
        };
        let addresses = assignment.addresses.clone();
        let shard = Shard::new(assignment, self.member.index, &self.budget)?;
        let shard = Rc::new(RefCell::new(shard));
        self.reply(&Reply::Loaded);
        while let Some(request) = self.next_request()? {
            let reply = match request {
                Request::Solve { head, sources }
                    if shard.borrow().has(head, sources.as_deref()) =>
                {
                    // By the first such request, every worker knows the job and lets its peers in.
                    let mesh = match self.mesh.take() {
                        Some(mesh) => mesh,
                        None => self.connect(&addresses, secret, peers)?,
                    };
                    let mesh = self.mesh.insert(mesh);
                    shard.borrow_mut().demand(head, sources.as_deref())?;
                    if let Some(peer) = dataflow::run(mesh, &shard, &self.budget)? {
                        let this = &addresses[self.member.index as usize];
                        let cause = format!("the connection was lost, as worker {this} reports");
                        return Err(Fault::Peer(peer, cause));
                    }
                    Some(Reply::Solved(shard.borrow_mut().finish()?))
                }
                Request::Count(end) => shard.borrow().count(end).map(Reply::Count),
                Request::Fetch {
                    head,
                    sources,
                    bytes,
                } if shard.borrow().has(head, Some(&sources)) => {
                    let page = shard.borrow().page(head, &sources, bytes);
                    page.map(|(rows, ids)| Reply::Rows(rows, ids))
                }
                _ => None,
            };
            self.reply(&reply.ok_or(Fault::Malformed)?);
        }
        Ok(())
    }

    fn next_request(&self) -> Result<Option<Request>, Fault> {
        channel::wait(&self.requests, &self.budget)?.transpose()
    }

    fn reply(&self, reply: &Reply) {
        self.coordinator.send(Frame::new(reply));
    }

    /// Dials the workers before this one in the list, and waits for those after it.
    fn connect(
        &self,
        addresses: &[String],
        secret: Option<&Secret>,
        peers: &Receiver<Peer>,
    ) -> Result<Mesh, Fault> {
        let Member { job, index: from } = self.member;
        let mut sockets = Vec::new();
        for (index, address) in (0..from).zip(addresses) {
            self.budget.check()?;
            let to = Member { job, index };
            let dialled = handshake::connect(address, secret).and_then(|mut socket| {
                socket.write_all(Frame::new(&Greeting::Peer { from, to }).bytes())?;
                Ok(socket)
            });
            let this = &addresses[from as usize];
            let fault = |error| Fault::Peer(index, format!("{error}, as worker {this} reports"));
            sockets.push(Some(dialled.map_err(fault)?));
        }
        sockets.resize_with(addresses.len(), || None);
        for _ in from as usize + 1..addresses.len() {
            let peer = channel::wait(peers, &self.budget)?;
            let (index, socket) = peer.ok_or(Interrupt::Cancelled)?;
            match sockets.get_mut(index as usize) {
                Some(slot @ None) if index > from => *slot = Some(socket),
                _ => return Err(Fault::Malformed),
            }
        }
        let memory = self.budget.reserve(Mesh::bytes(addresses.len()))?;
        let mesh = Mesh::new(sockets, from, memory)?;
        tracing::info!("connected as worker {} of {}", from + 1, addresses.len());
        Ok(mesh)
    }
}
