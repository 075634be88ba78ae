//! Accepts connections until a signal says to stop.

use std::convert::Infallible;
use std::error::Error;
use std::io::{self, ErrorKind, Write};
use std::net::{self, SocketAddr, ToSocketAddrs};
use std::pin::pin;
use std::sync::Arc;
use std::thread::available_parallelism;
use std::time::Duration;

use axum::body::Body;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::TcpListener;
use tokio::sync::{Semaphore, watch};
use tokio::time::{sleep, timeout};

use super::event_loops::EventLoops;
use super::routes::Routes;
use super::socket::Socket;
use crate::text;

/// Further clients wait. Each connection may hold a file descriptor and a thread.
const MAX_CONNECTIONS: usize = 1024;
/// After a signal, how long requests may take to finish, and then cancelled work to stop.
const GRACE: Duration = Duration::from_secs(3);
/// As much as a main thread has, so that what the command line answers is answered here too.
const STACK_SIZE: usize = 8 << 20;
/// There is an event loop for each core up to here, since each costs a few file descriptors.
const MAX_LOOPS: usize = 32;

/// Bound sockets. Binding comes before loading, so that a taken port is reported at once.
pub(crate) struct Listener {
    host: String,
    port: u16,
    loopback: bool,
    sockets: Vec<net::TcpListener>,
}

impl Listener {
    /// Binds every address of `HOST:PORT` that this machine has. Port 0 picks a free port.
    pub(crate) fn bind(address: &str) -> io::Result<Self> {
        let mut addresses: Vec<SocketAddr> = address.to_socket_addrs()?.collect();
        addresses.sort();
        addresses.dedup();
        let mut listener = Self {
            host: address.rsplit_once(':').map_or(address, |it| it.0).into(),
            port: addresses.first().map_or(0, SocketAddr::port),
            loopback: (addresses.iter()).all(|it| it.ip().to_canonical().is_loopback()),
            sockets: Vec::new(),
        };
        let mut failure = io::Error::from(ErrorKind::AddrNotAvailable);
        for mut address in addresses {
            address.set_port(listener.port);
            match net::TcpListener::bind(address) {
                Ok(socket) => {
                    socket.set_nonblocking(true)?;
                    listener.port = socket.local_addr()?.port();
                    listener.sockets.push(socket);
                }
                Err(error) if error.kind() == ErrorKind::AddrInUse => return Err(error),
                // `localhost` names ::1 even where IPv6 is off.
                Err(error) => failure = error,
            }
        }
        if listener.sockets.is_empty() {
            return Err(failure);
        }
        Ok(listener)
    }

    pub(super) fn host(&self) -> &str {
        &self.host
    }

    pub(super) fn is_loopback(&self) -> bool {
        self.loopback
    }

    pub(super) fn run(self, routes: Routes, client_timeout: Duration) -> io::Result<()> {
        let cores = available_parallelism().map_or(1, usize::from);
        let runtime = tokio::runtime::Builder::new_current_thread()
            // One for each connection's work, as many for cancelled work that is still
            // stopping, and one for each loop.
            .max_blocking_threads(2 * MAX_CONNECTIONS + MAX_LOOPS)
            .thread_stack_size(STACK_SIZE)
            .enable_all()
            .build()?;
        let event_loops = EventLoops::start(cores.min(MAX_LOOPS), runtime.handle())?;
        let outcome = runtime.block_on(async {
            let mut signals = Signals::new()?;
            let (stop, stopping) = watch::channel(());
            let service = Service {
                routes: Arc::new(routes),
                client_timeout,
                permits: Arc::new(Semaphore::new(MAX_CONNECTIONS)),
                stopping,
            };
            for socket in self.sockets {
                let socket = TcpListener::from_std(socket)?;
                tokio::spawn(service.clone().accept(socket, event_loops.clone()));
            }
            drop(service);
            announce(&self.host, self.port);
            signals.next().await;
            tracing::info!("stopping");
            stop.send_replace(());
            stop.closed().await;
            Ok(())
        });
        event_loops.stop();
        runtime.shutdown_timeout(GRACE);
        outcome
    }
}

/// Says that requests are taken: in Oxigraph's words, which scripts wait for, and to systemd.
fn announce(host: &str, port: u16) {
    let line = format!("Listening for requests at http://{host}:{port}\n");
    let _ = io::stderr().write_all(line.as_bytes());
    #[cfg(unix)]
    if let Some(path) = std::env::var_os("NOTIFY_SOCKET")
        && let Err(error) = std::os::unix::net::UnixDatagram::unbound()
            .and_then(|socket| socket.send_to(b"READY=1", path))
    {
        tracing::warn!("systemd could not be notified: {error}");
    }
}

#[derive(Clone)]
struct Service {
    routes: Arc<Routes>,
    client_timeout: Duration,
    permits: Arc<Semaphore>,
    /// Changes at a signal. The server waits until every copy is dropped.
    stopping: watch::Receiver<()>,
}

impl Service {
    async fn accept(mut self, listener: TcpListener, event_loops: EventLoops) {
        loop {
            let next = async {
                // In this order, so that an address which nobody calls holds no permit.
                let accepted = listener.accept().await;
                (accepted, Arc::clone(&self.permits).acquire_owned().await)
            };
            let (accepted, permit) = tokio::select! {
                next = next => next,
                _ = self.stopping.changed() => return,
            };
            match accepted.and_then(|(stream, _)| stream.into_std()) {
                Ok(stream) => {
                    let service = self.clone();
                    event_loops.spawn(async move {
                        match Socket::new(stream, service.client_timeout) {
                            Ok(socket) => service.serve(socket).await,
                            Err(error) => tracing::warn!("a connection was lost: {error}"),
                        }
                        drop(permit);
                    });
                }
                Err(error) => {
                    // Most often no file descriptor is free, so wait for a connection to end.
                    tracing::warn!("a connection could not be accepted: {error}");
                    sleep(Duration::from_millis(100)).await;
                }
            }
        }
    }

    async fn serve(mut self, mut socket: Socket) {
        let routes = self.routes;
        let respond = move |request: hyper::Request<Incoming>| {
            let routes = Arc::clone(&routes);
            async move { Ok::<_, Infallible>(routes.respond(request.map(Body::new)).await) }
        };
        let outcome = {
            let mut connection = pin!(
                http1::Builder::new()
                    .timer(TokioTimer::new())
                    .header_read_timeout(self.client_timeout)
                    .title_case_headers(true)
                    .serve_connection(TokioIo::new(&mut socket), service_fn(respond))
            );
            tokio::select! {
                outcome = connection.as_mut() => outcome,
                _ = self.stopping.changed() => {
                    connection.as_mut().graceful_shutdown();
                    match timeout(GRACE, connection).await {
                        Ok(outcome) => outcome,
                        // Dropping the connection cancels its work.
                        Err(_) => return,
                    }
                }
            }
        };
        drop(self.stopping);
        // An idle or malformed request has no underlying cause; an answer that failed has.
        let Some(cause) = outcome.as_ref().err().and_then(Error::source) else {
            return socket.close().await;
        };
        let line = format!("broken off: {}", text::escape(&cause.to_string()));
        match cause.downcast_ref::<io::Error>() {
            // A client that hangs up needs no explanation.
            Some(error) if error.kind() != ErrorKind::TimedOut => tracing::info!("{line}"),
            _ => tracing::warn!("{line}"),
        }
    }
}

/// SIGTERM and Ctrl-C.
#[cfg(unix)]
struct Signals([tokio::signal::unix::Signal; 2]);

#[cfg(unix)]
impl Signals {
    fn new() -> io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Self([
            signal(SignalKind::terminate())?,
            signal(SignalKind::interrupt())?,
        ]))
    }

    async fn next(&mut self) {
        let [terminate, interrupt] = &mut self.0;
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    }
}

#[cfg(windows)]
struct Signals(tokio::signal::windows::CtrlC);

#[cfg(windows)]
impl Signals {
    fn new() -> io::Result<Self> {
        tokio::signal::windows::ctrl_c().map(Self)
    }

    async fn next(&mut self) {
        self.0.recv().await;
    }
}
