# "make demo" and "make test" need only Go and make.

TOOLS   = ltlf2dfa tpc parmod-train parmod-eval envsim
VERSION = 0.1.0
PYTHON ?= python3
VENV   ?= .cache/venv
# Where the recipes find the tools just built.
run = PATH="$(CURDIR)/bin:$$PATH"

.PHONY: build demo test test-slow test-cluster test-interop cluster-demo bench clean

build:
	CGO_ENABLED=0 go build -trimpath -ldflags '-X parmod/internal/cli/command.Version=$(VERSION)' -o bin/ $(addprefix ./cmd/,$(TOOLS))

demo: build
	@export $(run) && set -x && ltlf2dfa examples/tasks/task01.ltlf | tpc -n 6 | parmod-train | parmod-eval

test:
	go test ./...

# The test that needs tmux.
test-slow:
	go test -tags slow -run RealTerminal ./cmd/parmod-train

# Against a real nats-server, which it builds.
test-cluster:
	go test -tags cluster ./internal/train/cluster

# Against Gymnasium, MuJoCo, onnxruntime, TensorBoard and LTLf2DFA. The last needs mona on the PATH.
test-interop: build $(VENV)/ready
	$(VENV)/bin/pip install --quiet --no-deps --force-reinstall ./scripts/parmod-gym
	cd scripts/parmod-gym && $(run) "$(abspath $(VENV))/bin/pytest" -q
	$(run):"$(abspath $(VENV))/bin" PARMOD_PYTHON="$(abspath $(VENV))/bin/python" \
		go test -count 1 -timeout 30m -tags interop ./interop ./internal/logic/exchange

$(VENV)/ready: scripts/requirements-interop.txt
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet -r $<
	touch $@

cluster-demo:
	scripts/cluster-demo.sh

# The tables of docs/results.md. TABLES picks some of them: see the script.
bench: build $(if $(filter gymnasium scoreboard,$(or $(TABLES),gymnasium)),$(VENV)/ready)
	$(run) PARMOD_PYTHON="$(abspath $(VENV))/bin/python" scripts/bench/tables.sh $(TABLES)

clean:
	rm -rf bin dist .cache

include scripts/release.mk
