//! Starting the binary, and waiting for what it does.

use std::cell::Cell;
use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use tempfile::TempDir;

pub(crate) const AIRHOP: &str = env!("CARGO_BIN_EXE_airhop");
pub(crate) const CHAIN: &str = "nodes: {a: {position: [0, 0]}, b: {position: [200, 0]}, c: {position: [400, 0]}}\n";

/// Whether a test must be left out on this machine. Under CI none may be.
fn lacks(present: bool, what: &str) -> bool {
    assert!(present || std::env::var_os("CI").is_none(), "this test needs {what}");
    if !present {
        _ = writeln!(std::io::stderr(), "skipped: this test needs {what}");
    }
    !present
}

thread_local! {
    /// Whether the test on this thread has said that it needs more than cargo.
    static NEEDS_TOOLS: Cell<bool> = const { Cell::new(false) };
}

/// Whether a test that runs programs other than airhop and cargo must be left out. It is under `make quick` alone:
/// anywhere else a missing program fails the test.
pub(crate) fn lacks_tools() -> bool {
    NEEDS_TOOLS.set(true);
    std::env::var_os("AIRHOP_QUICK").is_some()
}

/// Whether a test that needs namespaces and TUN must be left out. Such a test may run other programs too.
pub(crate) fn lacks_testbed() -> bool {
    static PROBE: LazyLock<Output> =
        LazyLock::new(|| Folder::with(CHAIN).airhop(&["run", "net.yaml", "--duration", "1ms"]));
    lacks_tools() || lacks(PROBE.status.code() != Some(3), &format!("namespaces and TUN: {}", text(&PROBE.stderr)))
}

/// Whether a test that runs apps in virtual time must be left out. Such a test may run other programs too.
pub(crate) fn lacks_guest() -> bool {
    static PROBE: LazyLock<Output> =
        LazyLock::new(|| Folder::with(CHAIN).airhop(&["sim", "net.yaml", "--apps", "--duration", "1ms"]));
    lacks_tools() || lacks(PROBE.status.code() != Some(3), &format!("a guest: {}", text(&PROBE.stderr)))
}

pub(crate) fn lacks_root() -> bool {
    lacks_tools() || lacks(nix::unistd::geteuid().is_root(), "root") || lacks_testbed()
}

pub(crate) fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

pub(crate) fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap_or_else(|error| panic!("{error}: {text}"))
}

/// The rows of a CSV file, by heading.
pub(crate) fn rows(text: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

pub(crate) fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// Standard output, of a command that must have succeeded.
pub(crate) fn succeeded(output: Output) -> String {
    assert!(output.status.success(), "{}\n{}\n{}", output.status, text(&output.stdout), text(&output.stderr));
    text(&output.stdout)
}

#[track_caller]
pub(crate) fn assert_fails(output: Output, status: i32, cause: &str) {
    let errors = text(&output.stderr);
    assert!(output.status.code() == Some(status) && errors.contains(cause), "{}\n{errors}", output.status);
}

#[track_caller]
pub(crate) fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(90);
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(Instant::now() < deadline, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// The status and body of the answer.
pub(crate) fn http(address: &str, request: &str, headers: &str, body: &str) -> (u16, String) {
    let mut stream = TcpStream::connect(address).unwrap();
    let message = format!("{request} HTTP/1.0\r\n{headers}\r\nContent-Length: {}\r\n\r\n{body}", body.len());
    stream.write_all(message.as_bytes()).unwrap();
    let mut response = String::new();
    stream.read_to_string(&mut response).unwrap();
    (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.to_owned())
}

/// A scratch folder with a scenario named net.yaml, and control sockets that no other test sees.
pub(crate) struct Folder(TempDir);

impl Folder {
    pub(crate) fn with(scenario: &str) -> Self {
        let folder = Self(TempDir::new().unwrap());
        fs::write(folder.path("net.yaml"), scenario).unwrap();
        folder
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    pub(crate) fn command(&self, program: &str, arguments: &[&str]) -> Command {
        assert!(
            [AIRHOP, env!("CARGO")].contains(&program) || NEEDS_TOOLS.get(),
            "a test that runs {program} must begin with `if lacks_tools() {{ return; }}`, so that `make quick` leaves it out"
        );
        let mut command = Command::new(program);
        command.args(arguments).current_dir(&self.0).env("AIRHOP_RUNTIME_DIR", self.path("sockets")).env("LC_ALL", "C");
        // Apps find `airhop` by its name.
        let own_folder = Path::new(AIRHOP).parent().unwrap().display();
        command.env("PATH", format!("{own_folder}:{}", std::env::var("PATH").unwrap()));
        command
    }

    pub(crate) fn airhop(&self, arguments: &[&str]) -> Output {
        self.command(AIRHOP, arguments).output().unwrap()
    }

    /// A shell command inside a node.
    pub(crate) fn exec(&self, node: &str, script: &str) -> Output {
        self.airhop(&["exec", node, "--", "sh", "-c", script])
    }

    /// Waits until a "tcp" or "udp" port of a node is open.
    pub(crate) fn wait_to_listen(&self, node: &str, protocol: &str, port: u16) {
        let sockets = format!("ss -Hln --{protocol} sport = :{port}");
        wait_for(&sockets, || (!succeeded(self.exec(node, &sockets)).is_empty()).then_some(()));
    }

    /// Starts a command in the background, with its output kept.
    pub(crate) fn spawn(&self, command: &mut Command) -> Process {
        let logs = TempDir::new_in(&self.0).unwrap();
        let log = |name| File::create(logs.path().join(name)).unwrap();
        Process { child: command.stdout(log("out")).stderr(log("err")).spawn().unwrap(), logs }
    }

    /// Starts `airhop run`, and waits until the network is up.
    pub(crate) fn run(&self, flags: &[&str]) -> Process {
        assert!(NEEDS_TOOLS.get(), "a test that starts a network must begin with `if lacks_testbed() {{ return; }}`");
        let mut command = self.command(AIRHOP, &["run", "net.yaml", "--json", "--listen", "127.0.0.1:0"]);
        let mut run = self.spawn(command.args(flags));
        run.wait_to_say("metrics: http");
        run.wait_to_say("#token=");
        run
    }
}

/// A process that is killed when the test ends.
pub(crate) struct Process {
    child: Child,
    logs: TempDir,
}

impl Process {
    pub(crate) fn id(&self) -> u32 {
        self.child.id()
    }

    pub(crate) fn errors(&self) -> String {
        text(&fs::read(self.logs.path().join("err")).unwrap())
    }

    pub(crate) fn wait_to_say(&mut self, words: &str) {
        wait_for(words, || {
            let ended = self.child.try_wait().unwrap().is_some();
            let said = self.errors().contains(words);
            assert!(said || !ended, "it ended, and said:\n{}", self.errors());
            said.then_some(())
        });
    }

    pub(crate) fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.id().cast_signed()), signal).unwrap();
    }

    pub(crate) fn wait(mut self) -> Output {
        let status = wait_for("the process to end", || self.child.try_wait().unwrap());
        Output { status, stdout: fs::read(self.logs.path().join("out")).unwrap(), stderr: self.errors().into() }
    }

    /// Presses Ctrl-C, and gives the summary.
    pub(crate) fn interrupt(self) -> Value {
        self.signal(Signal::SIGINT);
        json(&succeeded(self.wait()))
    }

    /// The word that it has printed after these.
    pub(crate) fn word_after(&self, words: &str) -> String {
        self.errors().split_once(words).unwrap().1.split_whitespace().next().unwrap().to_owned()
    }

    /// Of its HTTP server.
    pub(crate) fn address(&self) -> String {
        self.word_after("metrics: http://").replace("/metrics", "")
    }

    pub(crate) fn metrics(&self) -> String {
        let address = self.address();
        http(&address, "GET /metrics", &format!("Host: {address}"), "").1
    }

    pub(crate) fn metric(&self, series: &str) -> f64 {
        let page = self.metrics();
        let value = page.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' '));
        value.unwrap_or_else(|| panic!("no {series} in\n{page}")).parse().unwrap()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

impl Folder {
    /// Runs a script as `nobody`, in a mount namespace whose own /dev/net/tun has the given mode. The binary is `./airhop`.
    pub(crate) fn as_nobody(&self, tun_mode: &str, script: &str) -> Output {
        self.as_nobody_with_ids(tun_mode, "", script)
    }

    /// The same, for a `nobody` who has subordinate ids.
    pub(crate) fn as_user_with_subordinate_ids(&self, script: &str) -> Output {
        self.as_nobody_with_ids("666", "nobody:200000:65536", script)
    }

    fn as_nobody_with_ids(&self, tun_mode: &str, subordinate_ids: &str, script: &str) -> Output {
        fs::write(self.path("subordinate-ids"), format!("{subordinate_ids}\n")).unwrap();
        fs::set_permissions(self.path("."), fs::Permissions::from_mode(0o777)).unwrap();
        let lay_out = format!(
            "cp '{AIRHOP}' airhop && mount -t tmpfs -o mode=755 dev /dev/net && mknod -m {tun_mode} /dev/net/tun c 10 200 && \
             mount --bind subordinate-ids /etc/subuid && mount --bind subordinate-ids /etc/subgid && \
             PATH=$PWD:$PATH exec setpriv --reuid 65534 --regid 65534 --clear-groups sh -c \"$0\""
        );
        self.command("unshare", &["--mount", "sh", "-c", &lay_out, script]).output().unwrap()
    }

    /// The result of a command of the shell.
    pub(crate) fn ctl(&self, line: &str) -> Value {
        json(&succeeded(self.airhop(&["ctl", "--json", line])))["result"].take()
    }

    /// What tshark prints for a capture.
    pub(crate) fn tshark(&self, capture: &str, flags: &[&str]) -> String {
        succeeded(self.command("tshark", &["-n", "-r", capture]).args(flags).output().unwrap())
    }
}
