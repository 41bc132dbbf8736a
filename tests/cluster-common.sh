# What the scripts tests/cluster-* share. They source this file.
# shellcheck shell=bash

root=$(realpath "$(dirname "$0")/..")

# For a run that restarts many nodes, whose start goes mostly to compiling.
start_nodes_quickly() { export DOTNET_EnableWriteXorExecute=0 DOTNET_TieredPGO=0; }

# Usage: run_cluster_test CLASS. Prints the summaries that the test writes, after its output if it fails.
run_cluster_test() {
    local project=$root/tests/ActorKv.Cluster.Tests code=0
    dotnet build "$project" -c Release -v quiet -p:RunAnalyzers=false >&2
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
    mkdir "$work/summaries"

    CLUSTER_SUMMARIES=$work/summaries dotnet test "$project" -c Release --no-build --filter "Processes.$1" \
        --logger 'console;verbosity=normal' >"$work/output" 2>&1 || code=1
    # A skipped test leaves no summary, and its output gives the reason.
    [[ -n $(ls "$work/summaries") ]] || code=1
    [[ $code -eq 0 ]] || cat "$work/output" >&2
    find "$work/summaries" -type f -exec cat {} +
    return $code
}
