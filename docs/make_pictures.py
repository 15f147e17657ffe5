"""Redraw the pictures in docs/pictures: python docs/make_pictures.py"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import trimesh
from PIL import Image

import ncg_cad as ncg
from ncg_cad.palette import gear_colour

HERE = Path(__file__).parent
GALLERY = [
    *("asymmetric-teeth", "helical-ellipse", "herringbone-oval", "arc-pair", "ellipse-involute", "compound-train"),
    *("involute-train", "three-lobes", "internal-ring", "spiral-sectors", "drawn-square", "cycloid-oval"),
]
LIGHTS = np.array([[-0.45, 0.55, 0.7], [0.7, -0.2, 0.5]])


def design(name: str) -> ncg.Train:
    return ncg.load(HERE.parent / "assemblies" / f"{name}.toml")


def render(train: ncg.Train, size: tuple[int, int], tilt: float, angle: float = 25) -> Image.Image:
    """The exported GLB, flat-shaded through a depth buffer, so that no display is needed."""
    with tempfile.TemporaryDirectory() as folder:
        train.export(folder, ["glb"], angle=angle)
        scene = trimesh.load_scene(Path(folder, "assembly.glb"))
    view = trimesh.transformations.euler_matrix(0, np.radians(-12), np.radians(tilt), "szyx")
    parts = [scene.geometry[name].copy().apply_transform(view @ scene.graph[name][0]) for name in train.gears]
    bounds = np.array([part.bounds for part in parts])
    low, high, canvas = bounds[:, 0].min(axis=0), bounds[:, 1].max(axis=0), 2 * np.array(size)
    scale = 0.94 * (canvas / (high - low)[:2]).min()
    colours, depths = np.ones((*canvas[::-1], 3)), np.full(canvas[::-1], -np.inf)
    for k, part in enumerate(parts):
        facing = part.face_normals[:, 2] > 1e-6
        light = 0.34 + np.maximum(part.face_normals[facing] @ LIGHTS.T, 0) @ [0.68, 0.2]
        corners = (part.triangles[facing] - (low + high) / 2) * scale + [*canvas / 2, 0]
        for triangle, shade in zip(corners, light, strict=True):
            (x0, y0), (x1, y1) = (
                np.ceil(triangle[:, :2].min(axis=0)).astype(int),
                triangle[:, :2].max(axis=0).astype(int) + 1,
            )
            if x0 < x1 and y0 < y1:
                inverse = np.linalg.pinv(np.column_stack([triangle[:, :2], np.ones(3)]))
                shares = (
                    np.arange(x0, x1)[:, None] * inverse[0] + np.arange(y0, y1)[:, None, None] * inverse[1] + inverse[2]
                )
                depth = shares @ triangle[:, 2]
                nearer = (shares.min(axis=2) >= -1e-6) & (depth > depths[y0:y1, x0:x1])
                depths[y0:y1, x0:x1][nearer] = depth[nearer]
                colours[y0:y1, x0:x1][nearer] = np.minimum(shade * np.array(gear_colour(k)), 1)
    return Image.fromarray((255 * colours[::-1]).astype(np.uint8)).reduce(2)


def main() -> None:
    warnings.simplefilter("ignore", ncg.GearWarning)
    pictures = HERE / "pictures"
    render(design("elliptical-pair"), (760, 330), 48).save(pictures / "elliptical-pair.png", optimize=True)
    for name in GALLERY:
        render(design(name), (400, 260), 25 if name == "arc-pair" else 42).save(pictures / f"{name}.png", optimize=True)
    with tempfile.TemporaryDirectory() as folder:
        ncg.cut(design("asymmetric-teeth")).export(folder)
        ncg.stress(design("asymmetric-teeth")).export(folder)
        for source, name in (("gear1-rack.png", "rack.png"), ("stage1-stress.png", "stress.png")):
            (pictures / name).write_bytes(Path(folder, source).read_bytes())


if __name__ == "__main__":
    main()
