//! The recipes of the manual, and other programs that switch users. Each runs as root and as an ordinary user.

use std::os::unix::fs::MetadataExt;

use crate::support::*;

const RUN: &str = "./airhop run net.yaml --listen 127.0.0.1:0";

/// Runs a scenario as both users at once. Its awaited apps and its expectations must succeed, and it must print `words`.
fn runs_and_prints(scenario: &str, words: &str) {
    if lacks_root() {
        return;
    }
    let folder = Folder::with(scenario);
    let as_root = folder.spawn(&mut folder.command(AIRHOP, &["run", "net.yaml", "--listen", "127.0.0.1:0"]));
    assert_fails(Folder::with(scenario).as_user_with_subordinate_ids(&format!("timeout 90 {RUN}")), 0, words);
    assert_fails(as_root.wait(), 0, words);
}

#[test]
fn ospf() {
    runs_and_prints(include_str!("../topologies/ospf.yaml"), "via 10.0.0.2");
}

#[test]
fn bird() {
    runs_and_prints(include_str!("../topologies/bird.yaml"), "50 packets transmitted");
}

#[test]
fn ssh() {
    runs_and_prints(include_str!("../topologies/ssh.yaml"), "logged in to server");
}

#[test]
fn mqtt() {
    runs_and_prints(include_str!("../topologies/mqtt.yaml"), "temperature 21.5");
}

#[test]
fn dds_nodes_with_shared_memory_lose_each_other_out_of_range() {
    runs_and_prints(include_str!("../topologies/dds.yaml"), "[dds-robot1] samples");
}

#[test]
fn video() {
    runs_and_prints(include_str!("../topologies/video.yaml"), "nb_read_frames=");
}

#[test]
fn birds_hellos_collide_unless_it_is_woken() {
    if lacks_guest() {
        return;
    }
    let folder = Folder::with(include_str!("../topologies/bird.yaml"));
    // Nodes that start together lose most. Their wakers still start at times of their own.
    let together = "--set=apps.0.start=0s";
    let share_of_hellos_heard = |flags: &[&str]| {
        folder.airhop(&[&["sim", "net.yaml", "--apps", "--out", "out", "--force", "--pcap", together], flags].concat());
        let filter = "babel.message.type == 4 && ipv6.src == fe80::aff:fe00:1";
        let hellos = |node| folder.tshark(&format!("out/pcap/{node}.pcapng"), &["-Y", filter]).lines().count() as f64;
        hellos("n1") / hellos("n0")
    };
    assert!(share_of_hellos_heard(&["--set", "apps.1.run='true'"]) < 0.6);
    assert!(share_of_hellos_heard(&[]) > 0.9);
}

const WEB: &str = "
nodes: {client: {position: [0, 0]}, server: {position: [100, 0]}}
apps:
  - name: nginx
    node: server
    run: |
      mount -t tmpfs tmpfs /var/lib/nginx
      echo 'pid /run/nginx.pid; events {} http { access_log off; server { return 200 served; } }' > /run/nginx.conf
      exec nginx -e stderr -c /run/nginx.conf -g 'daemon off;'
  - {name: tcpdump, node: server, run: tcpdump -i air0 -c 1 -w capture.pcap tcp, wait: true}
  - {name: curl, node: client, run: 'for i in 1 2 3 4 5; do curl -s --noproxy server server; sleep 0.3; done', start: 500ms, wait: true}
";

#[test]
fn nginx_and_tcpdump_work_with_subordinate_ids_and_their_files_belong_to_the_user() {
    if lacks_root() {
        return;
    }
    let folder = Folder::with(WEB);
    succeeded(folder.as_user_with_subordinate_ids(&format!("timeout 90 {RUN} --out out")));
    assert!(folder.read("out/apps/curl.out").contains("served"));
    assert_eq!(folder.path("out/nodes/server/capture.pcap").metadata().unwrap().uid(), 65534);
}

#[test]
fn without_subordinate_ids_the_way_to_get_them_is_told() {
    if lacks_root() {
        return;
    }
    let advice = "sudo usermod --add-subuids 100000-165535";
    assert_fails(Folder::with(WEB).as_nobody("666", RUN), 1, advice);
    assert!(succeeded(Folder::with("").as_nobody("666", "./airhop doctor")).contains(advice));
    assert!(!succeeded(Folder::with("").as_user_with_subordinate_ids("./airhop doctor")).contains("subordinate"));
}
