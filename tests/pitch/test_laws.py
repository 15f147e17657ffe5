"""Formulas, callables and tables."""

import math

import numpy as np
import pytest
from helpers import apart

import ncg_cad as ncg
from ncg_cad.pitch.kinds.formula import Formula

PHI = np.linspace(0.1, 6, 7)
ELLIPSE = ncg.Pair(ncg.Ellipse(0.3, a=30), 21)


def ellipse_radius(phi):
    return 30 * 0.91 / (1 - 0.3 * np.cos(phi))


def ellipse_motion(phi):
    return phi + 2 * np.arctan2(0.3 * np.sin(phi), 1 - 0.3 * np.cos(phi))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2phi", 2 * PHI),
        ("-x^2", -(PHI**2)),
        ("2^-t^2", 2 ** -(PHI**2)),
        ("2(1 + θ)sin(φ)", 2 * (1 + PHI) * np.sin(PHI)),
        ("1e-1theta − 3 × pi", 0.1 * PHI - 3 * np.pi),
        ("max(COS(2 phi), 0)**2 / 4", np.maximum(np.cos(2 * PHI), 0) ** 2 / 4),
        ("1 - 2 - phi/2/4", -1 - PHI / 8),
    ],
)
def test_formulas_in_everyday_notation_are_evaluated_correctly(text, expected):
    assert Formula(text)(PHI) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').getcwd()", "unknown name"),
        ("phi.real", "unexpected"),
        ("cso(phi)", "did you mean 'cos'"),
        ("1/2phi", "unclear"),
        ("cos(1,5)", "decimals with a point"),
        ("(1 + phi", r"expected '\)'"),
        ("", "ends where"),
        ("(" * 500 + "1" + ")" * 500, "nested"),
        ("2^" * 500 + "2", "nested"),
        ("1+" * 10**5 + "1", "over the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_invalid_formulas_are_refused_with_the_cause(text, message):
    with pytest.raises(ncg.InputError, match=message):
        ncg.Polar(text)


@pytest.mark.parametrize(
    ("pitch", "message"),
    [
        (ncg.Speed("1 + 1.2*cos(phi)"), r"reverses at phi = 146\.4"),
        (ncg.Speed("1 + cos(phi)"), "stalls at phi = 180.0"),
        (ncg.Motion("phi + 2*sin(phi)"), r"reverses at phi = 120\.0"),
        (ncg.Speed("1 + 0.1*sign(cos(phi))"), "jumps at phi = (90|270).0"),
        (ncg.Speed("1 + 0.1*abs(cos(phi))"), "corner at phi = (90|270).0"),
        (ncg.Polar("1 + 0.1*phi"), "not periodic.*360.0"),
        (ncg.Motion("phi + 0.02*phi^2"), "not periodic"),
        (ncg.Polar("sqrt(2 - phi)"), "no finite value at phi = 114.[67]"),
        (ncg.Polar("9^9^9^9"), "no finite value"),
        (ncg.Polar("0.5 + cos(phi)"), "falls to zero at phi = 120"),
        (ncg.Speed(points=[(a, 1 + 0.3 * (90 <= a < 200)) for a in range(0, 360, 5)]), "jumps.*(90|200).0"),
        (ncg.Speed(points=[(a, 1 + a / 900) for a in range(0, 360, 5)]), "not periodic"),
        (ncg.Motion(points=[(a, (1.0 * a + 100) % 360) for a in range(0, 360, 5)]), "reverses at phi = 255"),
    ],
)
def test_impossible_laws_are_refused_at_their_angle(pitch, message):
    with pytest.raises(ncg.DesignError, match=message):
        ncg.Pair(pitch, 30, 1)


def test_a_law_that_does_not_close_is_scaled_and_one_that_closes_is_kept():
    scaled = ncg.Pair(ncg.Speed("1.07 + 0.2*cos(phi)"), 30, 1)
    assert f"scaled by {1 / 1.07:.6g}" in scaled.warnings[0]
    assert scaled.ratio(0) == pytest.approx(1.07 / 1.27)
    halved = ncg.Pair(ncg.Speed("0.5 + 0.1*cos(phi)"), 30, 1)
    assert (halved.teeth, halved.warnings) == ((30, 60), ())


def test_a_ring_follows_its_speed_law():
    pair = ncg.Pair(ncg.Speed("(1 + 0.2*cos(phi))/3"), 24, 1, internal=True)
    assert pair.ratio(0) == pytest.approx(2.5)


def test_a_steep_curve_is_warned_of():
    assert any("operating pressure angle reaches 64°" in text for text in ncg.Pair(ncg.Ellipse(0.7), 41, 1).warnings)


DEGREES = np.arange(0, 360, 2.0)
RADIANS = np.radians(DEGREES)


@pytest.mark.parametrize(
    "pitch",
    [
        ncg.Polar(ellipse_radius),
        ncg.Polar(lambda phi: 30 * 0.91 / (1 - 0.3 * math.cos(phi))),
        ncg.Polar(points=np.column_stack([DEGREES, ellipse_radius(RADIANS)])),
        ncg.Polar(points=np.column_stack([RADIANS - np.pi, ellipse_radius(RADIANS - np.pi)]).round(4)),
        ncg.Polar(points=np.column_stack([DEGREES, ellipse_radius(RADIANS)])[::5]),
        ncg.Speed(points=np.column_stack([DEGREES, 1 / ELLIPSE.ratio(DEGREES)]).round(6)),
        ncg.Motion(ellipse_motion),
        ncg.Motion(points=np.column_stack([DEGREES, np.degrees(ellipse_motion(RADIANS))]).round(5)),
    ],
    ids=range(8),
)
def test_every_source_of_an_ellipse_gives_its_gears(pitch):
    pair = ncg.Pair(pitch, 21, ELLIPSE.module)
    assert apart(pair.mate.outline(chord=1e-4), ELLIPSE.mate.outline(chord=1e-4)) < 0.001
    assert not any("scaled" in text for text in pair.warnings)


def test_noise_is_smoothed_as_far_as_the_user_allows_and_reported():
    noisy = np.column_stack([DEGREES, ellipse_radius(RADIANS) + np.random.default_rng(1).uniform(-0.05, 0.05, 180)])
    pair = ncg.Pair(ncg.Polar(points=noisy, smoothing=0.07), 21)
    assert 0.04 < pair.report()["stages"][0]["curve_moved"] <= 0.07
    assert apart(pair.driver.pitch_curve(), ELLIPSE.driver.pitch_curve()) < 0.03
    with pytest.raises(ncg.DesignError, match=r"smoothing = 0.01.*pitch.smoothing = 0.0\d+ works"):
        ncg.Pair(ncg.Polar(points=noisy, smoothing=0.01), 21)


def test_smoothing_rounds_a_corner_in_a_formula():
    assert ncg.Pair(ncg.Speed("1 + 0.2*abs(cos(phi))", smoothing=0.03), 40, 1).check().penetration < 0.001


ROWS = [(float(a), round(float(ellipse_radius(np.radians(a))), 5)) for a in range(0, 360, 10)]


def lines(rows=ROWS, separator=","):
    return "".join(f"{a:g}{separator}{r}\n" for a, r in rows)


TABLES = {
    "header": ("angle,radius\n" + lines()).encode(),
    "titles and blanks": (
        "Cam 7, issue 2\n\n,,\nphi (°),r (mm)\n\n" + lines().replace("\n", "\n\n") + "end of data\n"
    ).encode(),
    "tabs": lines(separator="\t").encode(),
    "comma and space": lines(separator=", ").encode(),
    "spaces": lines(separator="   ").encode(),
    "decimal commas": ("Winkel;Radius\n" + lines(separator=";").replace(".", ",")).encode(),
    "quoted commas": "".join(f'"{a:g}","{r}"\n' for a, r in ROWS).replace(".", ",").encode(),
    "bom and crlf": lines().replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lines(separator="\t").encode("utf-16"),
    "utf-16 without a mark": lines().encode("utf-16-be"),
    "code page": ("Maß °;Größe\n" + lines(separator=";")).encode("cp1252"),
    "unsorted": lines(ROWS[1::2] + ROWS[::2][::-1]).encode(),
    "closing row": lines([*ROWS, (360, ROWS[0][1])]).encode(),
    "radians": "".join(f"{np.radians(a):.9f},{r}\n" for a, r in [*ROWS, (360, ROWS[0][1])]).encode(),
    "swapped": ("radius,angle\n" + "".join(f"{r},{a}\n" for a, r in ROWS)).encode(),
    "inches": ("angle,radius (in)\n" + "".join(f"{a},{r / 25.4:.12f}\n" for a, r in ROWS)).encode(),
    "trailing cells": lines().replace("\n", ",,\n").encode(),
}


@pytest.mark.parametrize("form", TABLES)
def test_tables_are_read_in_all_common_layouts_and_encodings(form, tmp_path):
    (tmp_path / "table.csv").write_bytes(TABLES[form])
    pair, clean = ncg.Pair(ncg.Polar(file=tmp_path / "table.csv"), 21), ncg.Pair(ncg.Polar(points=ROWS), 21)
    assert pair.driver.pitch_curve() == pytest.approx(clean.driver.pitch_curve(), abs=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines().replace(".", ","), "more than two numbers"),
        (lines().replace("\n90,", "\n9O,"), "line 10"),
        (lines().replace("\n90,27.3", "\n90,"), "line 10"),
        (lines(separator=";").replace("27.3", "27,3"), "one decimal mark"),
        (lines(ROWS[:20]), "short of a full turn"),
        (lines([*ROWS, (400, 30)]), "more than a turn"),
        (lines([*ROWS, (90, 30)]), "two values at phi = 90"),
        (lines([*ROWS, (360, 30)]), "not periodic"),
        ("x,y\n#DIV/0!,39\n" + lines(ROWS[1:]), "line 2"),
        ("x,y\n,39\n" + lines(ROWS[1:]), "line 2"),
        ("angle,radius\n", "no rows"),
        ("PK\x03\x04", "workbook"),
    ],
    ids=range(12),
)
def test_ambiguous_or_broken_tables_name_the_cause(text, message, tmp_path):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(ncg.NcgError, match=message):
        ncg.Pair(ncg.Polar(file=tmp_path / "table.csv"), 21)


@pytest.mark.parametrize(
    "formula",
    [
        "1 + 0.2*cos(phi - 108°)",
        "1 + 0.2*np.cos(phi - 108deg)",
        "1 + 0.2*math.cos(phi - 0.6*math.pi)",
        "if(phi < 108°, 1 + 0.2*cos(108° - phi), 1 + 0.2*cos(phi - 108°))",
        "1 + 0.2*cos(phi - 108°) if 0 <= phi <= 360° and not phi > 360° else 5",
    ],
)
def test_a_formula_may_use_degrees_and_be_piecewise(formula):
    angles = np.array([10, 108, 300])
    assert 1 / ncg.Pair(ncg.Speed(formula), 30, 2).ratio(angles) == pytest.approx(
        1 + 0.2 * np.cos(np.radians(angles - 108))
    )


def test_a_ratio_is_the_inverse_of_a_speed():
    angles = np.array([10, 108, 300])
    pair = ncg.Pair(ncg.Ratio("2/(1 + 0.2*cos(phi))"), 24, 2)
    assert pair.ratio(angles) == pytest.approx(2 / (1 + 0.2 * np.cos(np.radians(angles))))
    assert pair.teeth == (24, 48)
