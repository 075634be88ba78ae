//! How two processes prove to each other that they know the secret, without sending it.
//!
//! Every field has a fixed length, so nothing is deserialised before the proof.
//!
//! 1. Both send [`MAGIC`] and the [`VERSION`] of the protocol. No version may change this step.
//! 2. The worker sends whether it has a secret, and a random nonce.
//! 3. The caller sends a nonce of its own, and the HMAC-SHA-256 of its role and both nonces.
//! 4. The worker says whether that was right, and if so sends the same for its own role.
//!
//! Without a secret, the key is empty. What follows the handshake is neither encrypted nor signed.

use std::fmt;
use std::io::{self, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Instant;

use ring::hmac;
use ring::rand::{SecureRandom, SystemRandom};

use super::channel::{SILENCE, describe};

const MAGIC: [u8; 8] = *b"oxcfpq\r\n";

/// It changes with any message, and with the version of timely.
const VERSION: u32 = 1;

/// Whoever records a handshake can try secrets on it at leisure, so a short one is no use.
const MIN_SECRET_BYTES: usize = 16;

const CALLER: &[u8] = b"caller";
const WORKER: &[u8] = b"worker";

type Nonce = [u8; 32];
type Proof = [u8; 32];

/// What the coordinator and the workers of a cluster all know.
#[derive(Clone)]
pub(crate) struct Secret(Vec<u8>);

impl Secret {
    /// White space at the ends does not count, since editors add a line break to a file.
    pub(crate) fn new(bytes: &[u8]) -> Self {
        Self(bytes.trim_ascii().into())
    }

    pub(crate) fn check(&self) -> Result<(), String> {
        match self.0.len() {
            MIN_SECRET_BYTES.. => Ok(()),
            length => Err(format!(
                "the secret has {length} bytes, and needs at least {MIN_SECRET_BYTES}"
            )),
        }
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}

/// Why there is no connection. The messages speak of the other side.
#[derive(Debug, thiserror::Error)]
pub(super) enum HandshakeError {
    #[error("cannot connect: {0}")]
    Unreachable(io::Error),
    #[error("{}", describe(.0))]
    Io(#[from] io::Error),
    #[error("it does not speak oxcfpq's protocol for workers")]
    Foreign,
    #[error("it speaks version {0} of the protocol, and this program version {VERSION}")]
    Version(u32),
    #[error("it demands a secret, and none was given")]
    SecretDemanded,
    #[error("it has no secret, but one was given")]
    NoSecret,
    #[error("it has another secret")]
    WrongSecret,
}

/// A connection to the worker at `address`, once each side has given its proof.
pub(super) fn connect(address: &str, secret: Option<&Secret>) -> Result<TcpStream, HandshakeError> {
    let socket = dial(address).map_err(HandshakeError::Unreachable)?;
    let mut peer = Handshake::begin(&socket, secret)?;
    let ([has_secret], theirs) = (peer.field()?, peer.field()?);
    match (has_secret != 0, secret) {
        (true, None) => return Err(HandshakeError::SecretDemanded),
        (false, Some(_)) => return Err(HandshakeError::NoSecret),
        _ => {}
    }
    let nonces = [theirs, random()?];
    peer.write(&[&nonces[1], peer.prove(CALLER, nonces).as_ref()])?;
    if peer.field()? != [1] {
        return Err(HandshakeError::WrongSecret);
    }
    peer.verify(WORKER, nonces)?;
    Ok(socket)
}

/// The worker's side of [`connect`].
pub(super) fn accept(socket: &TcpStream, secret: Option<&Secret>) -> Result<(), HandshakeError> {
    let mut peer = Handshake::begin(socket, secret)?;
    let ours = random()?;
    peer.write(&[&[secret.is_some().into()], &ours])?;
    let nonces = [ours, peer.field()?];
    let verdict = peer.verify(CALLER, nonces);
    match verdict {
        Ok(()) => peer.write(&[&[1], peer.prove(WORKER, nonces).as_ref()])?,
        Err(HandshakeError::WrongSecret) => peer.write(&[&[0]])?,
        Err(_) => {}
    }
    verdict
}

pub(super) fn random() -> io::Result<Nonce> {
    let mut bytes = Nonce::default();
    (SystemRandom::new().fill(&mut bytes))
        .map_err(|_| io::Error::other("the system gives no random numbers"))?;
    Ok(bytes)
}

fn dial(address: &str) -> io::Result<TcpStream> {
    let mut failure = io::Error::other("the name has no address");
    for address in address.to_socket_addrs()? {
        match TcpStream::connect_timeout(&address, SILENCE) {
            Ok(socket) => return Ok(socket),
            Err(error) => failure = error,
        }
    }
    Err(failure)
}

struct Handshake<'a> {
    socket: &'a TcpStream,
    key: hmac::Key,
    /// One for all steps, so that a stranger cannot hold a thread by sending a byte now and then.
    deadline: Instant,
}

impl<'a> Handshake<'a> {
    /// Takes step 1.
    fn begin(socket: &'a TcpStream, secret: Option<&Secret>) -> Result<Self, HandshakeError> {
        socket.set_nodelay(true)?;
        let mut this = Self {
            socket,
            key: hmac::Key::new(hmac::HMAC_SHA256, secret.map_or(&[], |secret| &secret.0)),
            deadline: Instant::now() + SILENCE,
        };
        this.write(&[&MAGIC, &VERSION.to_be_bytes()])?;
        if this.field()? != MAGIC {
            return Err(HandshakeError::Foreign);
        }
        match u32::from_be_bytes(this.field()?) {
            VERSION => Ok(this),
            other => Err(HandshakeError::Version(other)),
        }
    }

    fn prove(&self, role: &[u8], nonces: [Nonce; 2]) -> hmac::Tag {
        hmac::sign(&self.key, &[role, nonces.as_flattened()].concat())
    }

    /// Reads the other side's proof.
    fn verify(&mut self, role: &[u8], nonces: [Nonce; 2]) -> Result<(), HandshakeError> {
        let proof: Proof = self.field()?;
        hmac::verify(&self.key, &[role, nonces.as_flattened()].concat(), &proof)
            .map_err(|_| HandshakeError::WrongSecret)
    }

    fn write(&self, fields: &[&[u8]]) -> io::Result<()> {
        { self.socket }.write_all(&fields.concat())
    }

    fn field<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut field = [0; N];
        self.read_exact(&mut field)?;
        Ok(field)
    }
}

impl Read for Handshake<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let left = self.deadline.saturating_duration_since(Instant::now());
        if left.is_zero() {
            return Err(io::ErrorKind::TimedOut.into());
        }
        self.socket.set_read_timeout(Some(left))?;
        self.socket.read(buffer)
    }
}
