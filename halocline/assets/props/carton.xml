<mujoco model="carton">
  <!-- 0.06 by 0.05 by 0.16 m, whose origin is the middle of its underside. A gripper that comes
       along x holds it at the site `grip`, with its fingers closing along y. -->
  <worldbody>
    <body name="carton">
      <freejoint/>
      <geom type="box" pos="0 0 0.08" size="0.03 0.025 0.08" mass="0.3" rgba="0.95 0.3 0.1 1"/>
      <site name="grip" pos="-0.005 0 0.085" xyaxes="0 0 1 0 -1 0" group="4"/>
    </body>
  </worldbody>
</mujoco>
