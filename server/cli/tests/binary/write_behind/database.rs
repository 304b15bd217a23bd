//! A PostgreSQL server of the test's own, with a password and a certificate.

use std::fs;
use std::os::unix::fs::chown;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Output};

use rustix::process::{Pid, Signal, geteuid, kill_process};
use tempfile::TempDir;

use super::SECRET;
use crate::process::{eventually, free_ports};

/// PostgreSQL refuses to run as root.
const NOBODY: u32 = 65_534;

pub struct Database {
    folder: TempDir,
    port: String,
    server: Option<Child>,
}

#[track_caller]
fn stdout(output: Output) -> String {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim_end().into()
}

fn program(name: &str) -> PathBuf {
    PathBuf::from(std::env::var("DRUZY_TEST_POSTGRES_BIN").expect("DRUZY_TEST_POSTGRES_BIN is not set"))
        .join(name)
}

impl Database {
    /// Each test has a `port_base` of its own.
    pub fn create(port_base: u16) -> Self {
        let (folder, port) = (tempfile::tempdir().unwrap(), free_ports(port_base, 1).remove(0));
        let mut database = Self { folder, port, server: None };
        if geteuid().is_root() {
            chown(database.folder.path(), Some(NOBODY), Some(NOBODY)).unwrap();
        }
        fs::write(database.path("password"), SECRET).unwrap();
        let initdb = "-D data -U shop -A scram-sha-256 --pwfile password -E UTF8 --no-locale --no-sync";
        stdout(database.command(program("initdb"), initdb).output().unwrap());
        let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
        for arguments in [
            "-subj /CN=authority -keyout authority.key -out authority.pem",
            "-subj /CN=stranger -keyout stranger.key -out stranger.pem",
            "-subj /CN=database -keyout data/server.key -out data/server.crt -CA authority.pem -CAkey authority.key \
             -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
        ] {
            stdout(database.command("openssl".into(), &format!("{request} {arguments}")).output().unwrap());
        }
        database.start();
        database
    }

    /// `arguments` are split at spaces.
    fn command(&self, program: PathBuf, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(arguments.split(' ')).current_dir(self.folder.path());
        command.env_clear().env("PATH", "/usr/bin:/bin").env("PGPASSWORD", SECRET);
        if geteuid().is_root() {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }

    pub fn path(&self, name: &str) -> String {
        self.folder.path().join(name).to_str().unwrap().into()
    }

    pub fn url(&self) -> String {
        format!("postgresql://shop@127.0.0.1:{}/postgres", self.port)
    }

    pub fn start(&mut self) {
        let settings =
            "-D data -h 127.0.0.1 --unix_socket_directories= --ssl=on --fsync=off --shared_buffers=8MB";
        let mut postgres = self.command(program("postgres"), &format!("{settings} -p {}", self.port));
        self.server = Some(postgres.stderr(fs::File::create(self.path("log")).unwrap()).spawn().unwrap());
        eventually("PostgreSQL", || {
            assert_eq!(self.server.as_mut().unwrap().try_wait().unwrap(), None, "PostgreSQL has ended");
            self.psql("SELECT 1").output().unwrap().status.success().then_some(())
        });
    }

    /// As in a crash.
    pub fn stop(&mut self) {
        if let Some(mut server) = self.server.take()
            && server.try_wait().unwrap().is_none()
        {
            kill_process(Pid::from_child(&server), Signal::QUIT).unwrap();
            server.wait().unwrap();
        }
    }

    fn psql(&self, statement: &str) -> Command {
        let mut psql = self.command(program("psql"), &format!("{} -XAtq -c", self.url()));
        psql.arg(statement);
        psql
    }

    /// A line for each row, with `|` between the columns.
    #[track_caller]
    pub fn sql(&self, statement: &str) -> String {
        stdout(self.psql(statement).output().unwrap())
    }

    /// The table need not exist yet.
    #[track_caller]
    pub fn await_rows(&self, query: &str, wanted: &str) {
        eventually(&format!("{query} to give {wanted}"), || {
            let output = self.psql(query).output().unwrap();
            (output.status.success() && stdout(output) == wanted).then_some(())
        });
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        self.stop();
        if std::thread::panicking() {
            eprintln!(
                "--- PostgreSQL printed:\n{}",
                fs::read_to_string(self.path("log")).unwrap_or_default()
            );
        }
    }
}
