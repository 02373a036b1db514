# `make demo` and `make test` work on a fresh Debian 12 that has only Rust and make.

# Where LLVM 22 and MLIR are. Set it if they are not Debian's; then nothing is installed for them.
LLVM_PREFIX ?= /usr/lib/llvm-22
# The Cargo profile. `dev` builds faster and runs slower.
PROFILE ?= release
# Where `make install` puts bin/ and share/.
PREFIX ?= $(HOME)/.local

export MLIR_SYS_220_PREFIX := $(LLVM_PREFIX)
export TABLEGEN_220_PREFIX := $(LLVM_PREFIX)
export LLVM_SYS_221_PREFIX := $(LLVM_PREFIX)
export LIBCLANG_PATH := $(LLVM_PREFIX)/lib

PACKAGES := g++ libzstd-dev zlib1g-dev libxml2-dev libffi-dev
ifeq ($(LLVM_PREFIX),/usr/lib/llvm-22)
PACKAGES += libmlir-22-dev mlir-22-tools llvm-22-dev llvm-22-tools libpolly-22-dev libclang-22-dev clang-22 \
  libclang-rt-22-dev
endif

TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
OUT := $(TARGET)/$(PROFILE:dev=debug)
VENV := $(TARGET)/venv

.PHONY: build demo test soak fuzz test-rust test-python test-downstream test-install lint bench bench-linear-algebra bench-limits docs wheel plugin install setup

build: setup
	cargo build --locked --profile $(PROFILE) --workspace --bins

demo: build
	@echo "The gradient of log-sum-exp at [1, 2, 3]:"
	$(OUT)/dsmooth run examples/lse.fsm '[1, 2, 3]'

test: test-rust test-python test-downstream

# `make test-rust ONLY=word` runs the tests whose names hold the word, and so does test-python.
test-rust: build
	cargo test --locked --profile $(PROFILE) --workspace --test suite $(ONLY)

# Random programs through the interpreter, the passes, a check of every access and the optimised JIT; then every
# property on fresh seeds.
PROGRAMS ?= 20000
FACTOR ?= 5
soak: build
	$(OUT)/soak programs --count $(PROGRAMS) --findings $(TARGET)/findings
	DSMOOTH_SOAK=$(FACTOR) cargo test --locked --profile $(PROFILE) --workspace --test suite properties

# Damaged source, and then damaged MLIR, for MINUTES each.
MINUTES ?= 10
fuzz: build
	$(OUT)/soak source --count 1000000000 --minutes $(MINUTES) --findings $(TARGET)/findings
	$(OUT)/soak mlir --count 1000000000 --minutes $(MINUTES) --findings $(TARGET)/findings

# The wheel, and the examples of the manual.
test-python: build wheel
	$(VENV)/bin/pip install --quiet --force-reinstall --no-deps $(TARGET)/wheels/*.whl
	$(VENV)/bin/python -m mypy.stubtest --mypy-config-file mypy.ini dsmooth._native
	PATH="$(OUT):$(VENV)/bin:$$PATH" $(VENV)/bin/pytest -q -p no:cacheprovider test/python -k '$(ONLY)'

# The example as it is, and as each release had it. With the workspace's versions and target directory, no
# dependency is built again.
DOWNSTREAM := examples/downstream $(wildcard test/released/*/downstream)
test-downstream: setup
	set -e; for crate in $(DOWNSTREAM); do \
	  cp Cargo.lock $$crate/; \
	  cargo run --manifest-path $$crate/Cargo.toml --target-dir $(TARGET) --profile $(PROFILE) > $(TARGET)/downstream.out; \
	  $(LLVM_PREFIX)/bin/FileCheck $$crate/expected.txt < $(TARGET)/downstream.out; \
	done
	cargo tree --locked --package dsmooth-dialects > $(TARGET)/dialects.tree
	! grep -E 'dsmooth-frontend|inkwell' $(TARGET)/dialects.tree

# Every route of docs/install.md, or those in ROUTES. Each is a release build of its own, so `make test` leaves this out.
test-install: setup
	@tools/install-packages git python3-venv
	LLVM_PREFIX=$(LLVM_PREFIX) CARGO_TARGET_DIR=$(TARGET)/installs test/install $(ROUTES)

lint: setup $(VENV)/ready
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	RUSTDOCFLAGS='-D warnings' cargo doc --locked --workspace --lib --no-deps
	cargo fmt --check --manifest-path examples/downstream/Cargo.toml
	$(VENV)/bin/ruff format --check --quiet .
	$(VENV)/bin/ruff check .
	$(VENV)/bin/mypy

# The paper's benchmarks, beside hand-derived C and JAX. `make bench ONLY=word` runs those whose titles hold it.
bench: build $(VENV)/ready
	$(VENV)/bin/pip install --quiet --disable-pip-version-check -r bench/paper/requirements.txt
	$(VENV)/bin/python -B bench/paper/run.py --dsmooth $(OUT)/dsmooth --clang $(LLVM_PREFIX)/bin/clang \
	  --only '$(ONLY)' --plot $(TARGET)/bench.png

# Linear algebra, beside SciPy and JAX. `make bench-linear-algebra ONLY='qr svd 64 512'` picks names and sizes.
bench-linear-algebra: build wheel
	$(VENV)/bin/pip install --quiet --disable-pip-version-check -r bench/paper/requirements.txt
	$(VENV)/bin/pip install --quiet --force-reinstall --no-deps $(TARGET)/wheels/*.whl
	$(VENV)/bin/python -B bench/linear_algebra/run.py --dsmooth $(OUT)/dsmooth $(ONLY)

# Every `// cost` and `// compile` line, or those whose file or text holds ONLY.
bench-limits: build
	$(OUT)/check-limits test/cases --only '$(ONLY)'

docs: build
	LLVM_PREFIX=$(LLVM_PREFIX) tools/op-reference > docs/ops.md
	PATH="$(OUT):$$PATH" tools/pass-reference > docs/passes.md

wheel: setup $(VENV)/ready
	rm -rf $(TARGET)/wheels
	cd tools/python && $(VENV)/bin/maturin build --locked --profile $(PROFILE) --auditwheel skip --out $(TARGET)/wheels

$(VENV)/ready: tools/python/requirements-dev.txt
	@tools/install-packages python3-venv
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check -r $<
	touch $@

# The dialects, for `mlir-opt --load-dialect-plugin`.
plugin: build
	LLVM_PREFIX=$(LLVM_PREFIX) tools/build-plugin $(OUT) $(OUT)/libdsmooth_dialects.so

install: build
	install -D -t $(DESTDIR)$(PREFIX)/bin $(OUT)/dsmooth $(OUT)/dsopt
	$(call completions,bash,bash-completion/completions,%)
	$(call completions,zsh,zsh/site-functions,_%)
	$(call completions,fish,fish/vendor_completions.d,%.fish)

# The shell, its folder under share/, and the name of a command's file there.
define completions
mkdir -p $(DESTDIR)$(PREFIX)/share/$2
$(OUT)/dsmooth completions $1 > $(DESTDIR)$(PREFIX)/share/$2/$(subst %,dsmooth,$3)
$(OUT)/dsopt --completions $1 > $(DESTDIR)$(PREFIX)/share/$2/$(subst %,dsopt,$3)
endef

setup:
	@tools/install-packages $(PACKAGES)
	@test -x $(LLVM_PREFIX)/bin/mlir-tblgen || \
	  { echo "There is no MLIR in $(LLVM_PREFIX). Set LLVM_PREFIX to an installation of LLVM 22 with MLIR."; exit 1; }
