"""Checks falsify, exact probabilities and repair against answers that are known otherwise.

    evidence.py level [SEEDS]         falsify on a system whose chance of failing is 2.25e-6
    evidence.py models FOLDER [NAME]  policies against Storm's optimum
    evidence.py repair [SEEDS]        a round of repair, against as many steps of plain training

FOLDER has tireworld.17.jani, cdrive.2.jani and consensus.2.prism from the QComp benchmark set, and
frozenSmall.prism and anothergrid.prism from Mungojerrie's examples.
"""

import json
import sys
import tempfile
from pathlib import Path

from common import ROOT, Record, call, numbers, table

PLANTS = ROOT / "examples"

# For each model: the task, the same in Storm's words or None for the model's own, its constants, and a horizon.
MODELS: dict[str, tuple[str, str | None, dict[str, int], int]] = {
    "tireworld.17.jani": ("F goal", None, {}, 100),
    "cdrive.2.jani": ("F goal", None, {}, 100),
    "frozenSmall.prism": ("!trap U goal", '!"trap" U "goal"', {}, 400),
    "anothergrid.prism": ("!t0 U (g0 & (!t1 U g1))", '!"t0" U ("g0" & (!"t1" U "g1"))', {}, 100),
    "consensus.2.prism": (
        "F(all_coins_equal_1 & F(finished & all_coins_equal_0))",
        'F ("all_coins_equal_1" & F ("finished" & "all_coins_equal_0"))',
        {"K": 2},
        400,
    ),
}


def ranks(*arguments: str) -> bytes:
    return call(["tpc"], call(["ltlf2dfa", *arguments]))


def evaluate(*arguments: object, task: bytes = b"") -> Record:
    result: Record = json.loads(call(["parmod-eval", *map(str, arguments)], task))
    return result


def level(seeds: str = "1-20") -> None:
    env = f"parmod-gym {PLANTS}/level/level.py:Level --state level --controller {PLANTS}/level/level.py:regulate"
    task, rows = ranks("-f", "G(level < 1.2)"), []
    for seed in numbers(seeds):
        flags = "--accept", "end", "--steps", "2e6", "--seed", seed
        r = evaluate("falsify", "--task", "-", "--env-cmd", env, *flags, task=task)
        rows.append([str(x) for x in (seed, r["failure_probability"], r["failure_interval"], r["steps"])])
    table(["seed", "probability", "interval", "steps"], rows)


def optimum(path: Path, formula: str | None, constants: dict[str, int]) -> float:
    import stormpy

    if formula is None:
        model, (goal,) = stormpy.parse_jani_model(path)
    else:
        model = stormpy.instantiate_constants(stormpy.parse_prism_program(path), constants)[0]
        goal = stormpy.parse_property(f"Pmax=? [{formula}]", model)
    built = stormpy.build_model(model, goal)
    return float(stormpy.model_checking(built, goal)[built.initial_states[0]].value)


def models(folder: str, *names: str) -> None:
    rows = []
    for name in names or MODELS:
        task, formula, constants, horizon = MODELS[name]
        best = optimum(Path(folder, name), formula, constants)
        env = f"parmod-gym {folder}/{name} --horizon {horizon}" + "".join(
            f" --kwarg {k}={v}" for k, v in constants.items()
        )
        with tempfile.TemporaryDirectory() as run:
            call(
                ["parmod-train", "--env-cmd", env, "--steps", "2e5", "--until", "budget", "-o", run], ranks("-f", task)
            )
            r = evaluate("verify", run, "--env-cmd", env, "--min-success", 0.8 * best, "--episodes", 1000)
        figures = best, r["optimal_probability"], r["exact_probability"]
        rows.append([name, f"`{task}`", *(f"{x:.4f}" for x in figures), str(r["success_interval"]), r["verdict"]])
    table(["model", "task", "Storm", "optimum", "policy", "verify's interval", "at 0.8 of Storm's"], rows)


def repair(seeds: str = "1-3") -> None:
    env = ["--env-cmd", f"parmod-gym {PLANTS}/cruise/cruise.py:Cruise --state gap,v,dv,a,jerk"]
    task, rows = ranks(str(PLANTS / "cruise/cruise.spec")), []
    for seed in numbers(seeds):
        with tempfile.TemporaryDirectory() as scratch:
            first, failures, plain, repaired = (f"{scratch}/{name}" for name in "abcd")
            train = ["parmod-train", *env, "--steps", "3e4", "--until", "budget", "--seed", str(seed)]
            call([*train, "-o", first], task)
            if evaluate("falsify", first, *env, "--steps", "2e5", "-o", failures)["counterexamples"]:
                call([*train, "--from", first, "-o", plain], task)
                call([*train, "--from", first, "--counterexamples", failures, "-o", repaired], task)
                results = [evaluate(run, *env, "--episodes", 1500, "--seed", 100) for run in (first, plain, repaired)]
                rows.append([str(seed), *(f"{1 - r['success_rate']:.2%}" for r in results)])
    table(["seed", "fails at first", "after plain training", "after repair"], rows)


if __name__ == "__main__":
    checks = {"level": level, "models": models, "repair": repair}
    if len(sys.argv) < 2 or sys.argv[1] not in checks:
        sys.exit(__doc__)
    checks[sys.argv[1]](*sys.argv[2:])  # type: ignore[operator]
