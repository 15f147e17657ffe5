"""The code of each kind of error. docs/findings.md lists the codes. Programs rely on them, so they must not change."""

from typing import Literal

ErrorCode = Literal[
    # The input is wrong
    "bad-value", "unknown-key", "missing-key", "keys-conflict", "over-limit", "bad-file", "bad-table", "bad-drawing",
    "bad-formula",
    # A pitch curve or a law of motion
    "law-stalls", "law-not-smooth", "law-not-periodic", "law-not-finite", "cannot-be-smoothed", "not-star-shaped",
    "bad-steps", "gear-not-identified", "turns-do-not-fit", "ring-too-fast", "sector-too-long", "size-out-of-range",
    # Numbers of teeth, and planets
    "teeth-not-whole", "too-few-teeth", "planets-do-not-fit", "planets-not-even", "planets-collide",
    "ring-does-not-close", "sun-depth-wrong",
    # The teeth
    "teeth-collide", "teeth-do-not-mesh", "teeth-pointed", "undercut-too-deep", "curve-too-sharp", "step-does-not-fit",
    "shift-too-large", "cutter-does-not-fit", "trace-does-not-fit", "too-large-for-teeth", "tolerance-not-met",
    # Bodies and trains
    "bore-cuts-roots", "body-does-not-fit", "no-room-for-mark", "parts-collide", "out-of-mesh",
    # A task
    "task-impossible", "task-too-steep",
    # What a command makes
    "cannot-be-cut", "cannot-be-rated", "cannot-be-printed", "kerf-too-wide", "does-not-fit-sheet",
    "stand-does-not-fit", "cannot-be-sized", "nothing-fits", "kernel-failed",
    # Anything else
    "cannot-be-made", "cannot-write", "cannot-start", "no-viewer", "interrupted", "internal-fault",
]  # fmt: skip
