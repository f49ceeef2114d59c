<mujoco model="laboratory">
  <!-- A dry room, 8 m square, with the arms' working area around the origin.
       Only the floor collides. The walls are one-sided planes, so a camera outside sees in.
       One light casts shadows and nothing reflects, which keeps software rendering cheap. -->
  <compiler angle="radian"/>
  <option timestep="0.002"/>
  <statistic center="0.3 0 0.4" extent="1.6"/>

  <visual>
    <global offwidth="1920" offheight="1080" azimuth="130" elevation="-18"/>
    <headlight ambient="0.38 0.38 0.39" diffuse="0.25 0.25 0.25" specular="0.15 0.15 0.15"/>
    <quality shadowsize="2048" offsamples="4" numslices="24" numstacks="12" numquads="1"/>
    <map znear="0.02" zfar="30" shadowclip="1.2"/>
  </visual>

  <asset>
    <texture name="sky" type="skybox" builtin="gradient" rgb1="0.95 0.96 0.98" rgb2="0.62 0.67 0.73"
      width="64" height="384"/>
    <texture name="tiles" type="2d" builtin="flat" rgb1="0.5 0.55 0.6" mark="edge"
      markrgb="0.38 0.42 0.47" width="128" height="128"/>
    <material name="floor" texture="tiles" texrepeat="16 16" specular="0" shininess="0"/>
    <material name="wall" rgba="0.6 0.65 0.7 1" emission="0.3" specular="0"/>
    <material name="dado" rgba="0.16 0.36 0.48 1" emission="0.3" specular="0"/>
    <material name="window" rgba="0.66 0.78 0.88 1" emission="0.4" specular="0"/>
  </asset>

  <default>
    <default class="decor">
      <geom type="plane" group="1" contype="0" conaffinity="0" mass="0"/>
    </default>
  </default>

  <worldbody>
    <light name="key" type="directional" pos="1.3 -1.2 3" dir="-0.35 0.4 -1" diffuse="0.45 0.44 0.42"
      specular="0.4 0.4 0.4"/>
    <light name="fill" type="directional" pos="-2 2 2" dir="0.7 -0.5 -0.6" diffuse="0.16 0.17 0.2"
      specular="0.2 0.2 0.2" castshadow="false"/>

    <body name="floor">
      <geom name="floor" type="plane" size="4 4 0.5" material="floor"/>
    </body>

    <body name="north_wall" pos="4 0 0" xyaxes="0 -1 0 0 0 1">
      <geom class="decor" pos="0 0.15 0" size="4 0.15 1" material="dado"/>
      <geom class="decor" pos="0 1.65 0" size="4 1.35 1" material="wall"/>
      <geom class="decor" pos="-2.4 1.7 0.01" size="0.9 0.6 1" material="window"/>
      <geom class="decor" pos="0 1.7 0.01" size="0.9 0.6 1" material="window"/>
      <geom class="decor" pos="2.4 1.7 0.01" size="0.9 0.6 1" material="window"/>
    </body>
    <body name="south_wall" pos="-4 0 0" xyaxes="0 1 0 0 0 1">
      <geom class="decor" pos="0 0.15 0" size="4 0.15 1" material="dado"/>
      <geom class="decor" pos="0 1.65 0" size="4 1.35 1" material="wall"/>
      <geom class="decor" pos="-2.4 1.7 0.01" size="0.9 0.6 1" material="window"/>
      <geom class="decor" pos="0 1.7 0.01" size="0.9 0.6 1" material="window"/>
      <geom class="decor" pos="2.4 1.7 0.01" size="0.9 0.6 1" material="window"/>
    </body>
    <body name="west_wall" pos="0 4 0" xyaxes="1 0 0 0 0 1">
      <geom class="decor" pos="0 0.15 0" size="4 0.15 1" material="dado"/>
      <geom class="decor" pos="0 1.65 0" size="4 1.35 1" material="wall"/>
      <geom class="decor" pos="-2.4 1.7 0.01" size="0.9 0.6 1" material="window"/>
      <geom class="decor" pos="0 1.7 0.01" size="0.9 0.6 1" material="window"/>
      <geom class="decor" pos="2.4 1.7 0.01" size="0.9 0.6 1" material="window"/>
    </body>
    <body name="east_wall" pos="0 -4 0" xyaxes="-1 0 0 0 0 1">
      <geom class="decor" pos="0 0.15 0" size="4 0.15 1" material="dado"/>
      <geom class="decor" pos="0 1.65 0" size="4 1.35 1" material="wall"/>
      <geom class="decor" pos="-2.4 1.7 0.01" size="0.9 0.6 1" material="window"/>
      <geom class="decor" pos="0 1.7 0.01" size="0.9 0.6 1" material="window"/>
      <geom class="decor" pos="2.4 1.7 0.01" size="0.9 0.6 1" material="window"/>
    </body>
  </worldbody>
</mujoco>
