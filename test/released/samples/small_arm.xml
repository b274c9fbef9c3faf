<!-- A desk-sized arm: a turntable, then a shoulder and an elbow in one upright plane.
     At zero it points straight out along x, and positive angles lift it. -->
<mujoco model="small_arm">
  <compiler angle="radian"/>
  <default>
    <joint damping="0.02" armature="0.01"/>
  </default>
  <worldbody>
    <body name="turntable" pos="0 0 0.05">
      <joint name="waist" axis="0 0 1" range="-3 3"/>
      <geom type="cylinder" fromto="0 0 0 0 0 0.15" size="0.05" mass="1.2"/>
      <body name="upper_arm" pos="0 0 0.15">
        <joint name="shoulder" axis="0 -1 0" range="-0.8 2.6"/>
        <geom type="capsule" fromto="0 0 0 0.3 0 0" size="0.025" mass="0.9"/>
        <body name="forearm" pos="0.3 0 0">
          <joint name="elbow" axis="0 -1 0" range="-2.7 2.7"/>
          <geom type="capsule" fromto="0 0 0 0.25 0 0" size="0.02" mass="0.5"/>
          <!-- The tool sits off the plane, which couples the waist to the other two. -->
          <body name="tool" pos="0.25 0.06 0">
            <geom type="sphere" size="0.03" mass="0.3"/>
          </body>
        </body>
      </body>
    </body>
  </worldbody>
</mujoco>
