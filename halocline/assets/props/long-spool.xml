<mujoco model="long-spool">
  <!-- 1.5 m of pipe along y, with a flange at each end and a valve on top. -->
  <worldbody>
    <body name="spool">
      <freejoint/>
      <geom type="cylinder" fromto="0 -0.73 0 0 0.73 0" size="0.03" mass="6.1" rgba="0.95 0.16 0.12 1"/>
      <geom type="cylinder" fromto="0 -0.11 0 0 0.11 0" size="0.07" mass="2.8" rgba="0.95 0.16 0.12 1"/>
      <geom type="cylinder" fromto="0 0.73 0 0 0.75 0" size="0.06" mass="0.8" rgba="0.85 0.87 0.9 1"/>
      <geom type="cylinder" fromto="0 -0.75 0 0 -0.73 0" size="0.06" mass="0.8" rgba="0.85 0.87 0.9 1"/>
      <geom type="cylinder" fromto="0 0 0.07 0 0 0.12" size="0.016" mass="0.16" rgba="0.85 0.87 0.9 1"/>
      <geom type="cylinder" fromto="0 0 0.12 0 0 0.135" size="0.06" mass="0.24" rgba="0.85 0.87 0.9 1"/>
    </body>
  </worldbody>
</mujoco>
