<mujoco model="pipeline">
  <!-- A 3 m section of pipeline along x. Its square flanges keep its axis 0.07 m off the ground. -->
  <worldbody>
    <body name="pipeline">
      <freejoint/>
      <!-- It has a soft coat, and the friction of whatever pads hold it. A hard contact opens whenever
           it slides, so a pipe that pivots in two grips would chatter. -->
      <geom type="capsule" fromto="-1.465 0 0 1.465 0 0" size="0.03" mass="16.8" rgba="0.95 0.16 0.12 1"
            priority="1" solmix="1000" solref="-5000 -250" solimp="0.85 0.85 0.001"/>
      <geom type="box" pos="-1.49 0 0" size="0.01 0.07 0.07" mass="1.6" rgba="0.85 0.87 0.9 1"/>
      <geom type="box" pos="1.49 0 0" size="0.01 0.07 0.07" mass="1.6" rgba="0.85 0.87 0.9 1"/>
      <!-- Where a tool takes each end from above: z is down, and x points to the middle. -->
      <site name="front" pos="1.3 0 0.008" xyaxes="-1 0 0 0 1 0" group="4"/>
      <site name="rear" pos="-1.3 0 0.008" xyaxes="1 0 0 0 -1 0" group="4"/>
    </body>
  </worldbody>
</mujoco>
