"""Measures requirements: margins beside rtamt's, the cost of many deadlines, and training on the cruise controller.

The tools and parmod-gym must be on the path. `margins` needs rtamt.
"""

import argparse
import json
import random
import tempfile
from pathlib import Path

from common import ROOT, call, cpu_seconds, numbers, percent, table

CRUISE = ROOT / "examples/cruise"
ENV = f"parmod-gym {CRUISE}/cruise.py:Cruise --state gap,v,dv,a,jerk"


def draw(source: random.Random, depth: int, future: bool) -> str:
    """Returns a formula that looks at most 5 steps further ahead for each level."""
    if depth == 0:
        left = source.choice(["x", "y", "abs(z)", "x + y", "2 * z - x"])
        return f"({left} {source.choice(['<', '<=', '>', '>='])} {source.uniform(0, 1):.2f})"
    past = ["once", "historically", "since", "prev", "rise", "fall"]
    ahead = ["always", "eventually", "until", "unless", "next"] * 2 if future else []
    op = source.choice(["not", "and", "or", "implies", *past, *ahead])
    a, b = (draw(source, source.randrange(depth), future and op not in past) for _ in range(2))
    low = source.choice([0, 0, 1, 2])
    bounds = f"[{low},{low + source.randrange(4)}]" if op in past[:3] + ahead[:4] else ""
    is_binary = op in ("and", "or", "implies", "since", "until", "unless")
    return f"({a} {op}{bounds} {b})" if is_binary else f"({op}{bounds} {a})"


def margins(_: argparse.Namespace, folder: Path) -> None:
    import rtamt

    source, worst, count, steps = random.Random(1), 0.0, 0, 30
    for _batch in range(50):
        formulas = [f"always[0,{source.randrange(9)}] {draw(source, 3, True)}" for _ in range(20)]
        columns = {name: [source.gauss(0, 1) for _ in range(steps)] for name in "xyz"}
        log = "".join(json.dumps({name: c[t] for name, c in columns.items()}) + "\n" for t in range(steps))
        (folder / "r.spec").write_text("".join(f"r{i}: {f}\n" for i, f in enumerate(formulas)))
        ours = json.loads(call(["ltlf2dfa", str(folder / "r.spec"), "--check", "-"], log.encode()))
        for formula, result in zip(formulas, ours["requirements"], strict=True):
            peer = rtamt.StlDiscreteTimeOfflineSpecification()
            for name in columns:
                peer.declare_var(name, "float")
            peer.spec = formula
            peer.parse()
            theirs = peer.evaluate({"time": list(range(steps))} | {k: list(c) for k, c in columns.items()})[0][1]
            difference = abs(min(max(theirs, -1e9), 1e9) - result["margin"])
            if difference > 1e-9:
                print(f"{formula}: {result['margin']}, but rtamt has {theirs}")
            worst, count = max(worst, difference), count + 1
    print(f"{count} requirements; the largest difference is {worst:g}")


def ranks(text: str) -> bytes:
    return call(["tpc"], call(["ltlf2dfa"], text.encode()))


def scale(args: argparse.Namespace, folder: Path) -> None:
    lines = [f"r{i}: always(gap < {20 + i} implies eventually[0, 500](v < {10 + i}))\n" for i in range(20)]
    began, tasks = cpu_seconds(), {20: ranks("".join(lines))}
    print(f"ltlf2dfa | tpc for twenty: {cpu_seconds() - began:.3f} CPU s")
    tasks[1], rows = ranks(lines[0]), []
    for count, task in sorted(tasks.items()):
        began, env = cpu_seconds(), f"{ENV} --kwarg dt=0.02"
        call(["parmod-train", "--env-cmd", env, "--steps", str(args.steps), "-o", str(folder / str(count))], task)
        rows.append([str(count), f"{1e6 * (cpu_seconds() - began) / args.steps:.0f}"])
    table(["requirements", "CPU µs for each step, start and test included"], rows)


def cruise(args: argparse.Namespace, folder: Path) -> None:
    task = ranks((CRUISE / "cruise.spec").read_text().replace("0.2 s", f"{args.dt} s"))
    env, rows = f"{ENV} --kwarg dt={args.dt}", []
    for seed in numbers(args.seeds):
        run = folder / str(seed)
        flags = f"--optimize return --min-success {args.min_success} --steps {args.steps} --seed {seed}"
        call(["parmod-train", "--env-cmd", env, *flags.split(), "-o", str(run)], task)
        test = json.loads(call(["parmod-eval", str(run), "--env-cmd", env, "--episodes", str(args.episodes)]))
        steps = json.loads((run / "summary.json").read_text())["steps"]
        rows.append([str(seed), str(steps), percent(test["success_rate"]), f"{-test['mean_return']:.2f}"])
    table(["seed", "steps", "success", "cost"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["margins", "scale", "cruise"])
    parser.add_argument("--steps", type=int, default=500_000)
    parser.add_argument("--seeds", default="1-3")
    parser.add_argument("--dt", default="0.2")
    parser.add_argument("--min-success", default="0.99")
    parser.add_argument("--episodes", type=int, default=2000)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        {"margins": margins, "scale": scale, "cruise": cruise}[args.what](args, Path(folder))


if __name__ == "__main__":
    main()
