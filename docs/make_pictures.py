"""Redraw the pictures of the manual and of the ready designs: python docs/make_pictures.py"""

import runpy
import tempfile
import warnings
from contextlib import chdir
from pathlib import Path

import numpy as np
import shapely
import trimesh
from matplotlib.figure import Figure
from PIL import Image, ImageDraw

import ncg_cad as ncg
from ncg_cad.api.design_file.catalogue import ready_design_path, ready_designs, ready_picture_path
from ncg_cad.base.palette import ARM_COLOR, PLATE_COLOR, gear_color

HERE = Path(__file__).parent
LIGHTS = np.array([[-0.45, 0.55, 0.7], [0.7, -0.2, 0.5]])


def design(name: str) -> ncg.Train:
    return ncg.load(ready_design_path(name))


def render(train: ncg.Train, size: tuple[int, int], angle: float = 25) -> Image.Image:
    """Render the exported GLB, flat-shaded through a depth buffer, so that no display is needed.

    It is seen from nearly above, which shows the shapes; or from lower down, if there is a trace or a stack to show.
    """
    is_flat = len({pose[2] for pose in train.poses(0).values()}) == 1 and train.pairs[0].trace.kind == "spur"
    tilt, kinds = 72 if is_flat else 52, list(dict.fromkeys(train.gears.values()))
    with tempfile.TemporaryDirectory() as folder:
        train.export(folder, ["glb"], angle=angle)
        scene = trimesh.load_scene(Path(folder, "assembly.glb"))
    view = trimesh.transformations.euler_matrix(0, np.radians(-5), np.radians(tilt), "szyx")
    names = [name for name in train.poses(0) if name != "carrier-upper"]  # which would hide the gears
    parts = [scene.geometry[name].copy().apply_transform(view @ scene.graph[name][0]) for name in names]
    shades = [gear_color(kinds.index(gear)) for gear in train.gears.values()]
    shades += [ARM_COLOR if name.startswith("arm") else PLATE_COLOR for name in names[len(shades) :]]
    return draw_meshes(parts, shades, size)


def render_example(name: str, size: tuple[int, int]) -> Image.Image:
    """Run an example, and render the assembly that it writes without the lid or the cover."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        names = runpy.run_path(str(HERE.parent / "examples" / f"{name}.py"))
    view = trimesh.transformations.euler_matrix(0.35, 0, -1.0 if "gearbox" in name else -0.55, "szyx")
    if "gearbox" in name:  # it is split through its shafts, so it is laid on its side
        view = view @ trimesh.transformations.rotation_matrix(np.pi / 2, [1, 0, 0])
    parts, shades = [], []
    for shape, path, location, color in names["assembly"]:
        if not path.endswith(("lid", "cover")):
            vertices, triangles = shape.moved(location).tessellate(0.05, 0.15)
            parts.append(trimesh.Trimesh([vertex.toTuple() for vertex in vertices], triangles).apply_transform(view))
            shades.append(color.toTuple()[:3])
    return draw_meshes(parts, shades, size)


def draw_meshes(parts: list[trimesh.Trimesh], shades: list[tuple[float, ...]], size: tuple[int, int]) -> Image.Image:
    """Draw meshes in their colours, as they are seen from +Z."""
    bounds = np.array([part.bounds for part in parts])
    low, high, canvas = bounds[:, 0].min(axis=0), bounds[:, 1].max(axis=0), 2 * np.array(size)
    scale = 0.94 * (canvas / (high - low)[:2]).min()
    colours, depths = np.ones((*canvas[::-1], 3)), np.full(canvas[::-1], -np.inf)
    for colour, part in zip(shades, parts, strict=True):
        facing = part.face_normals[:, 2] > 1e-6
        light = 0.34 + np.maximum(part.face_normals[facing] @ LIGHTS.T, 0) @ [0.66, 0.15]
        corners = (part.triangles[facing] - (low + high) / 2) * scale + [*canvas / 2, 0]
        for triangle, shade in zip(corners, light, strict=True):
            (x0, y0), (x1, y1) = (
                np.ceil(triangle[:, :2].min(axis=0)).astype(int),
                triangle[:, :2].max(axis=0).astype(int) + 1,
            )
            if x0 < x1 and y0 < y1:
                inverse = np.linalg.pinv(np.column_stack([triangle[:, :2], np.ones(3)]))
                barycentric = (
                    np.arange(x0, x1)[:, None] * inverse[0] + np.arange(y0, y1)[:, None, None] * inverse[1] + inverse[2]
                )
                depth = barycentric @ triangle[:, 2]
                nearer = (barycentric.min(axis=2) >= -1e-6) & (depth > depths[y0:y1, x0:x1])
                depths[y0:y1, x0:x1][nearer] = depth[nearer]
                colours[y0:y1, x0:x1][nearer] = np.minimum(shade * np.array(colour), 1)
    return Image.fromarray((255 * colours[::-1]).astype(np.uint8)).reduce(2)


def silhouettes() -> list[shapely.Polygon]:
    def disc(x: float, y: float, radius: float, stretch: float = 1) -> shapely.Polygon:
        return shapely.affinity.scale(shapely.Point(x, y).buffer(radius), stretch, 1)

    star = np.resize([50, 26], 10) * 1j * np.exp(2j * np.pi * np.arange(10) / 10)
    shapes = [
        [disc(-19, 12, 22), disc(19, 12, 22), shapely.Polygon([(-35, -3), (0, -42), (35, -3), (0, 12)])],
        [shapely.Polygon(np.column_stack([star.real, star.imag]))],
        [disc(0, 0, 30, 1.15), *(shapely.Polygon([(k * 33, 5), (k * 31, 44), (k * 5, 26)]) for k in (1, -1))],
        [disc(5, 0, 25, 1.45), shapely.Polygon([(-15, 0), (-48, 26), (-40, 0), (-48, -26)])],
        [shapely.Polygon([(-30, -32), (30, -32), (30, 6), (41, 6), (0, 44), (-41, 6), (-30, 6)])],
        [disc(0, -10, 25, 1.5), disc(21, 22, 16), shapely.Polygon([(30, 28), (48, 20), (30, 14)]), disc(-33, 4, 9)],
    ]
    return [shapely.union_all(parts) for parts in shapes]


def draw_fits(path: Path) -> None:
    figure = Figure(figsize=(10, 4.4), layout="constrained")
    for axes, shape in zip(figure.subplots(2, 3).flat, silhouettes(), strict=True):
        drawn = shapely.get_coordinates(shape.exterior)
        pair = ncg.Pair(ncg.Outline(points=drawn, fit=True), 100)
        axes.fill(*(drawn - pair.report()["stages"][0]["pivot"]).T, color="0.8")
        for k, (gear, x) in enumerate(((pair.driver, 0), (pair.mate, pair.center_distance))):
            axes.fill(*(gear.outline(chord=0.02) + np.array([x, 0])).T, color=gear_color(k), alpha=0.85, linewidth=0)
            axes.plot(x, 0, "wo", markersize=4)
        axes.set(aspect=1)
        axes.set_axis_off()
    figure.savefig(path, dpi=90)


def draw_old_gear(path: Path) -> None:
    """Write the check picture of a rendered gear that is seen at a tilt, and has lost a tooth."""
    gear = ncg.Pair(ncg.Circle(), 23, 2, backlash=0.1, driver=ncg.Body(bore=10, bore_shape="keyed")).driver
    image = Image.new("RGB", (1600, 1600), "#e8e2d4")
    for layer, color in (("OUTLINE", "#6b5a35"), ("BORE", "#e8e2d4")):
        points = gear.loops()[layer][0] @ [1, 1j]
        is_broken = (np.abs(np.angle(points) - 1.23) < 0.11) & (np.abs(points) > 21)
        points = np.where(is_broken, 21 * points / np.abs(points), points)
        ImageDraw.Draw(image).polygon([(800 + 27 * p.real, 800 - 25 * p.imag) for p in points], color)
    with tempfile.TemporaryDirectory() as folder:
        image.reduce(2).save(Path(folder, "gear.png"))
        ncg.Pair(ncg.Existing(Path(folder, "gear.png"), length=49.95)).export(folder, ["dxf"])
        check_picture = Image.open(Path(folder, "stage1-picture.png")).resize((560, 560), Image.Resampling.LANCZOS)
        check_picture.quantize(64).save(path, optimize=True)


def main() -> None:
    warnings.simplefilter("ignore", ncg.GearWarning)
    pictures = HERE / "pictures"
    draw_fits(pictures / "fit.png")
    draw_old_gear(pictures / "old-gear.png")
    for name in ("flow_meter", "gearbox"):
        render_example(name, (520, 380)).quantize(128).save(pictures / f"{name.replace('_', '-')}.png", optimize=True)
    for name in ready_designs():
        train = design(name)
        angle = sum(train.cycle) / 2 if train.pairs[0].pitch.span or "rack" in name else 25
        render(train, (440, 270), angle).quantize(128).save(ready_picture_path(name), optimize=True)
    with tempfile.TemporaryDirectory() as folder:
        ncg.cut(design("asymmetric-teeth")).export(folder)
        ncg.stress(design("asymmetric-teeth")).export(folder)
        for source, name in (("gear1-rack.png", "rack.png"), ("stage1-stress.png", "stress.png")):
            (pictures / name).write_bytes(Path(folder, source).read_bytes())


if __name__ == "__main__":
    main()
