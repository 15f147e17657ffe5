"""The choice of how the gears will be made: printed, laser-cut or machined."""

from ncg_cad.base.errors import InputError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import round_down

from .keys import Table, as_table
from .revision import Revision
from .stage_size import present_module

# A process gets the smaller of two backlashes. The first is in mm, and the second is in modules.
_BACKLASH_BY_PROCESS = {"printed": (0.3, 0.15), "laser": (0.1, 0.1), "machined": (0.2, 0.04)}
# The name of the top-level table that a process adds to the design, and that table's starting values in mm.
_TABLE_BY_PROCESS = {"printed": ("print", {"bore_allowance": 0.15}), "laser": ("sheet", {"kerf": 0.15})}


def manufacturing_process(tables: Table) -> str:
    """Return "laser" for a design with a [sheet] table, "printed" for one with [print], and otherwise "machined"."""
    return "laser" if "sheet" in tables else "printed" if "print" in tables else "machined"


def usual_backlash(process: str, module: float) -> float:
    """Return the backlash in mm that suits a process and a module."""
    max_backlash, backlash_in_modules = _BACKLASH_BY_PROCESS[process]
    return round_down(min(max_backlash, backlash_in_modules * round(module, 2)), 2)


def set_manufacturing_process(revision: Revision, process: str) -> None:
    """Give a design the [print] or [sheet] table of a process, and the backlash that suits it unless the user set one.

    The other table is set aside. A stand stays, if the new process can have one.
    """
    if process == "laser" and any(
        as_table(stage.get("trace")).get("kind", "spur") != "spur" for stage in revision.stages
    ):
        raise InputError('a laser cuts straight teeth only; first set "Across the face" to "Straight (spur)"')
    old_tables: Table = {key: revision.tables[key] for key in ("print", "sheet") if key in revision.tables}
    for key in old_tables:
        revision.put_aside(key, "", {key: None})
    if process in _TABLE_BY_PROCESS:
        key, starting_values = _TABLE_BY_PROCESS[process]
        if not revision.take_back(key, ""):
            revision.tables[key] = dict(starting_values)
        if old_tables and key not in old_tables:
            has_stand = any(as_table(table).get("stand") for table in old_tables.values())
            revision.set(f"{key}.stand", has_stand or None)
            if any(revision.is_chosen(f"{old_key}.stand") for old_key in old_tables):
                revision.set_now.update([f"{key}.stand", *(f"{old_key}.stand" for old_key in old_tables)])
    for index, stage in enumerate(revision.stages):
        if "driven_by" in stage:
            continue
        key = f"stage{index + 1}.backlash"
        usual = usual_backlash(process, present_module(revision, index))
        if revision.holds(key) and stage["backlash"] != usual:
            place = f" in stage {index + 1}" if len(revision.stages) > 1 else ""
            revision.notes[key] = (
                f"“Play (backlash)”{place} stays as you set it. The usual play for this process is "
                f"{format_number(usual)} mm."
            )
        revision.offer(key, usual)
