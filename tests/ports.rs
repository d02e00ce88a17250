//! Ports that nodes publish on the host's loopback.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream, UdpSocket};
use std::time::Duration;

use nix::sys::signal::Signal;

use crate::support::*;

const SERVER: &str = "
nodes:
  server: {position: [0, 0], ports: ['0:80', '0:81', '0:53/udp', '0:54/udp', '0:82']}
  other: {position: [100, 0]}
apps:
  - {node: server, run: 'socat TCP4-LISTEN:80,fork EXEC:cat'}
  - {node: server, run: 'socat TCP4-LISTEN:81,bind=127.0.0.1,fork EXEC:cat'}
  - {node: server, run: 'socat UDP4-RECVFROM:53,fork EXEC:cat'}
  - {node: server, run: 'socat UDP4-RECVFROM:54,bind=127.0.0.1,fork EXEC:cat'}
";

fn host_address(run: &Process, port: &str) -> String {
    let banner = run.errors();
    let line = banner.lines().find(|line| line.ends_with(&format!(" to server:{port}"))).unwrap();
    let address = line.split(' ').nth(1).unwrap();
    assert!(address.starts_with("127.0.0.1:"), "{line}");
    address.to_owned()
}

#[test]
fn tcp_and_udp_reach_an_app_on_any_address_of_its_node_without_crossing_the_radio() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(SERVER);
    let mut run = folder.run(&[]);
    let data: Vec<u8> = (0..50_000_u32).map(|index| (index % 251) as u8).collect();
    for port in [80, 81] {
        folder.wait_to_listen("server", "tcp", port);
        let mut stream = TcpStream::connect(host_address(&run, &format!("{port}/tcp"))).unwrap();
        stream.write_all(&data).unwrap();
        stream.shutdown(Shutdown::Write).unwrap();
        let mut echo = Vec::new();
        stream.read_to_end(&mut echo).unwrap();
        assert!(echo == data, "{} bytes came back", echo.len());
    }
    for port in [53, 54] {
        folder.wait_to_listen("server", "udp", port);
        let clients = [(); 2].map(|()| UdpSocket::bind("127.0.0.1:0").unwrap());
        for (index, client) in clients.iter().cycle().take(4).enumerate() {
            client.connect(host_address(&run, &format!("{port}/udp"))).unwrap();
            client.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
            client.send(&data[index..index + 3000]).unwrap();
            let mut echo = [0; 4000];
            let length = client.recv(&mut echo).unwrap();
            assert_eq!(echo[..length], data[index..index + 3000]);
        }
    }
    let refused = TcpStream::connect(host_address(&run, "82/tcp")).and_then(|mut stream| stream.read(&mut [0]));
    assert!(refused.is_err(), "{refused:?}");
    run.wait_to_say("server:82/tcp had a client while no app listened");
    assert_eq!(run.interrupt()["totals"]["sent"], 0);
}

#[test]
fn what_an_app_has_sent_outlasts_it_and_a_part_never_passes_for_the_whole() {
    if lacks_testbed() {
        return;
    }
    // The app ends at once, with its data still in its node's kernel. The client reads only once airhop has ended too.
    let download = |bytes: usize| {
        let folder = Folder::with(&format!(
            "nodes: {{server: {{ports: ['0:80'], sysctl: {{net.ipv4.tcp_wmem: 200000000 200000000 200000000}}}}}}\n\
             apps: [{{node: server, run: 'socat -b 65536 -u OPEN:/dev/zero,readbytes={bytes} TCP-LISTEN:80', wait: true}}]"
        ));
        let run = folder.run(&[]);
        folder.wait_to_listen("server", "tcp", 80);
        let mut stream = TcpStream::connect(host_address(&run, "80/tcp")).unwrap();
        let warnings = text(&run.wait().stderr);
        (stream.read_to_end(&mut Vec::new()).ok(), warnings.contains("its connection was reset"))
    };
    assert_eq!(download(50_000), (Some(50_000), false));
    assert_eq!(download(80_000_000), (None, true));
}

#[test]
fn datagrams_that_a_port_has_no_room_for_are_warned_of() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(SERVER);
    let run = folder.run(&[]);
    let client = UdpSocket::bind("127.0.0.1:0").unwrap();
    client.connect(host_address(&run, "53/udp")).unwrap();
    run.signal(Signal::SIGSTOP);
    for _ in 0..2000 {
        client.send(&[0; 60_000]).unwrap();
    }
    run.signal(Signal::SIGINT);
    run.signal(Signal::SIGCONT);
    assert_fails(run.wait(), 0, "datagrams, which came faster than airhop could pass them on");
}

#[test]
fn a_port_that_is_taken_stops_the_run_before_it_starts() {
    if lacks_testbed() {
        return;
    }
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap();
    let folder = Folder::with(&format!("nodes: {{a: {{ports: ['{}:80']}}}}", address.port()));
    let output = folder.airhop(&["run", "net.yaml", "--listen", "127.0.0.1:0", "--out", "out"]);
    assert_fails(output, 3, &format!("cannot publish {address} to a:80/tcp: Address already in use"));
    assert!(!folder.path("out").exists());
}

#[test]
fn check_lists_the_ports_and_refuses_those_that_clash() {
    let check = |nodes: &str| Folder::with(&format!("nodes: {nodes}")).airhop(&["check", "net.yaml"]);
    let listed = succeeded(check("{a: {ports: ['8080:80', '8080:80/udp', '0.0.0.0:6-7:8-9']}}"));
    for line in
        ["127.0.0.1:8080 to a:80/tcp\n", "127.0.0.1:8080 to a:80/udp\n", "0.0.0.0:7 to a:9/tcp, open to other machines"]
    {
        assert!(listed.contains(line), "{listed}");
    }
    assert_fails(check("{a: {ports: ['8080:80']}, b: {ports: ['0.0.0.0:8080:81']}}"), 2, "published twice");
    assert_fails(check("{n: {count: 2, ports: ['8080:80']}}"), 2, "members of a group");
    assert_fails(check("{a: {ports: [80]}}"), 2, "net.yaml:1:");
}
