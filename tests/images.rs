//! Nodes that run in a container's file system. umoci and skopeo write the images.

use std::fs;
use std::net::TcpListener;
use std::process::Output;

use nix::sys::signal::Signal;

use crate::lifecycle::processes_with;
use crate::support::*;

/// Makes the folder `root`, the OCI layout `layout`, and archives of both. The layout has three layers, of which the second
/// removes a file.
const BUILD: &str = "
set -e
mkdir -p root/bin root/etc root/srv
cp \"$(command -v busybox)\" root/bin/
for program in cat echo ls ping setsid sh sleep stat; do ln -s busybox root/bin/$program; done
echo image > root/etc/marker
touch root/etc/removed
ln -s /nowhere root/etc/resolv.conf
chown 33:33 root/srv
umoci init --layout layout
umoci new --image layout:tag
umoci insert --image layout:tag root /
umoci insert --image layout:tag --whiteout /etc/removed
echo upper > upper
umoci insert --image layout:tag upper /etc/upper
umoci config --image layout:tag --config.env STATED=yes --config.workingdir /srv
skopeo copy --quiet oci:layout:tag docker-archive:docker.tar:name:tag
skopeo copy --quiet oci:layout:tag oci-archive:oci.tar
gzip --keep docker.tar
tar --create --file root.tar --directory root .
chmod -R a+rX .
";

fn with_images(scenario: &str) -> Folder {
    let folder = Folder::with(scenario);
    shell(&folder, BUILD);
    folder
}

fn shell(folder: &Folder, script: &str) -> String {
    succeeded(folder.command("sh", &["-c", script]).output().unwrap())
}

fn run(folder: &Folder, flags: &[&str]) -> Output {
    let mut command = folder.command(AIRHOP, &[&["run", "net.yaml", "--listen", "127.0.0.1:0"], flags].concat());
    command.env("XDG_CACHE_HOME", folder.path("cache")).env("OF_THE_HOST", "leaked").output().unwrap()
}

const PAIR: &str = "
nodes: {n: {count: 2, placement: line, image: layout}}
apps:
  - name: x
    node: n
    run: |
      set -e
      echo $AIRHOP_NODE >> /etc/marker
      ping -c 1 -W 30 n0 > /dev/null
      echo $(cat /etc/marker) $(ls /etc/removed /etc/upper /usr 2> /dev/null) $STATED $OF_THE_HOST $PWD $(stat -c %u /srv)
      cat $AIRHOP_SCENARIO_DIR/upper $AIRHOP_WORK_DIR/upper > $AIRHOP_WORK_DIR/kept
    wait: true
";

#[test]
fn each_form_of_an_image_runs_and_each_node_has_its_own_changes() {
    if lacks_root() {
        return;
    }
    let folder = with_images(PAIR);
    for image in ["layout", "docker.tar", "docker.tar.gz", "oci.tar", "root", "root.tar"] {
        let flags = ["--set", &format!("nodes.n.image={image}"), "--out", "out", "--force"];
        for is_first in [true, false] {
            let output = run(&folder, &flags);
            assert_eq!(text(&output.stderr).contains("Unpacking"), is_first && image != "root", "{image}");
            succeeded(output);
            for node in ["n0", "n1"] {
                let rest = if image.starts_with("root") {
                    format!("/etc/removed {}", folder.path("out/nodes").join(node).display())
                } else {
                    "/etc/upper yes /srv".to_owned()
                };
                assert_eq!(
                    folder.read(&format!("out/apps/x-{node}.out")),
                    format!("image {node} {rest} 33\n"),
                    "{image}"
                );
                assert_eq!(folder.read(&format!("out/nodes/{node}/kept")), "upper\nupper\n");
            }
        }
    }
    assert_eq!(shell(&folder, "ls root; cat root/etc/marker"), "bin\netc\nsrv\nimage\n");
}

#[test]
fn an_image_that_has_changed_replaces_its_copy_in_the_cache() {
    if lacks_root() {
        return;
    }
    let folder = with_images(PAIR);
    succeeded(run(&folder, &[]));
    shell(&folder, "umoci config --image layout:tag --config.env STATED=anew");
    assert_fails(run(&folder, &[]), 0, "/etc/upper anew");
    assert_eq!(shell(&folder, "ls -d cache/airhop/images/*/ | wc -l"), "1\n");
}

#[test]
fn an_image_runs_for_an_ordinary_user_and_in_virtual_time() {
    if lacks_root() || lacks_guest() {
        return;
    }
    let script = "XDG_CACHE_HOME=$PWD/cache ./airhop run net.yaml --listen 127.0.0.1:0";
    assert_fails(with_images(PAIR).as_nobody("666", script), 0, "image n1 /etc/upper yes /srv 0\n");
    assert_fails(with_images(PAIR).as_user_with_subordinate_ids(script), 0, "image n1 /etc/upper yes /srv 33\n");

    let folder = with_images(PAIR);
    let kernel = succeeded(folder.airhop(&["kernel"]));
    let mut sim = folder.command(AIRHOP, &["sim", "net.yaml", "--apps", "--out", "out"]);
    succeeded(sim.env("XDG_CACHE_HOME", folder.path("cache")).env("AIRHOP_KERNEL", kernel.trim()).output().unwrap());
    assert_eq!(folder.read("out/apps/x-n1.out"), "image n1 /etc/upper yes /srv 33\n");
    assert_eq!(folder.read("out/nodes/n1/kept"), "upper\nupper\n");
}

#[test]
fn a_bad_image_is_refused_at_its_line_and_leaves_nothing() {
    if lacks_root() {
        return;
    }
    let folder = with_images("nodes:\n  a: {image: bad}\nduration: 1ms");
    assert_fails(folder.airhop(&["check", "net.yaml"]), 2, "the image bad cannot be read");
    let largest_blob = "bad/blobs/sha256/$(ls -S bad/blobs/sha256 | head -1)";
    for (make, cause) in [
        ("mkdir bad".to_owned(), "has no index.json"),
        ("seq 1000 > bad".to_owned(), "is no tar archive"),
        ("head -c 100000 docker.tar > bad".to_owned(), "is damaged"),
        ("head -c 100000 docker.tar.gz > bad".to_owned(), "is damaged"),
        ("truncate -s 1M holes; tar -cSf bad --format posix holes".to_owned(), "sparse file"),
        ("xz < root.tar > bad".to_owned(), "compressed with xz"),
        ("tar -cPf bad --transform s,^,../../../../escaped-, upper".to_owned(), "leads outside it"),
        (
            r#"mkdir bad; echo '[{"Config": "../upper", "Layers": []}]' > bad/manifest.json"#.to_owned(),
            "leads outside it",
        ),
        (format!("cp -r layout bad; echo >> {largest_blob}"), "has another digest"),
        ("cp -r layout bad; umoci new --image bad:second".to_owned(), "holds 2 images"),
        ("cp -r layout bad; umoci config --image bad:tag --architecture s390x".to_owned(), "s390x"),
    ] {
        shell(&folder, &format!("rm -rf bad; {make}"));
        let output = run(&folder, &["--out", "out"]);
        assert!(text(&output.stderr).contains("net.yaml:2:14"), "{make}: {}", text(&output.stderr));
        assert_fails(output, 2, cause);
        assert_eq!(
            shell(&folder, "find . -name 'escaped*' -o -name out -o -path './cache/airhop/images/*/*'"),
            "",
            "{make}"
        );
    }
}

#[test]
fn sigkill_leaves_no_mount_port_or_process() {
    if lacks_root() {
        return;
    }
    let mark = format!("3000.{}", std::process::id());
    let folder = with_images(&format!(
        "shared: []\nnodes: {{n: {{count: 2, image: root, ports: ['0:80']}}}}\n\
         apps: [{{node: n, run: 'setsid sleep {mark} & sleep {mark}'}}]"
    ));
    let mounts = fs::read("/proc/self/mounts").unwrap();
    let run = folder.run(&[]);
    wait_for("the apps", || (processes_with(&mark).len() == 4).then_some(()));
    assert_eq!(succeeded(folder.exec("n1", "cat /etc/marker")), "image\n");
    let port = run.word_after("port: ");
    assert!(TcpListener::bind(&port).is_err());
    // These are the apps and the nodes' first processes, whose mounts have both the image and this test's folder.
    let count_in_nodes = || {
        let roots = fs::read_dir("/proc").unwrap().flatten().map(|entry| entry.path().join("root"));
        let own_file = folder.path("upper");
        roots
            .filter(|root| root.join("etc/marker").exists() && root.join(own_file.strip_prefix("/").unwrap()).exists())
            .count()
    };
    assert!(count_in_nodes() >= 6);

    run.signal(Signal::SIGKILL);
    run.wait();
    wait_for("every process of the nodes to die", || (count_in_nodes() == 0).then_some(()));
    wait_for("the port", || TcpListener::bind(&port).ok());
    assert!(mounts == fs::read("/proc/self/mounts").unwrap());
}
