"""Collision checks, against plane geometry and against Pinocchio's own collision model."""

import numpy as np
import pytest

pytest.importorskip("coal")

from radp_ros.description import parse_description, read_description
from radp_ros.errors import InputError
from radp_ros.planning.collision import load_scene
from radp_ros.planning.envelope import Envelope
from radp_ros.planning.goal import Refused
from radp_ros.planning.trajectory import at_rest, join
from radp_ros.resources import configuration
from radp_ros.settings.load import load_settings
from radp_ros.settings.scene import SceneSettings

from .two_links import NAMES, Bench, explore

BALL = '<collision><origin xyz="0.5 0 0"/><geometry><sphere radius="0.01"/></geometry></collision>'
POST = '<collision><geometry><box size="0.2 0.2 0.2"/></geometry></collision>'
ROD = '<collision><origin xyz="0.3 0 0"/><geometry><box size="0.1 .01 .01"/></geometry></collision>'
MESH = '<collision><geometry><mesh filename="{}" scale="0.001 0.001 0.001"/></geometry></collision>'


def arm(base=POST, upper=ROD, fore=BALL, folder=None):
    """Two links of 0.5 m in the x-z plane, which rise with their angles."""
    turn = '<axis xyz="0 -1 0"/><limit lower="-4" upper="4" effort="9" velocity="9"/></joint>'
    return parse_description(
        f"""<robot name="r"><link name="base">{base}</link><link name="upper">{upper}</link>
        <link name="fore">{fore}</link>
        <joint name="shoulder" type="revolute"><parent link="base"/><child link="upper"/>{turn}
        <joint name="elbow" type="revolute"><parent link="upper"/><child link="fore"/>
        <origin xyz="0.5 0 0"/>{turn}</robot>""",
        folder=folder,
    )


def scene_of(description=None, **settings):
    workspace = np.full(2, -3.0), np.full(2, 3.0)
    return load_scene(description or arm(), NAMES, SceneSettings(**settings), workspace)


def refusal(scene, start, end, seconds=1.0):
    try:
        list(scene.check(join(0.0, at_rest(start), seconds, at_rest(end))))
    except Refused as refused:
        return str(refused)
    return ""


@pytest.mark.parametrize(("driven", "other"), [NAMES, NAMES[::-1]])
def test_a_joint_that_is_not_driven_counts_where_it_was_last_heard(driven, other):
    others, workspace = {}, (np.full(1, -3.0), np.full(1, 3.0))
    scene, warnings = load_scene(arm(), [driven], SceneSettings(floor=-0.5), workspace, others)
    assert other in warnings[0] and not refusal(scene, [0.8], [-0.3])
    for angle, refused in ((-0.8, True), (0.2, False), (-0.8, True)):
        others[other] = angle
        assert ("floor" in refusal(scene, [0.8], [-0.3])) == refused and not scene.warnings


def test_no_floor_is_assumed():
    scene, warnings = scene_of()
    assert not warnings and not refusal(scene, [0, 0], [-1.5, 0])


@pytest.mark.parametrize(("error", "clearance"), [(0.0, 0.0), (0.0, 0.1), (0.05, 0.02)])
def test_the_distance_to_the_floor_covers_the_clearance_and_the_tracking_error(error, clearance):
    scene, _ = scene_of(floor=-0.3, tracking_error=error, clearance=clearance)
    lowest = -0.3 + 0.01 + clearance + error * 1.5
    assert "floor" in refusal(scene, [0.5, 0], [np.arcsin(lowest - 0.002), 0])
    assert not refusal(scene, [0.5, 0], [np.arcsin(lowest + 0.02), 0])


@pytest.mark.parametrize("seed", range(10))
def test_a_quick_motion_does_not_tunnel_through_a_thin_wall(seed):
    angle = np.random.default_rng(seed).uniform(-0.3, 0.3)
    foil = (np.cos(angle), 0, np.sin(angle), 0.002, 1, 0.0001)
    scene, _ = scene_of(boxes=foil, tracking_error=0.0, clearance=0.0)
    assert "box 1" in refusal(scene, [-1, 0], [1, 0], 0.05)


def test_the_arm_is_checked_against_itself_unless_the_srdf_exempts_the_pair(tmp_path):
    assert "base" in refusal(scene_of()[0], [0, 0], [0, 3.1])
    srdf = tmp_path / "r.srdf"
    srdf.write_text('<robot><disable_collisions link1="fore" link2="base"/></robot>', "utf-16")
    assert not refusal(scene_of(srdf_file=str(srdf))[0], [0, 0], [0, 3.1])
    srdf.write_text("<robot><disable_collisions></robot>")
    with pytest.raises(InputError, match="SRDF"):
        scene_of(srdf_file=str(srdf))


def test_an_arm_that_starts_too_close_may_leave_but_not_come_closer():
    scene, _ = scene_of(floor=-0.03)
    assert not refusal(scene, [0, 0], [0.5, 0.3])
    assert "floor" in refusal(scene, [0, 0], [-0.01, 0])
    assert "already reaches" in refusal(scene, [-0.3, 0], [0.5, 0])


def test_a_mesh_is_checked_as_its_hull(tmp_path):
    corners = "v 0 0 0\nv 500 0 0\nv 0 50 0\nv 0 0 50\n"
    (tmp_path / "tip.obj").write_text(corners + "f 1 2 3\nf 1 2 4\nf 1 3 4\nf 2 3 4\n")
    description = arm(fore=MESH.format("tip.obj"), folder=tmp_path)
    scene, _ = scene_of(description, floor=-0.3, tracking_error=0.0, clearance=0.0)
    assert refusal(scene, [0, 0], [np.arcsin(-0.302), 0])
    assert not refusal(scene, [0, 0], [np.arcsin(-0.285), 0])


@pytest.mark.parametrize("content", [None, "solid nothing"])
def test_a_missing_mesh_is_named_and_does_not_pass_as_checked(tmp_path, content):
    if content:
        (tmp_path / "upper.stl").write_text(content)
    description = arm(upper=MESH.format("upper.stl"), fore="", folder=tmp_path)
    scene, (missing, bare) = scene_of(description, floor=-0.3)
    assert "upper.stl" in missing and "NOT checked" in missing
    assert "fore" in bare and "NOT checked" in bare
    assert "floor" in refusal(scene, [0, 0], [-1, 0])


def test_with_no_shapes_it_warns():
    scene, (warning,) = scene_of(arm("", "", ""))
    assert scene is None and "no collision shapes" in warning


@pytest.mark.parametrize("boxes", [(1.0,) * 5, (0, 0, 0, 1, -1, 1)])
def test_malformed_boxes_are_refused(boxes):
    with pytest.raises(InputError, match=r"scene\.boxes"):
        SceneSettings(boxes=boxes)


def test_a_move_to_a_target_is_checked_before_it_starts():
    bench = Bench(clearance=scene_of(boxes=(0.7, 0, 0.7, 0.1, 1, 0.1))[0])
    blocked = bench.finish(bench.follower.move_to(np.array([1.4, 0.0])))
    assert blocked.state == "refused" and "box 1" in blocked.message
    assert not bench.history()[1].any()
    assert bench.finish(bench.follower.move_to(np.array([-1.0, 0.5]))).state == "succeeded"
    bench.assert_sound()


@pytest.mark.parametrize("seed", range(2))
def test_exploration_beside_a_table_and_a_wall_touches_nothing(seed):
    pin, coal = pytest.importorskip("pinocchio"), pytest.importorskip("coal")
    settings = load_settings(configuration("six_axis"))
    urdf, names = settings.arm.description_file, settings.names
    lower, upper, wall = np.full(6, -2.0), np.full(6, 2.0), (0.0, 0.45, 0.5, 3.0, 0.1, 3.0)
    scene, _ = load_scene(
        read_description(urdf), names, SceneSettings(floor=0.0, boxes=wall), (lower, upper)
    )
    model = pin.buildModelFromUrdf(urdf)
    shapes = pin.buildGeomFromUrdf(model, urdf, pin.GeometryType.COLLISION)
    moving = [n for n, shape in enumerate(shapes.geometryObjects) if shape.parentJoint]
    for box in (wall, (0, 0, -0.5, 4, 4, 1)):
        place = pin.SE3(np.eye(3), np.array(box[:3], float))
        index = shapes.addGeometryObject(pin.GeometryObject(str(box), 0, place, coal.Box(*box[3:])))
        for other in moving:
            shapes.addCollisionPair(pin.CollisionPair(other, index))
    data, placed = model.createData(), shapes.createData()

    def regressor(*motion):
        rows = zip(*motion, strict=True)
        return np.array([pin.computeJointTorqueRegressor(model, data, *r).copy() for r in rows])

    def touches(clearance):
        limits = np.full(6, 2.5), np.full(6, 50.0), np.full(6, 5.0)
        envelope = Envelope(names, lower, upper, *limits, clearance=clearance)
        stages = explore(envelope, regressor, np.array([0, 0, 1.0, 0, 0, 0]), seed)
        poses = np.vstack([path.states(np.arange(0, path.end, 0.02))[0] for path in stages])
        assert np.ptp(poses, axis=0).min() > 1.0
        poses += np.random.default_rng(seed).choice([-0.03, 0.03], poses.shape)
        return sum(pin.computeCollisions(model, data, shapes, placed, q, True) for q in poses)

    assert touches(None) > 0 and touches(scene) == 0
