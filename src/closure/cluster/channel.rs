//! The connection between a coordinator and a worker: messages in frames, and heartbeats.
//!
//! A frame is a length of eight bytes and then a message in postcard's format. An empty frame is a
//! heartbeat. Each direction has a thread of its own, so sending never blocks, and a side that is
//! busy for long still shows that it is alive.

use std::io::{self, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::budget::{Budget, Interrupt};

const HEARTBEAT: Duration = Duration::from_secs(1);

/// A peer that sends nothing for this long counts as dead.
pub(super) const SILENCE: Duration = Duration::from_secs(10);

/// How often a thread that waits looks at its budget.
pub(super) const POLL: Duration = Duration::from_millis(20);

/// A frame and the message that is decoded from it take about this many times its length.
const DECODED_FACTOR: usize = 4;

type Length = [u8; 8];

#[derive(Debug, thiserror::Error)]
pub(super) enum ChannelError {
    #[error("{}", describe(.0))]
    Io(#[from] io::Error),
    #[error("it sent a malformed message")]
    Malformed,
    #[error(transparent)]
    Interrupted(#[from] Interrupt),
}

/// Says what became of the peer.
pub(super) fn describe(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut => {
            format!("it was silent for {} seconds", SILENCE.as_secs())
        }
        io::ErrorKind::UnexpectedEof => "the connection was lost".into(),
        _ => format!("the connection was lost: {error}"),
    }
}

/// An encoded message. Clones share it.
#[derive(Clone)]
pub(super) struct Frame(Arc<Vec<u8>>);

impl Frame {
    pub(super) fn new(message: &impl Serialize) -> Self {
        // Only a sequence of unknown length can fail to encode, and no message has one.
        let header = vec![0; size_of::<Length>()];
        let mut bytes = postcard::to_extend(message, header.clone()).unwrap_or(header);
        let length = (bytes.len() - size_of::<Length>()) as u64;
        bytes[..size_of::<Length>()].copy_from_slice(&length.to_be_bytes());
        Self(Arc::new(bytes))
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.0
    }
}

/// The next message after any heartbeats. It reads no byte beyond that.
pub(super) fn read<T: DeserializeOwned>(
    reader: &mut impl Read,
    budget: &Budget,
) -> Result<T, ChannelError> {
    let mut length = Length::default();
    while length == Length::default() {
        reader.read_exact(&mut length)?;
    }
    let length = usize::try_from(u64::from_be_bytes(length)).unwrap_or(usize::MAX);
    let _memory = budget.reserve(length.saturating_mul(DECODED_FACTOR))?;
    let mut bytes = Vec::new();
    if reader.take(length as u64).read_to_end(&mut bytes)? < length {
        return Err(ChannelError::Io(io::ErrorKind::UnexpectedEof.into()));
    }
    postcard::from_bytes(&bytes).map_err(|_| ChannelError::Malformed)
}

/// Waits for `receiver` as long as the budget lasts. `None` means that all senders are gone.
pub(super) fn wait<T>(receiver: &Receiver<T>, budget: &Budget) -> Result<Option<T>, Interrupt> {
    loop {
        let received = receiver.recv_timeout(POLL);
        budget.check()?;
        if !matches!(received, Err(RecvTimeoutError::Timeout)) {
            return Ok(received.ok());
        }
    }
}

/// An open connection. It closes when it is dropped, or within a heartbeat after its budget ends.
pub(super) struct Channel {
    socket: Arc<TcpStream>,
    frames: Sender<Frame>,
}

impl Channel {
    /// `receive` gets each message, and at last the reason why there are no more.
    pub(super) fn open<T: DeserializeOwned>(
        socket: TcpStream,
        budget: &Budget,
        receive: impl Fn(Result<T, ChannelError>) + Send + 'static,
    ) -> io::Result<Self> {
        socket.set_read_timeout(Some(SILENCE))?;
        let (frames, outgoing) = mpsc::channel();
        let socket = Arc::new(socket);
        let channel = Self { socket, frames };
        let shared = || (Arc::clone(&channel.socket), budget.without_attachments());
        let thread = |name: &str| thread::Builder::new().name(name.into());

        let (socket, budget) = shared();
        thread("cluster-write").spawn(move || {
            write_all(&socket, &outgoing, &budget);
            if budget.stopped().is_some() {
                _ = socket.shutdown(Shutdown::Both);
            }
        })?;
        let (socket, budget) = shared();
        thread("cluster-read").spawn(move || {
            let mut reader = BufReader::new(&*socket);
            let error = loop {
                match read(&mut reader, &budget) {
                    Ok(message) => receive(Ok(message)),
                    Err(error) => break error,
                }
            };
            let is_open = matches!(
                error,
                ChannelError::Interrupted(_) | ChannelError::Malformed
            );
            receive(Err(error));
            // Closing with unread bytes would reset the connection, and lose the report of the error.
            if is_open {
                _ = io::copy(&mut reader, &mut io::sink());
            }
        })?;
        Ok(channel)
    }

    /// A failure to send shows on the receiving side.
    pub(super) fn send(&self, frame: Frame) {
        _ = self.frames.send(frame);
    }
}

impl Drop for Channel {
    fn drop(&mut self) {
        _ = self.socket.shutdown(Shutdown::Both);
    }
}

fn write_all(mut socket: &TcpStream, frames: &Receiver<Frame>, budget: &Budget) {
    while budget.check().is_ok() {
        let written = match frames.recv_timeout(HEARTBEAT) {
            Ok(frame) => socket.write_all(frame.bytes()),
            Err(RecvTimeoutError::Timeout) => socket.write_all(&Length::default()),
            Err(RecvTimeoutError::Disconnected) => return,
        };
        if written.is_err() {
            return;
        }
    }
}
