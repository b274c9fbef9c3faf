"""The exported URDF, read by Pinocchio's own parser and by MuJoCo."""

import re

import numpy as np
import pytest
from arm_learning.arms import NAMES, plain, plain_law, urdf

from benchmarks.rigid_body.exported import weight_errors
from radp_ros.errors import InputError
from radp_ros.export.urdf import learned_urdf

TOOL = (
    '  <!-- Größe --><link name="tool"><inertial><mass value="{}"/>'
    '<inertia ixx="0.01" ixy="0" ixz="0" iyy="0.01" iyz="0" izz="0.01"/></inertial></link>\n'
    '  <joint name="flange" type="fixed"><parent link="3"/><child link="tool"/>'
    '<origin xyz="0.3 0 0" rpy="0.3 0.2 1"/></joint>\n</robot>'
)
FILES = {
    "plain": urdf(),
    "no masses": urdf(masses=False),
    "a light tool": urdf().replace("</robot>", TOOL.format(0.01)),
    "a tool that is heavier than the truth": urdf().replace("</robot>", TOOL.format(5)),
}


def exported(folder, text, encoding="utf-8"):
    (folder / "arm.urdf").write_bytes(text.encode(encoding))
    return learned_urdf(plain_law(), folder / "arm.urdf").decode(encoding)


@pytest.mark.parametrize("name", FILES)
def test_both_readers_find_the_true_weight(name, tmp_path):
    pytest.importorskip("mujoco")
    usual, still = plain()[0], np.zeros(3)
    (tmp_path / "new.urdf").write_text(exported(tmp_path, FILES[name]), "utf-8")
    true = np.array([usual.rig.rigid(pose, still, still) for pose in usual.poses()])
    assert max(weight_errors(tmp_path / "new.urdf", NAMES, usual.poses(), true)) < 0.02


def test_damping_and_friction_are_the_learned_ones(tmp_path):
    found = re.findall(r'<dynamics damping="(.*?)" friction="(.*?)"/>', exported(tmp_path, urdf()))
    rig, (damping, friction) = plain()[0].rig, np.array(found, dtype=float).T
    assert damping * 0.6 + friction == pytest.approx(rig.viscous * 0.6 + rig.coulomb, rel=0.1)


@pytest.mark.parametrize(
    ("encoding", "end"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("latin-1", "\n")],
)
def test_all_else_in_the_file_stays_as_it_was(encoding, end, tmp_path):
    def rest(text):
        return re.sub(r"<inertial>.*?</inertial>|\s*<dynamics .*?/>", "", text, flags=re.DOTALL)

    text = FILES["a light tool"].replace("\n", end)
    new = exported(tmp_path, text, encoding)
    assert new != text and rest(new) == rest(text)
    assert exported(tmp_path, new, encoding) == new


def test_another_arms_urdf_is_refused(tmp_path):
    with pytest.raises(InputError, match="elbow placed otherwise"):
        exported(tmp_path, urdf().replace("0.4 -0.05 0", "0.45 -0.05 0"))
