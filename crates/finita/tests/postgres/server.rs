//! A PostgreSQL server of the tests' own, on a loopback port and in a temporary folder.

use std::net::TcpListener;
use std::os::unix::fs::chown;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use postgres::{Client, NoTls};

pub(crate) const PASSWORD: &str = "s3cret/@:";
/// The server refuses to run as root.
const NOBODY: u32 = 65534;

pub(crate) struct Server {
    programs: PathBuf,
    folder: tempfile::TempDir,
    pub(crate) port: u16,
}

/// The folder of `initdb`, on the path or where Debian puts it.
pub(crate) fn installed() -> Option<PathBuf> {
    let versions = Path::new("/usr/lib/postgresql").read_dir().into_iter().flatten().flatten();
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut folders = std::env::split_paths(&path).chain(versions.map(|it| it.path().join("bin")));
    folders.find(|folder| folder.join("initdb").is_file())
}

impl Server {
    /// It has the user `ann`, and a certificate for `localhost` that is signed by its own key.
    pub(crate) fn start(programs: PathBuf) -> Self {
        let (folder, port) = (
            tempfile::tempdir().unwrap(),
            TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port(),
        );
        if rustix::process::geteuid().is_root() {
            chown(folder.path(), Some(NOBODY), Some(NOBODY)).unwrap();
        }
        let server = Server { programs, folder, port };
        let settings = format!(
            "-h 127.0.0.1 -p {port} -k '' -F -c ssl=on -c ssl_cert_file=../own.crt -c ssl_key_file=../own.key"
        );
        let output = server.shell(&format!(
            "umask 077; echo '{PASSWORD}' > password
             for name in own other; do
               openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost -keyout $name.key -out $name.crt
             done
             $0/initdb data -U ann --pwfile password -A scram-sha-256 -E UTF8 --locale C --no-sync
             $0/pg_ctl start -D data -l log -o \"{settings}\" || {{ cat log; false; }}"
        )).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        server
    }

    pub(crate) fn file(&self, name: &str) -> String {
        self.folder.path().join(name).display().to_string()
    }

    pub(crate) fn connect(&self, database: &str) -> Client {
        postgres::Config::new()
            .host("127.0.0.1")
            .port(self.port)
            .user("ann")
            .password(PASSWORD)
            .dbname(database)
            .connect(NoTls)
            .unwrap()
    }

    fn shell(&self, script: &str) -> Command {
        let mut shell = Command::new("sh");
        shell.args(["-ec", script]).arg(&self.programs).current_dir(self.folder.path());
        if rustix::process::geteuid().is_root() {
            shell.uid(NOBODY).gid(NOBODY);
        }
        shell
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.shell("$0/pg_ctl stop -D data -m immediate").output();
    }
}
