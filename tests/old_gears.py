"""Old gears as users bring them, made from the textbook formulas: outlines, solids and photographs."""

import manifold3d
import numpy as np
import trimesh
from PIL import Image, ImageDraw, ImageFilter


def involute_gear(teeth, module, angle=20, shift=0.0, addendum=1.0, flank_points=60, thinning=0.0):
    """Return an outline with radial flanks under the base circle and sharp roots. `thinning` is in modules."""
    pitch, angle = teeth * module / 2, np.radians(angle)
    base, root = pitch * np.cos(angle), pitch - (addendum + 0.25 - shift) * module
    radii = np.unique([root, *np.linspace(max(root, base), pitch + (addendum + shift) * module, flank_points)])
    profile_angle = np.arccos(np.minimum(base / radii, 1))
    half = (np.pi / 2 + 2 * shift * np.tan(angle) - thinning) / teeth
    half += np.tan(angle) - angle - np.tan(profile_angle) + profile_angle
    tip = radii[-1] * np.exp(1j * half[-1] * np.linspace(-1, 1, 9)[1:-1])
    return repeated(np.concatenate([radii * np.exp(-1j * half), tip, (radii * np.exp(1j * half))[::-1]]), teeth)


def clock_wheel(teeth, module):
    """Return an outline with radial flanks up to the pitch circle, and pointed arches above it."""
    pitch, half = teeth * module / 2, np.pi / 2 / teeth
    rise = np.linspace(0, 1, 12)
    flank = np.append(pitch - 1.6 * module, pitch + 1.35 * module * rise)
    flank = flank * np.exp(-1j * half * np.append(1, 1 - rise**2))
    return repeated(np.concatenate([flank, flank[-2::-1].conj()]), teeth)


def repeated(points, count):
    return np.outer(np.exp(2j * np.pi * np.arange(count) / count), points).ravel()


def circle(diameter, center=0j, sides=96):
    return center + repeated([diameter / 2], sides)


def greatest_length(loop):
    return max(np.ptp((loop * np.exp(1j * angle)).real) for angle in np.linspace(0, np.pi, 1000))


def prism(loop, bottom, top, twist=0.0):
    """Return a solid between two heights, whose top is turned anticlockwise by `twist` degrees."""
    section = manifold3d.CrossSection([np.column_stack([loop.real, loop.imag])])
    return section.extrude(top - bottom, 12 if twist else 0, twist).translate((0, 0, bottom))


def save_solid(path, *solids, turn=0.0):
    """Write solids as one mesh file, turned by so many radians about an oblique axis, and return its path."""
    meshes = [solid.to_mesh() for solid in solids]
    mesh = trimesh.util.concatenate([trimesh.Trimesh(mesh.vert_properties, mesh.tri_verts) for mesh in meshes])
    mesh.apply_transform(trimesh.transformations.rotation_matrix(turn, [1, 2, 3], [5, 50, -9])).export(path)
    return path


def camera_view(
    loops, size=700, tilt=0.0, width=0.0, color=(70, 70, 80), paper=(230, 225, 215), seed=0, distance=10.0, fill=0.7
):
    """Return a pinhole camera's picture of a plate whose first loop is its outline, and whose others are holes.

    The plate is `width` mm thick, lies `distance` times its size away, and is tilted by `tilt` degrees.
    """
    rng = np.random.default_rng(seed)
    span = np.ptp(loops[0].real)
    middle, roll = loops[0].mean(), np.exp(1j * rng.uniform(0, 6.3))
    cos, sin = np.cos(np.radians(tilt)), np.sin(np.radians(tilt))

    def coverage(depth):
        image = Image.new("L", (2 * size, 2 * size))
        for k, loop in enumerate(loops):
            flat = (loop - middle) / roll
            range_ = 1 + (flat.imag * sin + depth * cos) / (distance * span)
            seen = (flat.real + 1j * (flat.imag * cos - depth * sin)) / range_ * roll
            pixels = (seen.conj() / np.abs(loops[0] - middle).max() * fill + 1 + 1j) * size
            ImageDraw.Draw(image).polygon([(round(p.real), round(p.imag)) for p in pixels], 0 if k else 255)
        return np.asarray(image.reduce(2))[..., None] / 255

    face = coverage(0)
    solid = np.max([coverage(depth) for depth in np.linspace(0, width, 6 if width else 1)], axis=0)
    y, x = np.indices(face.shape[:2]) / size
    scene = face * color + (solid - face) * np.multiply(color, 0.8) + (1 - solid) * paper
    scene = scene * (1 - 0.2 * x - 0.2 * (y - 0.4) ** 2)[..., None] + rng.normal(0, 4, scene.shape)
    return Image.fromarray(scene.clip(0, 255).astype(np.uint8)).filter(ImageFilter.GaussianBlur(0.7))


def without_teeth(loop, teeth, numbers, stump=0.1):
    """Return a round gear's outline with some teeth broken off, down to a fraction of their height."""
    radii = np.abs(loop)
    is_broken = np.isin(np.round(np.angle(loop) / (2 * np.pi) * teeth) % teeth, numbers)
    return np.where(is_broken, loop / radii * np.minimum(radii, radii.min() + stump * np.ptp(radii)), loop)
