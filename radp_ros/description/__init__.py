"""The one reader of URDF files. It needs neither Pinocchio nor MuJoCo."""

from radp_ros.description.meshes import find_mesh
from radp_ros.description.read import parse_description, read_description, read_joints
from radp_ros.description.robot import Description, Inertial, Joint, Link, Mimic, Origin, Shape
from radp_ros.description.write import clean_urdf

__all__ = [
    "Description",
    "Inertial",
    "Joint",
    "Link",
    "Mimic",
    "Origin",
    "Shape",
    "clean_urdf",
    "find_mesh",
    "parse_description",
    "read_description",
    "read_joints",
]
