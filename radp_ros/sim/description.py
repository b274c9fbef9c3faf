"""From a URDF or MJCF file to a MuJoCo model of just its bodies and the joints in use."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from radp_ros.errors import InputError
from radp_ros.resources import shared_file
from radp_ros.text import listed, printable, quoted, read_text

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
    return mujoco


def locate(model: str) -> Path:
    """Return the user's file, or else the shipped one of that name."""
    path = Path(model).expanduser()
    if not path.exists() and model == path.name and shared_file(f"config/{model}").is_file():
        return shared_file(f"config/{model}")
    return path


def read_description(model: str) -> Any:
    """Return the file's `MjSpec`, less everything that has no part in the bodies' dynamics."""
    mujoco, path = import_mujoco(), locate(model)
    root = _parse(path)
    if root.tag == "robot":
        _strip_urdf(root)
    else:
        _include(root, path.parent, {path.resolve()})
    try:
        spec = mujoco.MjSpec.from_string(ElementTree.tostring(root, encoding="unicode"))
        spec.modelfiledir = str(path.resolve().parent)
        spec.compiler.fusestatic = False
        spec.compiler.balanceinertia = True
        for kind in _UNUSED:
            for element in list(getattr(spec, kind)):
                spec.delete(element)
        _drop_looks(spec)
    except ValueError as error:
        raise _refusal(model, error) from None
    return spec


def hinges(spec: Any) -> list[str]:
    """Return the names of the revolute joints, from the base outward."""
    hinge = import_mujoco().mjtJoint.mjJNT_HINGE
    return [joint.name for joint in spec.joints if joint.type == hinge and joint.name]


def lock_all_but(spec: Any, names: Sequence[str], model: str) -> None:
    """Weld every other joint, such as a finger or a floating base, where the file draws it."""
    missing = [name for name in names if name not in hinges(spec)]
    if missing:
        raise InputError(
            f"{model} has no revolute joint named {listed(missing)}. "
            f"Choose `joints` from: {listed(hinges(spec)) or 'it has none'}."
        )
    for joint in list(spec.joints):
        if joint.name not in names:
            spec.delete(joint)


def compile_model(spec: Any, model: str) -> Any:
    """Return the `MjModel`, or raise `InputError` with MuJoCo's reason."""
    try:
        return spec.compile()
    except ValueError as error:
        raise _refusal(model, error) from None


def urdf_speed_limits(model: str) -> dict[str, float]:
    """Return the velocity limits in a URDF, which MuJoCo does not keep."""
    limits = {}
    for joint in _parse(locate(model)).findall("joint"):
        for limit in joint.findall("limit[@velocity]"):
            try:
                limits[joint.get("name", "")] = float(limit.attrib["velocity"])
            except ValueError:
                raise InputError(
                    f"In {model}, the velocity limit of {quoted(joint.get('name'))} is no number."
                ) from None
    return limits


def _parse(path: Path) -> ElementTree.Element:
    text = read_text(path, _LARGEST_FILE, "model")
    if re.search(r"<xacro:|\$\{", re.sub(r"<!--.*?(-->|\Z)", "", text, flags=re.DOTALL)):
        raise InputError(f"{path} is a xacro template. Expand it first: `xacro FILE > arm.urdf`.")
    if "<!ENTITY" in text:
        raise InputError(f"{path} defines XML entities. Write their values out instead.")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not valid XML ({error}). Give a URDF or MJCF file.") from None
    if root.tag not in ("robot", "mujoco", "mujocoinclude"):
        raise InputError(
            f"{path} starts with {quoted(root.tag)}. A URDF starts with `robot`, and an MJCF "
            "with `mujoco`."
        )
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


def _strip_urdf(root: ElementTree.Element) -> None:
    keep = {"robot": ("link", "joint"), "link": ("inertial",)}
    for parent in (root, *root.findall("link"), *root.findall("joint")):
        for child in list(parent):
            if child.tag == "mimic" or child.tag not in keep.get(parent.tag, (child.tag,)):
                parent.remove(child)
    ElementTree.SubElement(ElementTree.SubElement(root, "mujoco"), "compiler", fusestatic="false")


def _drop_looks(spec: Any) -> None:
    """Keep only the shapes, and their meshes, from which a body gets its mass."""
    from_shapes = int(spec.compiler.inertiafromgeom) == 1
    for body in spec.bodies:
        stated = body.explicitinertial and not from_shapes
        for geom in list(body.geoms):
            geom.material = ""
            if stated or body.name == "world" or geom.mass == 0 or geom.density == 0:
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
