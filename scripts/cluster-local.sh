# shellcheck shell=bash
# Sourced by cluster-demo.sh and bench/cluster.sh: a cluster on loopback that ends with the script.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
scratch=$(mktemp -d)
PATH=$scratch/bin:$PATH
server='' workers=()

stop_cluster() {
	local pid
	for pid in ${workers[@]+"${workers[@]}"} $server; do
		kill "$pid" 2>/dev/null || true
		wait "$pid" || true
	done
	rm -rf "$scratch"
}
trap stop_cluster EXIT

# build_tools builds ParMod and the pinned nats-server.
build_tools() {
	echo "building ParMod and nats-server" >&2
	go build -C "$root" -o "$scratch/bin/" ./cmd/...
	go build -C "$root/tools/nats-server" -o "$scratch/bin/" github.com/nats-io/nats-server/v2
}

# start_cluster starts a server on a free port, sets url, and starts two one-core workers.
start_cluster() {
	nats-server -js -a 127.0.0.1 -p -1 -sd "$scratch" --ports_file_dir "$scratch" -l "$scratch/server.log" &
	server=$!
	until url=$(grep -so 'nats://[0-9.:]*' "$scratch"/*.ports); do
		kill -0 "$server" 2>/dev/null || { cat "$scratch/server.log" >&2; exit 1; }
		sleep 0.1
	done
	for _ in 1 2; do
		parmod-train worker --cluster "$url" --workers 1 &
		workers+=($!)
	done
}
