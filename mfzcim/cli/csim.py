"""mfzcim csim"""

import argparse
import sys

from mfzcim.cli.common import DESIGN_HELP, Commands, add_command


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "csim",
        "prove that fxpmath, ap_fixed and the native kernel agree bit for bit",
        "mfzcim csim design.toml\nmfzcim csim    # designs that cover every mode",
        run,
    )
    parser.add_argument("design", nargs="?", help=DESIGN_HELP)
    parser.add_argument("--seed", type=int, default=0, help="seed of the test vectors")
    parser.add_argument(
        "--no-sanitizers", action="store_true", help="skip the run under ASan and UBSan"
    )


def run(args: argparse.Namespace) -> None:
    from collections import Counter

    from mfzcim.host.proofs.kernel import NUMBER_LIBRARIES, prove_coverage, prove_design
    from mfzcim.model.design import Design
    from mfzcim.model.support import scalar_checks

    seed = scalar_checks.whole("seed", args.seed, 0)
    sanitise = () if args.no_sanitizers else NUMBER_LIBRARIES
    if args.design is None:
        print("building designs that cover every mode", file=sys.stderr, flush=True)
        proofs = prove_coverage(seed=seed, sanitise=sanitise)
    else:
        design = Design.load(args.design)
        proofs = iter([(args.design, prove_design(design, seed=seed, sanitise=sanitise))])
    total: Counter[str] = Counter()
    for name, seen in proofs:
        total.update(seen, designs=1)
        print(
            f"ok  {name:<30} {seen['flips']:>5} flips {seen['ties']:>5} ties "
            f"{seen['saturate']:>6} saturations {seen['wrap']:>6} wraps",
            flush=True,
        )
    solves = (
        "; also on {solves} whole solves, with {refit rows:,} refit rows, {astray} descents that "
        "went astray and {spent} spent budgets"
    )
    print(
        f"PASS: fxpmath, ap_fixed and native agree on all {total['words']:,} words of c, e, h "
        f"and σ in {total['designs']} design(s), and on {total['early stops']} early stop(s)"
        + (solves.format_map(total) if total["solves"] else "")
        + ("" if args.no_sanitizers else "; ASan and UBSan are clean")
    )
