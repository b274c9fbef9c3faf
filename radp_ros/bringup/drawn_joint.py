"""A URDF of the built-in joint, which has none, so that RViz can show it."""

from xml.sax.saxutils import quoteattr

# The angle counts from level, and a positive one lifts the link.
_URDF = """<robot name="joint">
  <material name="grey"><color rgba="0.6 0.6 0.6 1"/></material>
  <material name="blue"><color rgba="0.2 0.5 0.9 1"/></material>
  <link name="base"><visual>
    <origin rpy="1.5708 0 0"/><material name="grey"/>
    <geometry><cylinder radius="{hub}" length="{hub}"/></geometry>
  </visual></link>
  <link name="link"><visual>
    <origin xyz="{middle} 0 0" rpy="0 1.5708 0"/><material name="blue"/>
    <geometry><cylinder radius="{radius}" length="{length}"/></geometry>
  </visual></link>
  <joint name={name} type="continuous">
    <parent link="base"/><child link="link"/><axis xyz="0 -1 0"/>
  </joint>
</robot>
"""
_LENGTH = 0.3  # m: a forearm


def joint_urdf(name: str) -> str:
    sizes = {"length": 1.0, "middle": 0.5, "hub": 0.15, "radius": 0.06}
    return _URDF.format(name=quoteattr(name), **{k: _LENGTH * size for k, size in sizes.items()})
