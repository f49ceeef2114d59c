<mujoco model="shelves">
  <!-- A bookcase 0.7 m wide that is open toward -x. Its origin is the middle of its footprint, and
       the tops of its boards are 0.04, 0.36 and 0.68 m up. -->
  <worldbody>
    <body name="shelves">
      <geom type="box" pos="0 0 0.03" size="0.15 0.33 0.01" rgba="0.72 0.56 0.38 1"/>
      <geom type="box" pos="0 0 0.35" size="0.15 0.33 0.01" rgba="0.72 0.56 0.38 1"/>
      <geom type="box" pos="0 0 0.67" size="0.15 0.33 0.01" rgba="0.72 0.56 0.38 1"/>
      <geom type="box" pos="0 0.34 0.34" size="0.15 0.01 0.34" rgba="0.72 0.56 0.38 1"/>
      <geom type="box" pos="0 -0.34 0.34" size="0.15 0.01 0.34" rgba="0.72 0.56 0.38 1"/>
      <geom type="box" pos="0.155 0 0.34" size="0.005 0.35 0.34" rgba="0.72 0.56 0.38 1"/>
    </body>
  </worldbody>
</mujoco>
