"""The URDF reader, against closed forms, and against urdfdom by way of Pinocchio."""

import importlib.metadata
import math
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies

from radp_ros import InputError
from radp_ros.description import (
    Mimic,
    clean_urdf,
    find_mesh,
    parse_description,
    read_description,
    xacro,
)

CASES = Path(__file__).parents[1] / "cases/inputs"
LIMIT = '<limit lower="-1.5" upper="1.5" effort="20" velocity="5"/>'
INERTIA = '<inertia ixx="0.002" iyy="0.014" izz="0.013" ixy="0" ixz="0" iyz="0"/>'
ROD = f"""<robot name="one">
  <link name="base"/>
  <link name="rod">
    <inertial><origin xyz="0.2 0 0"/><mass value="1"/>{INERTIA}</inertial>
  </link>
  <joint name="elbow" type="revolute">
    <parent link="base"/><child link="rod"/><axis xyz="0 1 0"/>{LIMIT}
  </joint>
</robot>
"""


def with_more(text, urdf=ROD):
    return urdf.replace("</robot>", f"{text}</robot>")


def attached(name, inside="", kind="revolute", parent="rod"):
    return (
        f'<link name="{name}_link"/><joint name="{name}" type="{kind}"><parent link="{parent}"/>'
        f'<child link="{name}_link"/>{LIMIT}{inside}</joint>'
    )


def parts(description):
    return description.links, description.joints


LENIENT = {
    "unbound prefix": with_more('<gazebo><sensor gz:type="range"/><gz:plugin/></gazebo>'),
    "default namespace": ROD.replace("<robot ", '<robot xmlns="http://www.ros.org" '),
    "dashes in a comment": with_more("<!-- a ---- b <xacro:x/> ${y} --->"),
    "bare ampersand": with_more('<gazebo a="x & y < z">b & c &nbsp;</gazebo>'),
    "dollar in a plugin": with_more('<gazebo f="$(find a)"><file>${HOME}/g.yaml</file></gazebo>'),
    "blank before the declaration": '\n\n  <?xml version="1.0" encoding="windows-1252"?>' + ROD,
    "doctype": "<!DOCTYPE robot>" + ROD,
    "second root": "<other/>" + ROD + '<robot name="later"/>',
    "attributes without a gap": ROD.replace('" upper', '"upper'),
    "single quotes": ROD.replace('"', "'").replace("=", " = "),
    "cdata": with_more("<gazebo><![CDATA[ <a> ]]></gazebo>"),
    "control character": with_more("<gazebo>\x01\x0c</gazebo>"),
    "references": ROD.replace('"elbow"', '"&#101;lbo&#x77;"'),
    "broken visual": ROD.replace("</inertial>", "</inertial><visual><geometry/></visual>"),
    "axis of any length": ROD.replace("0 1 0", " 0  2.5e0 0 "),
    "transmission": with_more('<transmission><joint name="elbow"/></transmission>'),
    "stray xacro": with_more('<xacro:property name="a" value="1"/>'),
}
REFUSED = {
    "holds no XML": "",
    "root is `mujoco`": "<mujoco/>",
    "line 8, `robot` ends while `joint` is open": ROD.replace("  </joint>\n", ""),
    "straight quote": ROD.replace('"one"', "“one”"),
    "`name` twice": ROD.replace('name="one"', 'name="a" name="b"'),
    "`elbow` has lower=`-1,5`": ROD.replace("-1.5", "-1,5"),
    "effort=`nan`": ROD.replace('"20"', '"nan"'),
    "3 numbers": ROD.replace("0 1 0", "0 1"),
    "type `hinge`": ROD.replace("revolute", "hinge"),
    "child `rood`, which is no link": ROD.replace('link="rod"', 'link="rood"'),
    "several roots, `base`, `loose`": with_more('<link name="loose"/>'),
    "two links named `rod`": with_more('<link name="rod"/>'),
    "xacro template": ROD.replace('value="1"', 'value="${mass}"'),
    "nested more than 500": with_more("<a>" * 600),
    "more than 10000 links": with_more("<link/>" * 10_001),
}


@pytest.mark.parametrize("form", LENIENT)
def test_what_a_strict_parser_would_refuse_is_read(form):
    assert parts(parse_description(LENIENT[form])) == parts(parse_description(ROD))


def test_urdfdom_reads_those_too():
    pinocchio = pytest.importorskip("pinocchio")
    for text in LENIENT.values():
        assert pinocchio.buildModelFromXML(text).names[1] == "elbow"


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_source_and_the_cause(message):
    with pytest.raises(InputError, match=f"^/robot_description.*{message}"):
        parse_description(REFUSED[message], "/robot_description")


@pytest.mark.parametrize(
    ("limit", "span", "velocity", "note"),
    [
        ('lower="7" upper="9" velocity="5"', (7, 9), 5, ""),
        ('lower="-18.85" upper="18.85" velocity="-1"', (-18.85, 18.85), None, ""),
        ('lower="-1e16" upper="1e16" velocity="inf"', None, None, ""),
        ('lower="0" upper="45" velocity="0"', (0, 45), None, "look like degrees"),
        ('lower="1" upper="-1"', None, None, "has no range"),
        ('lower="0" upper="1"/><safety_controller soft_lower_limit="0.1"', (0.1, 1), None, ""),
        ('lower="0" upper="1"/><safety_controller soft_lower_limit="2"', (0, 1), None, "soft"),
    ],
)
def test_limits(limit, span, velocity, note):
    description = parse_description(ROD.replace(LIMIT, f"<limit {limit}/>"))
    [joint] = description.driven()
    assert (joint.span, joint.velocity, joint.effort) == (span, velocity, None)
    assert [note in text for text in description.notes(["elbow"])] == [True] * bool(note)
    assert parse_description(clean_urdf(description)).joints == description.joints


def test_mimic_joints_are_no_motors():
    description = parse_description(
        with_more(
            attached("third", '<mimic joint="second" multiplier="3" offset="1"/>')
            + attached("second", '<mimic joint="elbow" multiplier="-2" offset="0.5"/>')
            + attached("orphan", '<mimic joint="nobody"/>')
            + attached("vain", '<mimic joint="vain"/>')
        )
    )
    assert [joint.name for joint in description.driven()] == ["elbow"]
    assert description.joint("third").mimic == Mimic("elbow", -6, 2.5)
    assert description.joint("orphan").kind == description.joint("vain").kind == "fixed"
    with pytest.raises(InputError, match="`second`: it mimics `elbow`"):
        description.driven(["second"])


def test_a_joint_that_closes_a_loop_is_left_out_with_a_note():
    loop = '<joint name="z" type="fixed"><parent link="base"/><child link="a_link"/></joint>'
    description = parse_description(with_more(attached("a") + loop))
    assert [joint.name for joint in description.joints] == ["elbow", "a"]
    assert "close a loop are left out: `z`" in description.notes(["a"])[0]


@pytest.mark.parametrize(
    "turn", [f'rpy="0 0 {math.pi / 2}"', f'quat_xyzw="0 0 {0.5**0.5} {0.5**0.5}"']
)
def test_an_inertia_is_turned_into_the_links_axes(turn):
    link = parse_description(ROD.replace("<origin ", f"<origin {turn} ")).link("rod")
    np.testing.assert_allclose(link.inertial.inertia, np.diag([0.014, 0.002, 0.013]), atol=1e-15)


@settings(max_examples=60)
@given(
    strategies.lists(strategies.sampled_from([0, 1e-6, 1e-3, 0.5, 1, -1]), min_size=6, max_size=6)
)
def test_any_inertia_becomes_one_that_a_body_can_have(entries):
    keys = ("ixx", "iyy", "izz", "ixy", "ixz", "iyz")
    text = " ".join(f'{key}="{value}"' for key, value in zip(keys, entries, strict=True))
    description = parse_description(ROD.replace(INERTIA, f"<inertia {text}/>"))
    least, middle, most = np.linalg.eigvalsh(description.link("rod").inertial.inertia)
    assert least > 0 and least + middle > most
    again = parse_description(clean_urdf(description))
    assert parts(again) == parts(description)


def test_only_a_moving_links_mended_inertia_gets_a_note():
    text = (CASES / "singular_inertia.urdf").read_text()
    assert parse_description(text).notes(["elbow"]) == []
    moving = parse_description(
        text.replace('"base"/><child link="badge', '"rod"/><child link="badge')
    )
    [note] = moving.notes(["elbow"])
    assert "`badge`" in note and "mended" in note


def test_shapes_and_meshes(tmp_path, monkeypatch):
    shapes = ['box size="1 2 3"', 'cylinder radius="1" length="2"', 'cone radius="1"']
    addresses = ["package://arm/meshes/a.stl", "../meshes/a.stl", "package://tool/b%20c.stl", "no"]
    shapes += [f'mesh filename="{address}"' for address in addresses]
    text = "".join(f"<collision><geometry><{shape}/></geometry></collision>" for shape in shapes)
    files = ["src/arm/urdf/arm.urdf", "src/arm/meshes/a.stl", "install/share/tool/b c.stl"]
    for path in map(tmp_path.joinpath, files):
        path.parent.mkdir(parents=True)
        path.write_text(ROD.replace("</inertial>", f"</inertial>{text}"))
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "install"))
    description = read_description(tmp_path / files[0])
    box, cylinder, *meshes = description.link("rod").collisions
    assert (box.size, cylinder.size) == ((1, 2, 3), (1, 2))
    found = [find_mesh(description, mesh.filename) for mesh in meshes]
    assert [path.resolve() for path in found[:3]] == [tmp_path / files[k] for k in (1, 1, 2)]
    assert found[3] is None and "`cone`" in description.notes(["elbow"])[0]
    assert len(parse_description(clean_urdf(description, collisions=True)).links[1].collisions) == 5


TEMPLATE = ROD.replace('"1.5"', '"${pi / 2}"').replace(
    "<robot ", '<robot xmlns:xacro="http://www.ros.org/wiki/xacro" '
)


def test_a_xacro_file_is_expanded(tmp_path):
    pytest.importorskip("xacro")
    (tmp_path / "arm.urdf.xacro").write_text(TEMPLATE)
    assert read_description(tmp_path / "arm.urdf.xacro").joints[0].span == (-1.5, math.pi / 2)
    (tmp_path / "arm.urdf.xacro").write_text(TEMPLATE.replace("pi /", "reach /"))
    with pytest.raises(InputError, match=r"xacro cannot expand.*reach"):
        read_description(tmp_path / "arm.urdf.xacro")


def test_without_xacro_a_template_is_refused_and_a_stray_tag_noted(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    (tmp_path / "arm.urdf").write_text(LENIENT["stray xacro"])
    assert read_description(tmp_path / "arm.urdf").notes(["elbow"]) == [xacro.IGNORED.text]
    (tmp_path / "arm.urdf").write_text(TEMPLATE)
    with pytest.raises(InputError, match="xacro is not installed"):
        read_description(tmp_path / "arm.urdf")


def test_every_example_robot_is_read_as_urdfdom_reads_it():
    pinocchio, mujoco = pytest.importorskip("pinocchio"), pytest.importorskip("mujoco")
    try:
        files = importlib.metadata.files("example-robot-data")
    except importlib.metadata.PackageNotFoundError:
        pytest.skip("example-robot-data is not installed")
    compared = 0
    for path in (file.locate() for file in files if file.suffix == ".urdf"):
        try:
            theirs = pinocchio.buildModelFromUrdf(str(path))
        except ValueError:
            continue
        description = read_description(path)
        moving = [j.name for j in description.joints if description.has_masses([j.name])]
        mujoco.MjSpec.from_string(clean_urdf(description, moving)).compile()
        ours = pinocchio.buildModelFromXML(clean_urdf(description))
        if description.remarks or not ours.nv:
            continue
        pose = pinocchio.integrate(ours, pinocchio.neutral(ours), np.linspace(0.1, 1, ours.nv))
        mine, judge = (pinocchio.crba(m, m.createData(), pose) for m in (ours, theirs))
        np.testing.assert_allclose(mine, judge, atol=1e-3 * judge.max(), err_msg=path.name)
        compared += 1
    assert compared > 30


@settings(max_examples=150)
@given(
    start=strategies.integers(0, len(ROD)),
    length=strategies.integers(0, 20),
    new=strategies.text("<>/=\"'&!-e1 $\0", max_size=5),
)
def test_a_damaged_file_gives_a_description_or_a_message(start, length, new):
    try:
        description = parse_description(ROD[:start] + new + ROD[start + length :])
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert len(parse_description(clean_urdf(description)).links) == len(description.links)
