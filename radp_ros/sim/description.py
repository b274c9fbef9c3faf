"""From a URDF or MJCF file to a MuJoCo model of just its bodies and the joints in use."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from radp_ros import description as urdf
from radp_ros.errors import InputError
from radp_ros.resources import shared_file
from radp_ros.text import listed, printable, read_text

_LARGEST_FILE = 16 * 2**20  # bytes; far more than any robot's description.
_UNUSED = (
    "keys", "sensors", "actuators", "equalities", "tendons", "pairs", "excludes", "skins",
    "cameras", "lights", "sites",
)  # fmt: skip


def import_mujoco() -> Any:
    """Return the `mujoco` module, which is an extra."""
    try:
        import mujoco
    except ImportError:
        raise InputError(
            "Simulating a model file needs MuJoCo. Install it with `pip install mujoco`."
        ) from None
    if not hasattr(getattr(mujoco, "MjSpec", None), "delete"):
        raise InputError(
            f"MuJoCo {mujoco.__version__} is too old. Run `pip install --upgrade mujoco`."
        )
    if mujoco.get_mju_user_warning() is None:  # Or it appends to a file in the working folder.
        mujoco.set_mju_user_warning(logging.getLogger("mujoco").warning)
    return mujoco


def locate(model: str) -> Path:
    """Return the user's file, or else the shipped one of that name."""
    path = Path(model).expanduser()
    if not path.exists() and model == path.name and shared_file(f"config/{model}").is_file():
        return shared_file(f"config/{model}")
    return path


def read_urdf(model: str) -> urdf.Description | None:
    """Return the file's description, or None if it is an MJCF."""
    path = locate(model)
    text = re.sub(r"<!--.*?(-->|\Z)", "", read_text(path, _LARGEST_FILE, "model"), flags=re.DOTALL)
    first = re.search(r"<([A-Za-z_][\w:]*)", text)
    return None if first and first[1].startswith("mujoco") else urdf.read_description(path)


def mjcf_joints(model: str) -> list[str]:
    """Return the names of an MJCF's revolute and prismatic joints, from the base outward."""
    return _one_axis(_mjcf_spec(model, shapes=False))


def read_spec(model: str, names: Sequence[str], shapes: bool = False) -> Any:
    """Return an `MjSpec` of the bodies, with their collision shapes on request.

    Every joint but `names`, such as a finger or a floating base, is welded where the file draws it.
    """
    if robot := read_urdf(model):
        return _urdf_spec(robot, names, shapes)
    spec = _mjcf_spec(model, shapes)
    if missing := [name for name in names if name not in _one_axis(spec)]:
        raise InputError(
            f"{model} has no revolute or prismatic joint named {listed(missing)}. "
            f"Choose `joints` from: {listed(_one_axis(spec)) or 'it has none'}."
        )
    for joint in list(spec.joints):
        if joint.name not in names:
            spec.delete(joint)
    return spec


def compile_model(spec: Any, model: str) -> Any:
    """Return the `MjModel`, or raise `InputError` with MuJoCo's reason."""
    try:
        return spec.compile()
    except ValueError as error:
        raise _refusal(model, error) from None


def _urdf_spec(robot: urdf.Description, names: Sequence[str], shapes: bool) -> Any:
    robot.driven(names)  # It refuses an unknown name.
    if light := [name for name in names if not robot.has_masses([name])]:
        raise InputError(
            f"{robot.source} cannot be simulated: no link that {listed(light)} moves has a mass. "
            "Each needs a mass and an inertia, in an `inertial` tag."
        )
    meshes = [shape for link in robot.links for shape in link.collisions if shape.kind == "mesh"]
    if shapes and (lost := [m.filename for m in meshes if not urdf.find_mesh(robot, m.filename)]):
        raise InputError(f"Simulating contacts needs the meshes {listed(lost)}, which are missing.")
    options = '<mujoco><compiler fusestatic="false" strippath="false"/></mujoco></robot>'
    text = urdf.clean_urdf(robot, names, collisions=shapes).replace("</robot>", options)
    try:
        spec = import_mujoco().MjSpec.from_string(text)
    except ValueError as error:
        raise _refusal(robot.source, error) from None
    spec.compiler.balanceinertia = True
    spec.compiler.inertiafromgeom = 0
    return spec


def _mjcf_spec(model: str, shapes: bool) -> Any:
    path = locate(model)
    root = _parse(path)
    _include(root, path.parent, {path.resolve()})
    try:
        spec = import_mujoco().MjSpec.from_string(ElementTree.tostring(root, encoding="unicode"))
        spec.modelfiledir = str(path.resolve().parent)
        spec.compiler.fusestatic = False
        spec.compiler.balanceinertia = True
        for kind in _UNUSED:
            for element in list(getattr(spec, kind)):
                spec.delete(element)
        _drop_looks(spec, shapes)
    except ValueError as error:
        raise _refusal(model, error) from None
    return spec


def _one_axis(spec: Any) -> list[str]:
    kinds = import_mujoco().mjtJoint
    wanted = (kinds.mjJNT_HINGE, kinds.mjJNT_SLIDE)
    return [joint.name for joint in spec.joints if joint.type in wanted and joint.name]


def _parse(path: Path) -> ElementTree.Element:
    text = read_text(path, _LARGEST_FILE, "model")
    if "<!ENTITY" in text:
        raise InputError(f"{path} defines XML entities. Write their values out instead.")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not valid XML ({error}). Give a URDF or MJCF file.") from None
    return root


def _include(parent: ElementTree.Element, folder: Path, seen: set[Path]) -> None:
    """Replace each `include` by its file's content, so that those files are read as this one."""
    for holder in parent.findall(".//include/.."):
        for element in holder.findall("include"):
            path = (folder / element.get("file", "")).resolve()
            if path in seen:
                raise InputError(f"{path} is included twice. MJCF allows each file once.")
            seen.add(path)
            content, at = _parse(path), list(holder).index(element)
            _include(content, folder, seen)
            holder[at : at + 1] = list(content)


def _drop_looks(spec: Any, shapes: bool) -> None:
    """Keep only the shapes and meshes that give a body its mass or, with `shapes`, collide."""
    from_shapes = int(spec.compiler.inertiafromgeom) == 1
    for body in spec.bodies:
        stated = body.explicitinertial and not from_shapes
        for geom in list(body.geoms):
            geom.material = ""
            idle = stated or geom.mass == 0 or geom.density == 0
            if body.name == "world" or (idle and not (shapes and geom.contype | geom.conaffinity)):
                spec.delete(geom)
    needed = {geom.meshname for geom in spec.geoms}
    for mesh in list(spec.meshes):
        mesh.material = ""
        if (mesh.name or Path(mesh.file).stem) not in needed:
            spec.delete(mesh)
    for element in (*spec.materials, *spec.textures, *spec.hfields):
        spec.delete(element)


def _refusal(model: str, error: Exception) -> InputError:
    reason = printable(" ".join(str(error).split()).removeprefix("Error: "))[:400]
    return InputError(
        f"MuJoCo cannot simulate {model}: {reason}. Mend the file; each link that moves needs a "
        "mass and an inertia."
    )
