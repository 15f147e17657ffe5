"""The stresses of a report, and their warnings. Every command that rates a load adds them here."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..description.load import Load
from ..machine.machine import CheckedStage, Machine
from ..strength.rating import Strength

_PEAKED = 1.25  # times the rated pressure; on ordinary teeth the peak is within this
_LOST = ("CONTACT RATIO", "DRIVE CONTACT")


def with_ratings(machine: Machine, data: dict[str, Any], strengths: Sequence[Strength], load: Load) -> dict[str, Any]:
    """An overload comes before all warnings but a loss of contact."""
    grave, others = [], []
    for number, (stage, own) in enumerate(zip(machine.stages, machine.by_stage(strengths), strict=True), 1):
        entry = data["stages"][number - 1]
        entry |= _figures(own, load)
        grave += [f"stage {number}: {text}" for text in _overloads(entry)]
        texts = [*_peak(entry, stage, load), *(text for strength in own for text in strength.warnings)]
        others += [f"stage {number}: {text}" for text in dict.fromkeys(texts)]
    lost = [text for text in data["warnings"] if text.partition(": ")[2].startswith(_LOST)]
    return data | {"warnings": [*lost, *grave, *(text for text in data["warnings"] if text not in lost), *others]}


def _figures(meshes: Sequence[Strength], load: Load) -> dict[str, Any]:
    def worst(name: str) -> list[float]:
        """For the driver, the mate, and then a planet if there is one."""
        both = [[float(values.max()) for values in getattr(mesh, name)] for mesh in meshes]
        return [both[0][0], both[-1][1], *([max(both[0][1], both[-1][0])] if len(both) > 1 else [])]

    first = meshes[0]
    root, lewis, contact = (
        worst("root_stress") if first.root_stress else None,
        worst("lewis_stress"),
        max(worst("contact_stress")),
    )
    bending = max(root) * load.combined_factor if root else max(lewis)
    limits = {"bending": (load.allowable_bending, bending), "contact": (load.allowable_contact, contact)}
    entry: dict[str, Any] = {
        "tooth_force": [float(first.tooth_force[0].min()), float(first.tooth_force[0].max())],
        "root_stress": root,
        "lewis_stress": lewis,
        "contact_stress": contact,
        "contact_stress_peak": max(worst("contact_stress_peak")),
        "suggested_tip_relief": max(mesh.deflection for mesh in meshes),
        "safety_factor": {kind: allowed / found for kind, (allowed, found) in limits.items() if allowed},
    }
    if loaded := max(
        (mesh.loaded_contact for mesh in meshes if mesh.loaded_contact), key=lambda own: own.peak_pressure, default=None
    ):
        entry["loaded_contact"] = {
            "angle": loaded.angle,
            "shares": [[flank.tooth, flank.share] for flank in loaded.flanks],
            "peak_pressure": loaded.peak_pressure,
            "deflection": loaded.deflection,
        }
    return entry


def _overloads(entry: dict[str, Any]) -> Iterator[str]:
    for kind, factor in entry["safety_factor"].items():
        if factor < 1:
            yield (
                f"the {kind} stress is over load.allowable_{kind}: the safety factor is {factor:.2f}; "
                "use a wider face or a larger module"
            )


def _peak(entry: dict[str, Any], stage: CheckedStage, load: Load) -> Iterator[str]:
    """The peak is where one gear's tip meets the other's flank near its root. A cycloid's is on the pitch curve."""
    peak, rated = entry["contact_stress_peak"], entry["contact_stress"]
    if peak > max(_PEAKED * rated, load.allowable_contact or 0) and not stage.gears[0].part.layout.rack.breaks:
        yield (
            f"the pressure peaks at {peak:.4g} MPa where a tip enters or leaves, against a rated {rated:.4g}; "
            f"a tip_relief of {entry['suggested_tip_relief']:.2g} mm on each gear takes the load off there"
        )
