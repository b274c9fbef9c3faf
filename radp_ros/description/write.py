"""From a description to a plain URDF that Pinocchio and MuJoCo both load."""

from collections.abc import Collection
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from radp_ros.description.meshes import find_mesh
from radp_ros.description.robot import Description, Inertial, Joint, Origin, Shape

NO_LIMIT = 1e9  # urdfdom wants a number. Our reader takes this one for "none".
# MuJoCo wants a mass between two joints, such as those of a gimbal. Our reader takes it for none.
_TOKEN = Inertial(1e-13, (0, 0, 0), ((1e-13, 0, 0), (0, 1e-13, 0), (0, 0, 1e-13)))


def clean_urdf(
    description: Description,
    moving: Collection[str] | None = None,
    collisions: bool = False,
    continuous_as_revolute: bool = False,
) -> str:
    """Return the links, their inertias and the joints, with no mimic tags and no extensions.

    Joints that are not in `moving`, if that is given, are fixed at zero. `collisions` adds the
    collision shapes, less the meshes whose files are not found.
    """
    robot = Element("robot", name=description.name or "robot")
    moved = {j.child for j in description.joints if _moves(j, moving)}
    loaded = {link.name for link in description.links if link.inertial}
    for joint in reversed(description.joints):
        if joint.child in loaded:
            loaded.add(joint.parent)
    for link in description.links:
        element = SubElement(robot, "link", name=link.name)
        if link.inertial or (link.name in moved and link.name in loaded):
            _add_inertial(element, link.inertial or _TOKEN)
        for shape in link.collisions if collisions else ():
            _add_shape(element, shape, description)
    for joint in description.joints:
        kind = "revolute" if continuous_as_revolute and joint.kind == "continuous" else joint.kind
        _add_joint(robot, joint, kind if _moves(joint, moving) else "fixed")
    indent(robot)
    return tostring(robot, encoding="unicode") + "\n"


def _moves(joint: Joint, moving: Collection[str] | None) -> bool:
    return joint.kind != "fixed" and any(joint.axis) and (moving is None or joint.name in moving)


def _add(parent: Element, tag: str, **values: float | tuple[float, ...]) -> None:
    element = SubElement(parent, tag)
    for key, value in values.items():
        parts = (value,) if isinstance(value, (int, float)) else value
        element.set(key, " ".join(repr(float(part)) for part in parts))


def _add_origin(parent: Element, origin: Origin) -> None:
    if any((*origin.xyz, *origin.rpy)):
        _add(parent, "origin", xyz=origin.xyz, rpy=origin.rpy)


def _add_inertial(link: Element, inertial: Inertial) -> None:
    element = SubElement(link, "inertial")
    _add_origin(element, Origin(inertial.centre))
    _add(element, "mass", value=inertial.mass)
    (ixx, ixy, ixz), (_, iyy, iyz), (_, _, izz) = inertial.inertia
    _add(element, "inertia", ixx=ixx, ixy=ixy, ixz=ixz, iyy=iyy, iyz=iyz, izz=izz)


def _add_shape(link: Element, shape: Shape, description: Description) -> None:
    path = find_mesh(description, shape.filename) if shape.kind == "mesh" else None
    if shape.kind == "mesh" and path is None:
        return
    element = SubElement(link, "collision")
    _add_origin(element, shape.origin)
    geometry = SubElement(element, "geometry")
    if shape.kind == "mesh":
        _add(geometry, "mesh", scale=shape.size)
        geometry[0].set("filename", str(path))
    elif shape.kind == "box":
        _add(geometry, "box", size=shape.size)
    elif shape.kind == "sphere":
        _add(geometry, "sphere", radius=shape.size[0])
    else:  # URDF 1.0 has no capsule, so one becomes the cylinder around it.
        radius, length = shape.size
        caps = 2 * radius if shape.kind == "capsule" else 0.0
        _add(geometry, "cylinder", radius=radius, length=length + caps)


def _add_joint(robot: Element, joint: Joint, kind: str) -> None:
    element = SubElement(robot, "joint", name=joint.name, type=kind)
    SubElement(element, "parent", link=joint.parent)
    SubElement(element, "child", link=joint.child)
    _add_origin(element, joint.origin)
    if kind in ("fixed", "floating"):
        return
    _add(element, "axis", xyz=joint.axis)
    lower, upper = joint.hard_span or (-NO_LIMIT, NO_LIMIT)
    span = {"lower": lower, "upper": upper} if kind in ("revolute", "prismatic") else {}
    effort, velocity = joint.effort or NO_LIMIT, joint.velocity or NO_LIMIT
    _add(element, "limit", **span, effort=effort, velocity=velocity)
    if joint.span and joint.span != joint.hard_span:
        soft = {"soft_lower_limit": joint.span[0], "soft_upper_limit": joint.span[1]}
        _add(element, "safety_controller", **soft, k_velocity=0.0)
    if joint.damping or joint.friction:
        _add(element, "dynamics", damping=joint.damping, friction=joint.friction)
