# Each target installs what it needs, and says so first. See scripts/setup.

export PATH := $(PATH):/usr/sbin:/sbin:$(CURDIR)/target/tools/usr/bin:$(CURDIR)/target/tools/usr/sbin
AIRHOP := $(or $(CARGO_TARGET_DIR),target)/release/airhop
KERNEL_TOOLS := bc bison cc flex xz
RECIPE_TOOLS := bird ddsperf ffmpeg iox-roudi mosquitto mosquitto_sub ssh sshd vtysh
TEST_TOOLS := $(KERNEL_TOOLS) $(RECIPE_TOOLS) babeld batctl busybox chromium curl ip iperf3 jq jsonschema \
	newuidmap nft nginx ping prometheus promtool python3 sbatch setpriv sipp skopeo slurmctld slurmd socat strace \
	tcpdump traceroute tshark umoci
LINT_TOOLS := cc cppcheck flake8 mypy shellcheck tclint tools-python
NODE_MODULES := crates/web/node_modules

# This example is outside the workspace. With the same target folder and locked versions, it reuses the built libraries.
# After a change of dependencies, copy Cargo.lock into its folder and run `cargo check` there.
EXAMPLE := examples/own-protocol
EXAMPLE_FLAGS := --manifest-path $(EXAMPLE)/Cargo.toml --target-dir $(or $(CARGO_TARGET_DIR),target) --locked

.PHONY: build kernel demo voip virtual monitor dashboards book tools quick test soak lint papers admission settling validate bench fuzz install dist

build:
	@scripts/setup cc
	cargo build --release --locked

kernel: build
	@scripts/setup $(KERNEL_TOOLS)
	@$(AIRHOP) kernel

demo: build
	@scripts/setup curl iperf3 prometheus promtool
	@scripts/demo $(AIRHOP) results/demo

voip: build
	@scripts/setup jq sipp tshark
	@scripts/voip $(AIRHOP) results/voip

virtual: kernel
	@scripts/setup iperf3
	$(AIRHOP) sweep topologies/congestion.yaml --apps --out results/virtual --force

monitor: build
	@scripts/setup curl prometheus
	@scripts/monitor $(AIRHOP) results/monitor topologies/rescue.yaml

dashboards:
	@scripts/setup tools-python
	tools-python -B dashboards/build.py

book:
	@scripts/book

$(NODE_MODULES): crates/web/package-lock.json
	@scripts/setup npm
	npm ci --prefix crates/web --no-audit --no-fund

tools: $(NODE_MODULES)
	@scripts/setup $(LINT_TOOLS) $(TEST_TOOLS)

# Every test that needs only cargo. An end-to-end test that needs more says so with `lacks_tools`, `lacks_testbed`,
# `lacks_guest` or `lacks_root` of tests/support.rs, and returns at once here. The crates' own tests that run tshark are named for it.
quick:
	AIRHOP_QUICK=1 cargo test --workspace --locked -- --skip tshark

test: $(NODE_MODULES)
	@scripts/setup $(TEST_TOOLS)
	cargo test --workspace --locked --no-run
	$(or $(CARGO_TARGET_DIR),target)/debug/airhop kernel
	cargo test --workspace --locked
	cargo test $(EXAMPLE_FLAGS)

# Many more random scenarios than `make test` tries. See crates/engine/tests/soak/main.rs for the variables.
SOAK_CASES ?= 30000
soak:
	@scripts/setup cc
	SOAK_CASES=$(SOAK_CASES) cargo test --release --locked -p airhop-engine --test soak -- --skip properties --nocapture

lint: $(NODE_MODULES)
	@scripts/setup $(LINT_TOOLS)
	cargo fmt --all --check
	rustfmt --check --edition 2024 fuzz/parsers.rs
	cargo clippy --workspace --all-targets --locked -- -D warnings
	RUSTDOCFLAGS='-D warnings' cargo doc --workspace --no-deps --locked
	@if grep ^checksum $(EXAMPLE)/Cargo.lock | grep -qvxFf Cargo.lock; then \
		echo "$(EXAMPLE)/Cargo.lock has versions that Cargo.lock lacks: copy Cargo.lock there, and run cargo check there"; \
		exit 1; \
	fi
	cargo fmt --manifest-path $(EXAMPLE)/Cargo.toml --check
	cargo clippy $(EXAMPLE_FLAGS) --all-targets -- -D warnings
	shellcheck .ci/run scripts/* bench/papers tests/with-slurm
	flake8 --max-line-length 120 bench dashboards
	mypy --strict --cache-dir target/mypy --python-executable target/tools/python/bin/python bench dashboards
	tools-python -B dashboards/build.py --check
	npm run --prefix crates/web lint
	cppcheck --quiet --enable=warning,portability --error-exitcode=1 bench/peers/*.cc bench/peers/*.c
	tclint bench/peers/*.tcl

papers: build
	@scripts/setup python3
	@bench/papers $(AIRHOP) $(STUDIES)

admission: build
	@scripts/setup python3
	python3 -B bench/admission.py $(AIRHOP)

settling: build
	@scripts/setup python3
	python3 -B bench/settling.py $(AIRHOP)

validate: kernel
	@scripts/setup iperf3 ns python3 sipp
	python3 -B bench/validate.py $(AIRHOP) $(CASES)

bench: kernel
	@scripts/setup babeld busybox g++ ip iperf3 libns3-dev ns ping python3 time
	python3 -B bench/speed.py $(AIRHOP) $(CASES)

fuzz:
	@scripts/setup cc g++
	@scripts/fuzz $(PARSERS)

dist: build
	@scripts/dist $(AIRHOP) target/dist

install:
	@scripts/setup cc
	cargo install --path . --locked
