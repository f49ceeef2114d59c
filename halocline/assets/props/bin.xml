<mujoco model="bin">
  <!-- An open box, 0.36 m square and 0.2 m deep. Its origin is the middle of its underside, and
       its floor is 0.01 m thick. -->
  <worldbody>
    <body name="bin">
      <geom type="box" pos="0 0 0.005" size="0.18 0.18 0.005" rgba="0.2 0.45 0.8 0.55"/>
      <geom type="box" pos="0.175 0 0.105" size="0.005 0.18 0.095" rgba="0.2 0.45 0.8 0.55"/>
      <geom type="box" pos="-0.175 0 0.105" size="0.005 0.18 0.095" rgba="0.2 0.45 0.8 0.55"/>
      <geom type="box" pos="0 0.175 0.105" size="0.17 0.005 0.095" rgba="0.2 0.45 0.8 0.55"/>
      <geom type="box" pos="0 -0.175 0.105" size="0.17 0.005 0.095" rgba="0.2 0.45 0.8 0.55"/>
    </body>
  </worldbody>
</mujoco>
