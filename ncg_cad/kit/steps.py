"""The order in which a kit is put together. Each part is lowered into its place from above, onto those before it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from ncg_cad.base.formatting import join_words

from .kit import Kit
from .model.parts import GROUND, GearPart, KitPart, PlainPart

# Of parts that start at one height, guides go in before the gear or the plate that they guide, and pins after it.
_RANK_BY_ROLE = {"fitting": 0, "frame": 1, "gear": 1, "lever": 1, "bought": 2}

_NUMBER_WORDS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")


class AssemblyStep(NamedTuple):
    """One step of the assembly guide."""

    title: str
    parts: list[KitPart]  # in the order in which they go in; any that is `fitted_to` another comes with that one
    sentences: list[str]


def assembly_steps(kit: Kit) -> list[AssemblyStep]:
    """Return the steps. Each plate, plane of gears and lever has one, and the small parts between them share one."""
    plane_z = {
        gear: min(
            other.z for other in kit.gears if other.z < gear.z + gear.thickness and gear.z < other.z + other.thickness
        )
        for gear in kit.gears
    }

    def height(part: KitPart) -> float:
        """Return the height at which a part goes in. For a gear, or a guide beside it, that is the plane's."""
        return round(next((z for gear, z in plane_z.items() if abs(gear.z - part.z) < 1e-6), part.z), 6)

    loose_parts = sorted(
        (part for part in kit.parts if not part.fitted_to), key=lambda part: (height(part), _RANK_BY_ROLE[part.role])
    )
    steps: list[AssemblyStep] = []
    for level, group in groupby(
        loose_parts, lambda part: None if part.role in ("fitting", "bought") else (part.role, height(part))
    ):
        parts = list(group)
        fitted = [part for part in kit.parts if part.fitted_to in parts]
        if level is None:
            title, sentences = f"Add {_kinds(parts)}", list(_small_part_sentences(parts))
        else:
            gears = [part for part in parts if isinstance(part, GearPart)]
            title = f"Put in {join_words([part.name for part in parts])}" if steps else "Start with the base"
            placing = _gear_sentences(kit, gears) if gears else (_plate_sentence(kit, part) for part in parts)
            sentences = [*_fitting_sentences(fitted), *placing]
        steps.append(AssemblyStep(title, [*parts, *fitted], sentences))
    return steps


def part_words(part: KitPart) -> str:
    """Return what the guide calls a part: the name that is marked on it, or what it is bought as."""
    return part.item if isinstance(part, PlainPart) and part.item else part.label


def _kinds(parts: Sequence[KitPart]) -> str:
    """Return the kinds of some small parts, such as "the pins and the spacer"."""
    counts = Counter(part.label.removesuffix("-top").split("-")[-1].rstrip("0123456789") for part in parts)
    return join_words(
        [f"the {kind.replace('locknut', 'lock nut')}{'s' * (count > 1)}" for kind, count in counts.items()]
    )


def _listing(parts: Sequence[KitPart], conjunction: str = ", then ") -> str:
    """Return some parts in their order with the number of each, as in "two M8 nuts, then three of spacer1"."""
    phrases = []
    for words, (first, *others) in groupby(parts, part_words):
        # The parts of a joint with several posts are counted for each post. Pins are counted together.
        places = 1 if first.label.startswith("pin") else len({part.center for part in (first, *others)})
        number = (len(others) + 1) // places
        count = _number_word(number)
        if first.role == "bought":
            noun, of, material = words.partition(" of ")
            phrases.append(f"{count} {noun}{'s' * (number > 1)}{of}{material}")
        else:
            phrases.append(f"{count} of {words}" if others else words)
        phrases[-1] += f" at each of the {_number_word(places)} places" * (places > 1)
    return conjunction.join(phrases)


def _number_word(number: int) -> str:
    return _NUMBER_WORDS[number - 1] if number <= len(_NUMBER_WORDS) else str(number)


def _by_joint(parts: Sequence[KitPart]) -> Iterator[tuple[str, list[KitPart]]]:
    """Yield each joint at which some of the parts go, with those parts in their order."""
    for joint in sorted({part.joint for part in parts}):
        yield joint, [part for part in parts if part.joint == joint]


def _small_part_sentences(parts: Sequence[KitPart]) -> Iterator[str]:
    for joint, at_joint in _by_joint(parts):
        yield f"On {joint}: {_listing(at_joint)}."
    if glued := [part.label for part in parts if part.is_glued]:
        yield f"Glue {join_words(glued)} flush with the end of its axle. If it cannot go so low, a gear is upside down."
    lock_nut_joints = {part.joint for part in parts if part.label == "locknut"}
    if axles := sorted(joint for joint in lock_nut_joints if joint.startswith("axle")):
        yield f"On {join_words(axles)}, leave the lock nut so loose that the parts under it turn freely."
    if others := sorted(lock_nut_joints - set(axles)):
        yield f"On {join_words(others)}, tighten the lock nuts."
    if any(part.label == "screw" for part in parts):
        yield "A screw cuts its own thread, so stop as soon as its head is down."


def _fitting_sentences(fitted: Sequence[KitPart]) -> Iterator[str]:
    """Yield the sentences on the parts that are fixed to a plate, a lever or a rack before it is put in."""
    has_loose_bolts = False
    for joint, parts in _by_joint(fitted):
        host = parts[0].fitted_to
        assert host
        if all(part.is_glued for part in parts):
            yield from _glue_sentences(parts, host)
            continue
        fasteners = [part for part in parts if part.z < host.z and part.role == "bought"]
        plates = [part.label for part in parts if part.z < host.z and part.role != "bought"] + [host.label]
        yield f"For {joint}, push {_listing(fasteners, ' with ')} up through {join_words(plates)}."
        if over := [part for part in parts if part.z >= host.z]:
            yield f"From above, add {_listing(over)}, and tighten."
        else:
            has_loose_bolts = True
    if has_loose_bolts:
        yield "Put tape over the heads of bolts that have no nut yet, so that they cannot fall out."


def _glue_sentences(parts: Sequence[KitPart], host: KitPart) -> Iterator[str]:
    """Yield the sentences on the feet under the base, or on the stop pin in a rack."""
    if parts[0].z >= host.z:
        yield f"Glue {_listing(parts)} into the small hole in {host.label}, so that nothing stands out below."
        return
    feet, tab_feet = ([part for part in parts if part.label == label] for label in ("foot", "tab-foot"))
    yield f"Under {host.label}, glue {_listing(feet)} that the plan below shows."
    yield f"Under its tab, glue {_listing(tab_feet)}, with the holes in line with those of the tab."


def _plate_sentence(kit: Kit, part: KitPart) -> str:
    if part is kit.bench.base:
        return f"Set {part.label} down with its name upward."
    if part.role == "lever":
        return f"Lower {part.label} onto {part.joint} and its pins, with its name upward."
    return f"Lower {part.label} into place with its name upward, so that it can turn about axle 1."


def _gear_place(gear: GearPart) -> str:
    if gear.joint:
        return f"on {gear.joint}"
    if gear.gear.member.slides:
        return "on its bed against the rail"
    if gear.rim:
        return "on its three posts" if gear.link is GROUND else "between its four posts"
    return "between the sun and the ring"


def _gear_sentences(kit: Kit, gears: Sequence[GearPart]) -> Iterator[str]:
    places = [f"{join_words([gear.name for gear in group])} {place}" for place, group in groupby(gears, _gear_place)]
    yield f"With their names upward, put {join_words(places)}."
    if any(gear.gear.part.layout.trace.has_halves or gear.gear.part.layout.trace.has_point_contact for gear in gears):
        yield "These teeth cannot slide into mesh, so mesh the gears in your hand, and lower them together."
    if any(other.z < gears[0].z - 1e-6 and other not in gears for other in kit.gears):
        yield "Keep the marks of the gears below in line as you do so."
    marks = kit.markings.timing_marks
    for driver, mate in zip(marks[::2], marks[1::2], strict=True):
        if driver.gear in gears:
            yield (
                f"The mark {mate.gear.gear.number} on {driver.gear.name} must point at "
                f"the mark {driver.gear.gear.number} on {mate.gear.name}."
            )
