//! Listens, and holds what all requests share.

use std::ffi::OsString;
use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use crate::workers::Workers;
use crate::{Access, routes, store};

/// How a [`Server`] runs.
#[non_exhaustive]
pub struct Settings {
    /// The program that does a [`Job`](crate::Job), and its arguments.
    pub worker: (PathBuf, Vec<OsString>),
    /// Where to listen. Any address but a loopback one needs [`access`](Self::access).
    pub address: SocketAddr,
    /// The users. With none, whoever can connect may read every source.
    pub access: Option<Access>,
    /// The file of the workbook. Each user has their own, with their name before the extension.
    pub workbook: PathBuf,
    /// The name of the program. With none, the page offers examples.
    pub program: Option<String>,
    /// How long a worker has for a request. It should stop by itself then, and is killed soon after.
    pub timeout: Duration,
    /// How many requests are worked on at once, and how many answers are kept for paging.
    pub workers: usize,
}

/// A workbench that has its port.
pub struct Server {
    listener: TcpListener,
    shared: Arc<Shared>,
}

pub(crate) struct Shared {
    pub(crate) settings: Settings,
    pub(crate) workers: Workers,
}

impl Settings {
    /// Settings for any free port on loopback.
    pub fn new(worker: PathBuf, arguments: Vec<OsString>) -> Self {
        Settings {
            worker: (worker, arguments),
            address: (Ipv4Addr::LOCALHOST, 0).into(),
            access: None,
            workbook: "finita.workbench.json".into(),
            program: None,
            timeout: Duration::from_secs(30),
            workers: 8,
        }
    }

    pub(crate) fn workbook_of(&self, user: Option<&str>) -> PathBuf {
        let extension = self.workbook.extension().unwrap_or("json".as_ref()).to_string_lossy();
        let own = |user| self.workbook.with_extension(format!("{user}.{extension}"));
        user.map_or_else(|| self.workbook.clone(), own)
    }
}

impl Server {
    /// Takes the port. It fails if the address would let in anyone, or the workbook cannot be read.
    pub fn bind(settings: Settings) -> io::Result<Self> {
        let address = settings.address;
        if settings.access.is_none() && !address.ip().is_loopback() {
            let message =
                format!("{} is not a loopback address, so it needs an access file", address.ip());
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        }
        store::open(&settings.workbook).map_err(|refusal| io::Error::other(refusal.message))?;
        let listener = TcpListener::bind(address).map_err(|cause| {
            io::Error::new(cause.kind(), format!("cannot listen on {address}: {cause}"))
        })?;
        listener.set_nonblocking(true)?;
        let workers = Workers::new(&settings);
        Ok(Server { listener, shared: Arc::new(Shared { settings, workers }) })
    }

    /// Where it listens.
    pub fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    /// Serves until the process is interrupted.
    pub fn run(self) -> io::Result<()> {
        let runtime =
            tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build()?;
        runtime.block_on(async {
            let listener = tokio::net::TcpListener::from_std(self.listener)?;
            let listener =
                axum::serve::ListenerExt::tap_io(listener, |it| _ = it.set_nodelay(true));
            tokio::select! {
                outcome = axum::serve(listener, routes::all(self.shared.clone())) => outcome,
                outcome = tokio::signal::ctrl_c() => outcome,
                () = self.shared.workers.retire_idle() => Ok(()),
            }
        })
    }
}
