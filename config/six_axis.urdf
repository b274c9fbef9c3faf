<?xml version="1.0"?>
<!-- A made-up table-top arm: 0.67 m of reach, for 3 kg. At zero it points straight up. -->
<robot name="six_axis">
  <material name="blue"><color rgba="0 0.45 0.7 1"/></material>
  <material name="grey"><color rgba="0.75 0.77 0.8 1"/></material>
  <link name="base">
    <inertial>
      <origin xyz="0 0 0.05"/><mass value="2.0"/>
      <inertia ixx="0.0042" iyy="0.0042" izz="0.0049" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.05"/><geometry><cylinder radius="0.07" length="0.1"/></geometry>
      <material name="grey"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.05"/><geometry><cylinder radius="0.07" length="0.1"/></geometry>
    </collision>
  </link>
  <joint name="waist" type="revolute">
    <parent link="base"/><child link="turret"/><origin xyz="0 0 0.1"/><axis xyz="0 0 1"/>
    <limit lower="-2.9" upper="2.9" effort="60" velocity="2.5"/>
  </joint>
  <link name="turret">
    <inertial>
      <origin xyz="0 0.01 0.07"/><mass value="2.6"/>
      <inertia ixx="0.0066" iyy="0.006" izz="0.0047" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.075"/><geometry><cylinder radius="0.06" length="0.13"/></geometry>
      <material name="blue"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.075"/><geometry><cylinder radius="0.06" length="0.13"/></geometry>
    </collision>
  </link>
  <joint name="shoulder" type="revolute">
    <parent link="turret"/><child link="upper_arm"/><origin xyz="0 0 0.09"/><axis xyz="0 1 0"/>
    <limit lower="-1.9" upper="1.9" effort="90" velocity="2.5"/>
  </joint>
  <link name="upper_arm">
    <inertial>
      <origin xyz="0 0.1 0.19"/><mass value="3.2"/>
      <inertia ixx="0.052" iyy="0.051" izz="0.0045" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0.11 0.18"/><geometry><cylinder radius="0.045" length="0.44"/></geometry>
      <material name="grey"/>
    </visual>
    <collision>
      <origin xyz="0 0.11 0.18"/><geometry><cylinder radius="0.045" length="0.44"/></geometry>
    </collision>
  </link>
  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/><child link="forearm"/><origin xyz="0 0 0.36"/><axis xyz="0 1 0"/>
    <limit lower="-2.4" upper="2.4" effort="50" velocity="3.0"/>
  </joint>
  <link name="forearm">
    <inertial>
      <origin xyz="0 0.015 0.06"/><mass value="1.4"/>
      <inertia ixx="0.0052" iyy="0.005" izz="0.0014" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.055"/><geometry><cylinder radius="0.042" length="0.2"/></geometry>
      <material name="blue"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.055"/><geometry><cylinder radius="0.042" length="0.2"/></geometry>
    </collision>
  </link>
  <joint name="forearm_roll" type="revolute">
    <parent link="forearm"/><child link="wrist"/><origin xyz="0 0 0.16"/><axis xyz="0 0 1"/>
    <limit lower="-2.9" upper="2.9" effort="14" velocity="3.5"/>
  </joint>
  <link name="wrist">
    <inertial>
      <origin xyz="0 0 0.09"/><mass value="0.9"/>
      <inertia ixx="0.0024" iyy="0.0024" izz="0.0006" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.0675"/><geometry><cylinder radius="0.034" length="0.125"/></geometry>
      <material name="grey"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.0675"/><geometry><cylinder radius="0.034" length="0.125"/></geometry>
    </collision>
  </link>
  <joint name="wrist_pitch" type="revolute">
    <parent link="wrist"/><child link="hand"/><origin xyz="0 0 0.18"/><axis xyz="0 1 0"/>
    <limit lower="-1.9" upper="1.9" effort="14" velocity="3.5"/>
  </joint>
  <link name="hand">
    <inertial>
      <origin xyz="0 0 0.03"/><mass value="0.6"/>
      <inertia ixx="0.0008" iyy="0.0008" izz="0.0004" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0"/><geometry><sphere radius="0.04"/></geometry>
      <material name="blue"/>
    </visual>
    <collision>
      <origin xyz="0 0 0"/><geometry><sphere radius="0.04"/></geometry>
    </collision>
    <visual>
      <origin xyz="0 0 0.06"/><geometry><cylinder radius="0.028" length="0.05"/></geometry>
      <material name="blue"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.06"/><geometry><cylinder radius="0.028" length="0.05"/></geometry>
    </collision>
  </link>
  <joint name="wrist_roll" type="revolute">
    <parent link="hand"/><child link="flange"/><origin xyz="0 0 0.09"/><axis xyz="0 0 1"/>
    <limit lower="-2.9" upper="2.9" effort="10" velocity="4.0"/>
  </joint>
  <link name="flange">
    <inertial>
      <origin xyz="0 0 0.02"/><mass value="0.25"/>
      <inertia ixx="0.0001" iyy="0.0001" izz="0.00014" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.02"/><geometry><cylinder radius="0.033" length="0.04"/></geometry>
      <material name="grey"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.02"/><geometry><cylinder radius="0.033" length="0.04"/></geometry>
    </collision>
  </link>
</robot>
