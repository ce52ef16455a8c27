#!/usr/bin/env bash
# Two tasks on Gymnasium environments that are not built in. Arguments go to parmod-train.
# It needs the tools on PATH, and the bridge: pip install ./scripts/parmod-gym
set -euo pipefail

# Swing the car to the right, then far to the left, and only then drive to the top.
car='parmod-gym MountainCarContinuous-v0 --state x,v --horizon 300'
car+=' --label "right: x > -0.3" --label "left: x < -0.9" --label "top: x > 0.4"'
envsim check --env-cmd "$car" >&2
ltlf2dfa -f '!top U (right & (!top U (left & F top)))' | tpc -n 3 |
  parmod-train --env-cmd "$car" --until success --steps 1e6 "$@" |
  parmod-eval --env-cmd "$car" --episodes 50 --min-success 0.8

# The same with three pedals in place of a throttle, and without snapshots, as with a simulator that
# cannot save its state. A phase's start states are then reached again from their seeds and actions.
car="${car/MountainCarContinuous-v0/MountainCar-v0} --no-snapshots"
ltlf2dfa -f '!top U (right & (!top U (left & F top)))' | tpc -n 3 |
  parmod-train --env-cmd "$car" --until success --steps 1e6 "$@" |
  parmod-eval --env-cmd "$car" --episodes 50 --min-success 0.8
