"""A seeded survey of random design files: every curve, cutter, trace, body and mechanism, drawings and tables.

    python benchmarks/survey.py [--count 10000] [--first 0] [--solids-every 9] [--keep DIR] [--log FILE]

Each design is refused with a cause and a way out, or else has its outlines rolled with shapely. Each piece of advice is
applied, and must give gears that drive. Some designs go on to STEP, STL and the shop's files, which are read back.
The exit status is 1 if any design crashes, hangs, gives a wrong gear or bad advice, or cannot become a solid.
A run takes hours. With --log, one that was stopped goes on where it was, as long as the code is unchanged.
"""

import argparse
import hashlib
import json
import re
import shutil
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from survey_designs import write_design
from survey_judges import drives, read_back, roll

import ncg_cad as ncg
from ncg_cad.design.overrides import parse_setting

HANG = 300  # seconds
CHORD = 0.01  # modules, for the meshes
VERDICTS = ("drives", "loses drive", "refused", "fault")


class Outcome(NamedTuple):
    seed: int
    family: str
    verdict: str
    detail: str
    advice: int  # pieces that were tried
    is_solid: bool
    seconds: float


class Fault(Exception):
    pass


def try_advice(path: Path, advice: list[dict[str, Any]]) -> None:
    """A train may have another fault in a later stage, which the advice does not speak of."""
    for way in advice:
        stages = {int(number) for number in re.findall(r"stage(\d+)\.", " ".join(way["set"]))}
        try:
            train = ncg.load(path, dict(map(parse_setting, way["set"])))
            checks = train.check()
        except ncg.NcgError as error:
            other = re.match(r"stage (\d+)", str(error))
            if other and int(other[1]) not in stages:
                continue
            raise Fault(f"the advice {way['set']} is refused: {error}") from None
        for number in stages if "contact ratio" in way["effect"] else ():
            if not drives(vars(checks[number - 1]) | {"tolerance": 0.001}):
                raise Fault(f"the advice {way['set']} loses drive")


def judge(path: Path, seed: int, to_solids: bool) -> tuple[str, str, int, bool]:
    """The verdict, its detail, the pieces of advice, and whether solids were made."""
    try:
        train = ncg.load(path)
        report = train.report()
    except ncg.NcgError as error:
        advice = [way.entry() for way in getattr(error, "advice", ())]
        if "; " not in str(error):
            raise Fault(f"the refusal names no way out: {error}") from None
        try_advice(path, advice)
        return "refused", str(error), len(advice), False
    try_advice(path, report["advice"])
    rng, chord = np.random.default_rng(seed), CHORD * train.pairs[0].module
    if wrong := roll(train, rng):
        raise Fault(wrong)
    if to_solids:
        train.export(path.parent, ["step", "stl", "dxf", "cmm"], chord=min(chord, 1))
        if wrong := read_back(train, path.parent, chord, rng):
            raise Fault(wrong)
    return "drives" if all(map(drives, report["stages"])) else "loses drive", "", len(report["advice"]), to_solids


def try_design(seed: int, solids_every: int = 0, keep: Path | None = None) -> Outcome:
    warnings.filterwarnings("error", category=RuntimeWarning, module="ncg_cad")  # NumPy's, of a NaN or an overflow
    warnings.simplefilter("ignore", ncg.GearWarning)
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        path, family = write_design(seed, Path(folder))
        try:
            found = judge(path, seed, to_solids=bool(solids_every) and seed % solids_every == 0)
        except (Fault, ncg.NcgError) as error:
            found = "fault", str(error), 0, False
        except Exception:
            found = "fault", traceback.format_exc(-2), 0, False
        if (seconds := time.perf_counter() - start) > HANG:
            found = "fault", f"took {seconds:.0f} s", 0, False
        if keep and found[0] == "fault":
            shutil.copytree(folder, keep / str(seed), dirs_exist_ok=True)
    return Outcome(seed, family, *found, seconds)


def fingerprint(solids_every: int) -> str:
    """Of all the code that decides an outcome."""
    here = Path(__file__).parent
    files = [*Path(ncg.__file__).parent.rglob("*.py"), *here.glob("survey*.py"), here / "silhouettes.py"]
    digest = hashlib.sha256(b"".join(sorted(file.read_bytes() for file in files)))
    return f"{digest.hexdigest()[:16]}, solids every {solids_every}"


def logged(log: Path, code: str) -> list[Outcome]:
    """What is in the log, which is begun if it is new. A line that was cut off is dropped."""
    first, *lines = log.read_text().split("\n")[:-1] if log.exists() and log.read_text() else [code]
    if first != code:
        sys.exit(f"{log} is of another version of the code ({first}, not {code}); name a new file")
    log.write_text("".join(f"{line}\n" for line in (code, *lines)))
    return [Outcome(*json.loads(line)) for line in lines]


def print_summary(outcomes: list[Outcome]) -> None:
    refusals = (outcome.detail.split(";")[0] for outcome in outcomes if outcome.verdict == "refused")
    reasons = Counter(re.sub(r"^stage \d+: |[-\d.]*\d(e-\d+)?|driver|mate", "#", text)[:100] for text in refusals)
    print("\nrefusals:", *(f"{count:5}  {reason}" for reason, count in reasons.most_common()), sep="\n")
    print(f"\n| Family | {' | '.join(VERDICTS)} | on to STEP |\n{'| --- ' * 6}|")
    for family in [*dict.fromkeys(outcome.family for outcome in outcomes), "all"]:
        own = [outcome for outcome in outcomes if family in (outcome.family, "all")]
        counts = Counter(outcome.verdict for outcome in own)
        print(f"| {family} | {' | '.join(str(counts[name]) for name in VERDICTS)} | {sum(o.is_solid for o in own)} |")
    slowest = max(outcomes, key=lambda outcome: outcome.seconds)
    print(f"\n{sum(outcome.advice for outcome in outcomes)} pieces of advice were tried")
    print(f"slowest: seed {slowest.seed}, {slowest.seconds:.0f} s")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--solids-every", type=int, default=9, help="of the seeds; 0 for none")
    parser.add_argument("--keep", type=Path, help="a folder for the files of the designs that show a fault")
    parser.add_argument("--verbose", action="store_true", help="print every design")
    parser.add_argument("--log", type=Path, help="a file for the outcomes; those that it has are not tried again")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    known = logged(options.log, fingerprint(options.solids_every)) if options.log else []
    outcomes, done = [outcome for outcome in known if outcome.seed in seeds], {outcome.seed for outcome in known}
    attempt = partial(try_design, solids_every=options.solids_every, keep=options.keep)
    pool = ProcessPoolExecutor()
    try:
        for future in as_completed([pool.submit(attempt, seed) for seed in seeds if seed not in done]):
            outcomes.append(outcome := future.result())
            if options.log:
                with options.log.open("a") as log:
                    print(json.dumps(outcome), file=log)
            if outcome.verdict == "fault" or options.verbose:
                told = f"{outcome.seed} {outcome.family} ({outcome.seconds:.1f} s): {outcome.verdict}: {outcome.detail}"
                print(told, flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
    print_summary(sorted(outcomes))
    return int(any(outcome.verdict == "fault" for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main())
