"""Find changes that cure a refused stage, a loss of contact or a weakness, by trying them.

Whoever finds a fault offers ideas for it, and the stage adds its own, those nearest the cause first.
An idea becomes advice only if the changed stage is made whole, with its bodies, and drives continuously.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ncg_cad.base import limits, news
from ncg_cad.base.advice import Advice, Changes, Ideas, in_words
from ncg_cad.base.errors import DesignError, InputError, NcgError, Slips, ToothError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import round_down, round_up
from ncg_cad.base.wording import RING_SIGN
from ncg_cad.mechanism.description.stage import INCH, Stage
from ncg_cad.mechanism.solved.planet_counts import other_counts, with_ring_count
from ncg_cad.mechanism.solved.stage import SolvedStage
from ncg_cad.pitch.kinds.named import Circle
from ncg_cad.pitch.sampling import place
from ncg_cad.spec import changed

from .generated import Generated
from .reuse import Known
from .trials import NOT_TRIED, Trials, is_searching


@dataclass(frozen=True)
class Trial:
    """How a plane is tried with another description of one stage."""

    make: Callable[[Stage], tuple[SolvedStage, Generated]]
    trials: Trials
    known: Sequence[Known]
    cost: float  # the effort that its own teeth took


_NOTHING_WORKS = "no change of one or two keys that was tried cures it"
_NO_VALUE_WORKS = "none of the changes that were tried is enough on its own, so several keys must change together"
_CUT_SHORT = "the likeliest changes do not cure it, and these teeth are too slow to try all; make the curve gentler"
_NOTHING_AVOIDS = "no simple change that was tried avoids it"
_NOTHING_CURES = "no change was found that cures it"
_MOST_ADVICE = 3
_ALWAYS_TRIED = 2  # ideas for a grave fault, however slow
_USUAL_ANGLES = (19, 29)  # degrees: no other pressure angle is likely to do better
_NEAR_STALL = 0.05
_MORE_TEETH = (1.3, 1.7, 2.4, 3.5)


def no_cure(stage: Stage, on_its_own: tuple[Advice, ...] = (), is_cut_short: bool = False) -> str:
    """What is left to do where there is no advice. That `on_its_own` works, but not in the stage's train."""
    if not is_searching():
        return ""
    if on_its_own:
        return f"{on_its_own[0]} cures the stage on its own but not in this train, so rearrange the stages too"
    if is_cut_short:
        return _CUT_SHORT
    if isinstance(stage.pitch, Circle):
        return f"{_NOTHING_WORKS}, so change the cutter and the numbers of teeth together"
    return f"{_NOTHING_WORKS}, so the pitch curve itself must be gentler"


def advise(error: NcgError, stage: Stage, solved: SolvedStage | None, trial: Trial) -> None:
    """Give a refusal its advice."""
    if not is_searching():
        return
    if not error.is_advised:
        news.found(f"cannot be made: {error.args[0]}")
        error.advice, error.is_advised = _Search(stage, solved, trial).run(error), True
        if any(way.changes in stage.with_ring_sign_turned for way in error.advice):
            error.describe(f"{error.description}; note that {RING_SIGN}", error.opens_with_key)
        elif isinstance(error, ToothError) and solved and (stall := _near_stall(solved)):
            error.describe(f"{stall}, and so {error.description}")
    if not error.advice and not error.otherwise and (error.ideas or isinstance(error, ToothError)):
        error.otherwise = (
            no_cure(stage, (), trial.trials.is_exhausted) if isinstance(error, ToothError) else _NO_VALUE_WORKS
        )


def _near_stall(solved: SolvedStage) -> str:
    """In words, if the mate slows so much that no teeth could be expected to follow."""
    phi = solved.transmission.curve.phi
    share = solved.transmission.speed(phi) * float(solved.transmission.ratio)  # of its mean speed
    if share.min() > _NEAR_STALL:
        return ""
    return f"the mate all but stalls at {place(phi[share.argmin()])}, at {100 * share.min():.1g} % of its mean speed"


def for_contact(stage: Stage, solved: SolvedStage, trial: Trial) -> tuple[Advice, ...]:
    return _Search(stage, solved, trial).run(None) if is_searching() else ()


@dataclass
class FindingSearch:
    """Advice for the findings of one plane, in the keys of its first stage."""

    stage: Stage
    solved: SolvedStage
    known: dict[tuple[str, str], tuple[Advice, ...] | None] = field(default_factory=dict)  # by code and ideas

    def advised(self, finding: Finding, trial: Trial) -> Finding:
        """With the first of its ideas that works. The `trial` raises an error where the finding remains."""
        if not finding.ideas or not is_searching():
            return finding
        if (key := (finding.code, repr(finding.ideas))) not in self.known:
            search = _Search(self.stage, self.solved, trial)
            self.known[key] = None
            for idea in (idea for remedy in finding.ideas for idea in remedy):
                if not (finding.is_grave or trial.trials.affords(max(trial.cost, trial.trials.last))):
                    break
                self.known[key] = tuple(filter(None, [search.attempt(idea, None)]))
                if self.known[key]:
                    break
        return with_advice(finding, self.known[key])


def with_advice(finding: Finding, advice: tuple[Advice, ...] | None) -> Finding:
    """`advice` is None if none of its ideas could be afforded."""
    no_cure = _NOTHING_CURES if finding.is_grave else NOT_TRIED if advice is None else _NOTHING_AVOIDS
    return replace(finding, advice=advice or (), no_cure="" if advice else no_cure)


@dataclass
class _Search:
    stage: Stage
    solved: SolvedStage | None
    trial: Trial
    tried: list[Changes] = field(default_factory=list)
    # Changes that ended the refusal but met another fault, with the ideas for that one.
    half_way: list[tuple[Changes, Ideas]] = field(default_factory=list)

    def run(self, fault: NcgError | None) -> tuple[Advice, ...]:
        """`fault` is None for a loss of contact."""
        direct, last_resorts = _ideas(self.stage, self.solved, fault)
        found = self._cures(direct, fault, _MOST_ADVICE) or self._cures(last_resorts, fault, 1)
        for first, further in [] if found else self.half_way[:2]:
            if found := self._cures([[first | idea for idea in remedy] for remedy in further], None, 1):
                break
        return found

    def _cures(self, ideas: Ideas, fault: NcgError | None, wanted: int) -> tuple[Advice, ...]:
        """The mildest form of every remedy comes before any stronger one."""
        found, trials = dict[int, Advice](), self.trial.trials
        for strength in range(max(map(len, ideas), default=0)):
            for k, remedy in enumerate(ideas):
                if k in found or strength >= len(remedy) or len(found) == wanted:
                    continue
                cost = self.trial.cost or trials.last
                # One that is nearer the cause than any cure so far is worth more than a further cure.
                is_needed = not found or (k < min(found) and Trials().affords(cost))
                may_go_on = not trials.is_exhausted or len(self.tried) < _ALWAYS_TRIED
                if (may_go_on if is_needed else trials.affords(cost)) and (
                    way := self.attempt(remedy[strength], fault)
                ):
                    found[k] = way
        return tuple(found[k] for k in sorted(found))

    def attempt(self, idea: Changes, fault: NcgError | None) -> Advice | None:
        if (idea := in_own_terms(self.stage, idea)) in self.tried or changes_finished_gear(self.stage, idea):
            return None
        self.tried.append(idea)
        try:
            with self.trial.trials.of(idea, self.trial.known):
                stage = changed(self.stage, idea)
                solved, generated = self.trial.make(stage)
        except Slips:
            if fault is not None:
                self.half_way.append((idea, _ideas(stage, self.solved, None)[0]))
            return None
        except DesignError as other:
            if (
                fault is not None
                and not isinstance(fault, ToothError)
                and (other.code, other.key) != (fault.code, fault.key)
            ):
                self.half_way.append((idea, _ideas(stage, None, other)[0]))
            return None
        except NcgError:
            return None
        if generated.drives:
            way = Advice(idea, effect_of(self.solved, solved, generated.contact_ratio))
            news.found(in_words([way]))
            return way
        if fault is not None:
            self.half_way.append((idea, _ideas(stage, solved, None)[0]))
        return None


def _ideas(stage: Stage, solved: SolvedStage | None, fault: NcgError | None) -> tuple[Ideas, Ideas]:
    """What to try first, and what only if none of that works, since it changes more than the user may want."""
    own = [*filter(None, [stage.with_ring_sign_turned]), *(fault.ideas if fault else [])]
    if stage.pitch is None or isinstance(fault, InputError):  # the first has the teeth of an earlier stage
        return own, []
    if fault is not None and not isinstance(fault, ToothError):
        # Any fault of a drawing's shape is one that `fit` may cure.
        return own + (stage.pitch.ideas(None) if solved is None and not fault.ideas else []), []
    unusual: Ideas = [
        [{"shift": 0}] if max(map(abs, stage.shifts)) > 0.3 else [],
        [{"backlash": round_up(solved.tooling.module / 20, 2)}]
        if solved and stage.backlash > solved.tooling.module / 4
        else [],
    ]
    of_the_curve = stage.pitch.ideas(solved.shape if solved else None)
    others = [*unusual, *of_the_curve, _larger_ring(stage, solved), more_teeth(stage, solved)]
    is_sound = solved and all(_USUAL_ANGLES[0] < angle < _USUAL_ANGLES[1] for angle in solved.pressure_angles)
    is_sound = is_sound and getattr(stage.cutter, "addendum", 1) == 1
    direct = [*own, *others, *stage.cutter.ideas()] if is_sound else [*own, *stage.cutter.ideas(), *others]
    return direct, [*stage.cutter.stronger(), *stage.trace.ideas(), *stage.pitch.gentler()]


def more_teeth(stage: Stage, solved: SolvedStage | None, at_least: float = 1.0) -> list[Changes]:
    """Rising counts, from `at_least` times the present one."""
    if solved is None and stage.teeth is None:
        return []
    if stage.planets and solved and solved.transmission.curve.lobes:
        return other_counts(solved.description, solved.transmission.curve.lobes)[0]
    settled = solved.description if solved else stage
    teeth, planets = settled.driver_teeth, settled.planets
    if planets and planets.teeth and not planets.ring_lobes:  # the planets grow with the sun, and keep their places
        return [{"teeth": factor * teeth, "planets.teeth": factor * planets.teeth} for factor in (2, 3)]
    step, factors = _count_step(stage, solved), [each for each in _MORE_TEETH if each >= at_least] or _MORE_TEETH[-1:]
    counts = sorted({step * math.ceil(factor * max(teeth, 12) / step) for factor in factors})
    return [_with_count(stage, teeth, count) for count in counts if count <= limits.MOST_TEETH]


def _count_step(stage: Stage, solved: SolvedStage | None) -> int:
    """The driver's count must be a multiple of this, for the mate and each lobe to have whole teeth."""
    if stage.curve.sector is not None:
        return 1
    if solved is None:
        return (stage.wanted_ratio or Fraction(1)).denominator
    return math.lcm(getattr(solved.shape.ratio, "denominator", 1), solved.transmission.curve.lobes or 1)


def _with_count(stage: Stage, teeth: int, count: int) -> Changes:
    """The keys that take a stage from `teeth` to `count` on its driver."""
    if stage.normal_module and stage.teeth is None:  # the count follows from the module
        size = {"center_distance": stage.center_distance} if stage.center_distance else {}
        return {"module": round_down(stage.normal_module * teeth / count), **size}
    if stage.normal_module and stage.center_distance:
        return {"teeth": count, "module": float(f"{stage.normal_module * teeth / count:.7g}")}
    return {"teeth": count}


def _larger_ring(stage: Stage, solved: SolvedStage | None) -> list[Changes]:
    """A ring's tips clear its pinion's when it has enough teeth more."""
    if not stage.internal or solved is None or not solved.transmission.curve.endless:
        return []
    pinion, ring = solved.driver.teeth, solved.mate.teeth
    # Each lobe of the ring has as many teeth as one of the pinion's; a round pair may have any counts.
    step = pinion // math.gcd(pinion, solved.transmission.curve.lobes) if solved.transmission.curve.lobes else 1
    larger = sorted(
        {step * math.ceil(max(ring + more / 5, pinion + more) / step) for more in (9, 12, 20, pinion, 2 * pinion)}
    )
    return [{"turns": "{}:{}".format(*Fraction(count, pinion).as_integer_ratio())} for count in larger]


def changes_finished_gear(stage: Stage, idea: Changes) -> bool:
    of_teeth = ("teeth", "module", "center_distance", "diametral_pitch", "shift", "cutter", "trace")
    return bool(stage.pitch and stage.pitch.is_finished) and any(key.partition(".")[0] in of_teeth for key in idea)


def in_own_terms(stage: Stage, idea: Changes) -> Changes:
    """A stage that gives both tooth counts must be told of a new count, or new turns, in the same way.

    So must one that gives a diametral pitch of a new module.
    """
    if stage.diametral_pitch and "module" in idea:
        pitch = float(f"{INCH / idea['module']:.7g}")
        idea = {key: value for key, value in idea.items() if key != "module"} | {"diametral_pitch": pitch}
    if stage.planets and isinstance(stage.teeth, tuple):
        return with_ring_count(stage, idea)
    if (
        not isinstance(stage.teeth, tuple)
        or not idea.keys() & {"teeth", "turns"}
        or isinstance(idea.get("teeth"), list)
    ):
        return idea
    ratio = Fraction(idea["turns"].replace(":", "/")) if "turns" in idea else stage.wanted_ratio or Fraction(1)
    own = ratio.denominator * math.ceil(idea.get("teeth", stage.teeth[0]) / ratio.denominator)
    rest = {key: value for key, value in idea.items() if key != "turns" or stage.turns}
    return rest | {"teeth": [own, int(own * ratio)]}


def effect_of(before: SolvedStage | None, after: SolvedStage, contact_ratio: float) -> str:
    """What else a change does that the user may mind."""
    told = [f"contact ratio {math.floor(100 * contact_ratio) / 100:.2f}"]
    if after.shape.likeness is not None:
        told.append(f"likeness {after.shape.likeness:.2f}")
    elif after.shape.moved * after.transmission.curve.scale > after.description.tolerance:
        told.append(f"curve moved {after.shape.moved * after.transmission.curve.scale:.2g} mm")
    if before is None or not math.isclose(before.center_distance, after.center_distance, rel_tol=1e-3):
        told.append(f"centre distance {after.center_distance:.5g} mm")
    if before and not math.isclose(before.tooling.module, after.tooling.module, rel_tol=0.01):
        told.append(f"module {after.tooling.module:.3g}")
    if before and not all(
        math.isclose(a, b, rel_tol=0.02)
        for a, b in zip(before.transmission.ratio_range, after.transmission.ratio_range, strict=True)
    ):
        low, high = (f"{ratio:.3g}" for ratio in after.transmission.ratio_range)
        told.append(f"ratio {low}" if low == high else f"ratio {low} to {high}")
    return ", ".join(told)
