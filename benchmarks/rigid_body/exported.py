"""The weight that other programs find in an exported URDF."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pinocchio as pin

from radp_ros.arrays import Array


def weight_errors(
    urdf: Path, names: Sequence[str], poses: Array, true: Array
) -> tuple[float, float]:
    """Return the RMS error of the gravity torque over its RMS, in Pinocchio and in MuJoCo.

    Each reads the file with its own parser. Joints that are not in `names` stand at 0.
    """
    errors = (torque(urdf, names, poses) - true for torque in (_by_pinocchio, _by_mujoco))
    first, second = (float(np.linalg.norm(error) / np.linalg.norm(true)) for error in errors)
    return first, second


def _by_pinocchio(urdf: Path, names: Sequence[str], poses: Array) -> Array:
    model = pin.buildModelFromUrdf(str(urdf))
    data, whole = model.createData(), np.zeros((len(poses), model.nv))
    index = [model.idx_vs[model.getJointId(name)] for name in names]
    whole[:, index] = poses
    turned = (pin.integrate(model, pin.neutral(model), pose) for pose in whole)
    return np.array([pin.computeGeneralizedGravity(model, data, q)[index] for q in turned])


def _by_mujoco(urdf: Path, names: Sequence[str], poses: Array) -> Array:
    import mujoco

    spec = mujoco.MjSpec.from_file(str(urdf))
    for shape in (*spec.geoms, *spec.meshes):  # It cannot resolve `package://`.
        spec.delete(shape)
    model = spec.compile()
    data, index, torques = mujoco.MjData(model), [model.joint(name).id for name in names], []
    for pose in poses:
        data.qpos[index] = pose
        mujoco.mj_forward(model, data)
        torques.append(data.qfrc_bias[index])
    return np.array(torques)
