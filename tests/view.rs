//! The live view and the report, in Chromium, and who may talk to the server.

use std::io::Write;
use std::net::{TcpListener, TcpStream};

use crate::support::*;

/// `spare` can take the relay's place. The browser's scripts know these names and positions.
const DIAMOND: &str = r#"
name: "</title><script>alert(1)</script>"
routing: qos-aodv
nodes:
  a: {position: [0, 0]}
  "<script>alert(\"x\")</script>": {position: [200, 0]}
  spare: {mobility: {path: [{time: 2s, position: [200, -400]}, {time: 3s, position: [200, -100]}]}}
  b: {position: [400, 0]}
flows:
  "<img src=x onerror='alert(2)'>": {from: a, to: b, voice: g711, qos: {}}
"#;

pub(crate) fn browse(folder: &Folder, script: &str, url: &str) {
    let script = format!("{}/crates/web/tests/browser/{script}.js", env!("CARGO_MANIFEST_DIR"));
    succeeded(folder.command("node", &[&script, url]).output().unwrap());
}

#[test]
fn dragging_a_relay_away_changes_the_path_and_the_report_shows_it() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(DIAMOND);
    let run = folder.run(&["--out", "out"]);
    browse(&folder, "live", &run.word_after("live view: "));
    assert!(number(&run.interrupt()["nodes"]["<script>alert(\"x\")</script>"]["position"][1]) > 160.0);
    succeeded(folder.airhop(&["report", "out"]));
    browse(&folder, "report", &format!("file://{}", folder.path("out/report.html").display()));
}

#[test]
fn a_simulations_report_can_be_scrubbed() {
    if lacks_tools() {
        return;
    }
    let away = r#"events: [{time: 6s, move: {node: "<script>alert(\"x\")</script>", to: [200, 300]}}]"#;
    let folder = Folder::with(&format!("{DIAMOND}{away}"));
    succeeded(folder.airhop(&["sim", "net.yaml", "--duration", "12s", "--out", "out"]));
    succeeded(folder.airhop(&["report", "out"]));
    browse(&folder, "report", &format!("file://{}", folder.path("out/report.html").display()));
    assert_fails(folder.airhop(&["report", "sockets"]), 2, "sockets");
}

#[test]
fn strangers_are_refused_and_only_the_token_moves_a_node() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(CHAIN);
    let run = folder.run(&[]);
    let address = run.address();
    let token = format!("Authorization: Bearer {}", run.word_after("#token="));
    let own = format!("Host: {address}\r\nContent-Type: application/json");
    let move_node = |headers: String, body| http(&address, "POST /view/place", &headers, body).0;
    let valid = r#"{"node": 1, "x": 7, "y": 8}"#;
    for path in ["/", "/metrics", "/view/opening", "/view/charts"] {
        let status = |headers: &str| http(&address, &format!("GET {path}"), headers, "").0;
        assert_eq!([status(&own), status("Host: localhost:1"), status("Host: example.org")], [200, 200, 403]);
        assert_eq!(status(&format!("{own}\r\nOrigin: http://example.org")), 403);
    }
    assert_eq!(move_node(own.clone(), valid), 403);
    assert_eq!(move_node(format!("{own}\r\nAuthorization: Bearer {}", "0".repeat(32)), valid), 403);
    assert_eq!(move_node(format!("{own}\r\n{token}\r\nOrigin: null"), valid), 403);
    for wrong in [r#"{"node": 3, "x": 7, "y": 8}"#, r#"{"node": 1, "x": 1e300, "y": 8}"#] {
        assert_eq!(move_node(format!("{own}\r\n{token}"), wrong), 400);
    }
    let x = || run.metric("airhop_node_position_meters{node=\"b\",axis=\"x\"}");
    assert_eq!(x(), 200.0);
    assert_eq!(move_node(format!("{own}\r\n{token}"), valid), 200);
    wait_for("the move", || (x() == 7.0).then_some(()));
}

#[test]
fn stuck_clients_hold_up_neither_packets_nor_the_end() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(CHAIN);
    let run = folder.run(&[]);
    let greedy = format!("GET /metrics HTTP/1.1\r\nHost: {}\r\n\r\n", run.address()).repeat(1000);
    let _stuck = ["GET /met", &greedy].map(|request| {
        let mut stream = TcpStream::connect(run.address()).unwrap();
        stream.write_all(request.as_bytes()).unwrap();
        stream
    });
    succeeded(folder.exec("a", "ping -c 3 -i 0.2 -w 60 c"));
    assert!(number(&run.interrupt()["totals"]["delivered"]) >= 6.0);
}

#[test]
fn a_taken_port_is_an_error_only_if_it_was_asked_for() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(CHAIN);
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    let refused = folder.airhop(&["run", "net.yaml", "--duration", "1ms", "--listen", &address]);
    assert!(!refused.status.success() && text(&refused.stderr).contains(&address));

    let _default_port = TcpListener::bind("127.0.0.1:9900");
    let stderr = text(&folder.airhop(&["run", "net.yaml", "--duration", "1ms"]).stderr);
    assert!(stderr.contains("live view: http://127.0.0.1:"), "{stderr}");
}
