<mujoco model="seabed">
  <!-- Open water over sand. Move the body `seabed` to set the depth, and render with fog on. -->
  <compiler angle="radian"/>
  <option timestep="0.002"/>

  <custom>
    <numeric name="water:density" data="1028"/>
    <numeric name="water:surface" data="30"/>
  </custom>

  <!-- Clipping and fog distances are multiples of the extent. The fog has the colour of the skybox
       at the horizon, so that the seabed fades into the water. -->
  <statistic extent="4" center="0 0 1" meansize="0.1"/>
  <visual>
    <global offwidth="1920" offheight="1080" azimuth="140" elevation="-15"/>
    <quality numslices="14" numstacks="6" numquads="1" offsamples="0" shadowsize="2048"/>
    <headlight ambient="0.3 0.35 0.37" diffuse="0.4 0.4 0.38" specular="0.1 0.1 0.1"/>
    <map znear="0.005" zfar="10" fogstart="0.5" fogend="4" haze="0.01"/>
    <rgba fog="0.07 0.37 0.47 1" haze="0.07 0.37 0.47 1"/>
  </visual>

  <asset>
    <texture name="seabed_water" type="skybox" builtin="gradient" rgb1="0.14 0.56 0.66" rgb2="0 0.18 0.28" width="128" height="768"/>
    <texture name="seabed_sand" type="2d" builtin="flat" rgb1="0.56 0.63 0.55" rgb2="0.56 0.63 0.55"
             mark="random" markrgb="0.5 0.57 0.5" random="0.3" width="256" height="256"/>
    <material name="seabed_sand" texture="seabed_sand" texuniform="true" texrepeat="0.8 0.8" specular="0"/>
    <material name="seabed_rock" rgba="0.36 0.41 0.39 1" specular="0"/>
    <material name="seabed_weed" rgba="0.2 0.48 0.24 1" specular="0" emission="0.15"/>
    <mesh name="seabed_boulder" scale="0.5 0.4 0.38" vertex="
            -1.07 0.05 -0.17  -0.47 -0.72 -0.2  0.38 -0.83 -0.44  1 -0.06 -0.35  0.57 0.69 -0.31  -0.33 0.78 -0.39
            0 0.78 0.35  -0.81 0.63 0.42  -0.85 -0.17 0.25  -0.44 -0.78 0.23  0.39 -0.86 0.38  0.98 -0.15 0.36
            0.66 0.44 0.39  0.19 -0.39 0.95  0.44 0.19 0.93  -0.16 0.5 0.9  -0.49 -0.16 0.94"/>
    <mesh name="seabed_slab" scale="0.55 0.36 0.2" vertex="
            0 1.02 -0.42  -0.81 0.5 -0.39  -0.64 -0.41 -0.25  0 -0.77 -0.32  0.84 -0.44 -0.26  0.94 0.49 -0.33
            0.35 0.77 0.47  -0.42 0.71 0.48  -0.82 0.2 0.23  -0.56 -0.47 0.47  0 -0.98 0.39  0.64 -0.54 0.38
            0.96 0.19 0.47  -0.46 -0.24 0.91  0.23 -0.41 0.76  0.34 0.2 0.91  -0.24 0.48 0.95"/>
    <mesh name="seabed_stone" scale="0.18 0.14 0.12" vertex="
            0.7 0.5 -0.28  0.01 0.88 -0.31  -0.67 0.5 -0.42  -0.75 -0.45 -0.32  -0.01 -0.99 -0.16  0.71 -0.49 -0.24
            -0.12 1.01 0.29  -0.7 0.47 0.38  -0.77 -0.38 0.21  -0.24 -0.78 0.23  0.54 -0.81 0.26  0.9 -0.03 0.42
            0.61 0.57 0.45  -0.35 -0.39 0.83  0.38 -0.38 0.73  0.38 0.33 0.84  -0.29 0.36 0.79"/>
    <mesh name="seabed_weed" inertia="shell" vertex="
            0.14 0 0  0.11 0.02 0  0.11 -0.02 0  0.23 0 0.34
            -0.07 0.07 0  -0.06 0.03 0  -0.03 0.06 0  -0.12 0.15 0.4
            0.01 -0.1 0  0.03 -0.07 0  -0.01 -0.07 0  0.07 -0.23 0.32
            0.06 0.07 0  0.02 0.06 0  0.05 0.03 0  0.15 0.13 0.41
            -0.07 -0.01 0  -0.03 -0.03 0  -0.03 0.01 0  -0.12 -0.03 0.41
            0.05 -0.03 0  0.04 0 0  0.01 -0.03 0  0.15 -0.07 0.36
            -0.02 0.06 0  -0.03 0.02 0  0.01 0.03 0  0 0.19 0.31
            -0.06 -0.12 0  -0.03 -0.1 0  -0.06 -0.08 0  -0.06 -0.21 0.34
            0.05 0.02 0  0.01 0.02 0  0.02 -0.01 0  0.17 0.04 0.46" face="
            0 1 3  1 2 3  2 0 3  4 5 7  5 6 7  6 4 7  8 9 11  9 10 11  10 8 11
            12 13 15  13 14 15  14 12 15  16 17 19  17 18 19  18 16 19  20 21 23  21 22 23  22 20 23
            24 25 27  25 26 27  26 24 27  28 29 31  29 30 31  30 28 31  32 33 35  33 34 35  34 32 35"/>
  </asset>

  <default>
    <default class="seabed_scenery">
      <geom type="mesh" group="1" contype="0" conaffinity="0" mass="0" material="seabed_rock"/>
      <default class="seabed_boulder"><geom mesh="seabed_boulder"/></default>
      <default class="seabed_slab"><geom mesh="seabed_slab"/></default>
      <default class="seabed_stone"><geom mesh="seabed_stone"/></default>
      <default class="seabed_weed"><geom mesh="seabed_weed" material="seabed_weed"/></default>
    </default>
  </default>

  <worldbody>
    <light name="daylight" type="directional" pos="0 0 30" dir="-0.25 -0.15 -1" diffuse="0.45 0.52 0.52" specular="0.2 0.2 0.2" castshadow="false"/>
    <light name="upwelling" type="directional" dir="0.2 0.3 1" diffuse="0.3 0.36 0.36" specular="0 0 0" castshadow="false"/>
    <body name="seabed">
      <geom name="seabed" type="plane" size="0 0 4" material="seabed_sand"/>
      <geom class="seabed_boulder" pos="-0.2 -4.3 0" euler="0 0 4.4"/>
      <geom class="seabed_boulder" pos="-2.4 5.5 0" euler="0 0 4.4"/>
      <geom class="seabed_boulder" pos="-2.9 -4.6 0" euler="0 0 4.7"/>
      <geom class="seabed_boulder" pos="-4.3 -1.2 0" euler="0 0 4.2"/>
      <geom class="seabed_boulder" pos="-4.6 4.8 0" euler="0 0 5.1"/>
      <geom class="seabed_boulder" pos="0 5 0" euler="0 0 2.3"/>
      <geom class="seabed_boulder" pos="6 -2.7 0" euler="0 0 2.6"/>
      <geom class="seabed_boulder" pos="7.3 10.7 0" euler="0 0 4.8"/>
      <geom class="seabed_boulder" pos="8.5 -1.9 0" euler="0 0 5.5"/>
      <geom class="seabed_boulder" pos="9.4 4.2 0" euler="0 0 1.5"/>
      <geom class="seabed_slab" pos="-2.1 3.4 0" euler="0 0 4.9"/>
      <geom class="seabed_slab" pos="-2.5 9.5 0" euler="0 0 0.2"/>
      <geom class="seabed_slab" pos="-4.7 2.2 0" euler="0 0 0.8"/>
      <geom class="seabed_slab" pos="-5.7 10.2 0" euler="0 0 2.9"/>
      <geom class="seabed_slab" pos="1.5 3 0" euler="0 0 4.3"/>
      <geom class="seabed_slab" pos="4.1 4.6 0" euler="0 0 1.0"/>
      <geom class="seabed_slab" pos="4.5 7.4 0" euler="0 0 5.7"/>
      <geom class="seabed_slab" pos="6.3 -9.5 0" euler="0 0 2.4"/>
      <geom class="seabed_slab" pos="6.3 2.8 0" euler="0 0 2.6"/>
      <geom class="seabed_stone" pos="-0.1 5.7 0" euler="0 0 3.0"/>
      <geom class="seabed_stone" pos="-1.4 3.2 0" euler="0 0 4.1"/>
      <geom class="seabed_stone" pos="-2.2 10.1 0" euler="0 0 5.1"/>
      <geom class="seabed_stone" pos="-2.7 6.1 0" euler="0 0 5.2"/>
      <geom class="seabed_stone" pos="-3 -5.3 0" euler="0 0 0.8"/>
      <geom class="seabed_stone" pos="-3.6 -1.2 0" euler="0 0 3.0"/>
      <geom class="seabed_stone" pos="-4.5 5.5 0" euler="0 0 2.9"/>
      <geom class="seabed_stone" pos="-5.3 1.8 0" euler="0 0 5.5"/>
      <geom class="seabed_stone" pos="-5.5 9.5 0" euler="0 0 2.3"/>
      <geom class="seabed_stone" pos="0.1 -4.9 0" euler="0 0 1.4"/>
      <geom class="seabed_stone" pos="1.4 2.3 0" euler="0 0 5.9"/>
      <geom class="seabed_stone" pos="4.5 4 0" euler="0 0 1.8"/>
      <geom class="seabed_stone" pos="4.5 8.1 0" euler="0 0 1.6"/>
      <geom class="seabed_stone" pos="5.6 -3.2 0" euler="0 0 3.4"/>
      <geom class="seabed_stone" pos="5.6 -9.3 0" euler="0 0 4.2"/>
      <geom class="seabed_stone" pos="6.7 3.4 0" euler="0 0 5.5"/>
      <geom class="seabed_stone" pos="7.9 -2.1 0" euler="0 0 5.2"/>
      <geom class="seabed_stone" pos="8 10.7 0" euler="0 0 4.4"/>
      <geom class="seabed_stone" pos="9 4.9 0" euler="0 0 4.8"/>
      <geom class="seabed_weed" pos="-1.5 3.7 0" euler="0 0 3.9"/>
      <geom class="seabed_weed" pos="-2.2 10.1 0" euler="0 0 1.6"/>
      <geom class="seabed_weed" pos="-2.4 6.2 0" euler="0 0 5.7"/>
      <geom class="seabed_weed" pos="-3.4 -5.1 0" euler="0 0 1.6"/>
      <geom class="seabed_weed" pos="-3.7 -1.5 0" euler="0 0 0.1"/>
      <geom class="seabed_weed" pos="-4.1 5.4 0" euler="0 0 5.0"/>
      <geom class="seabed_weed" pos="-5.2 9.7 0" euler="0 0 3.2"/>
      <geom class="seabed_weed" pos="-5.4 2 0" euler="0 0 4.2"/>
      <geom class="seabed_weed" pos="0 4.3 0" euler="0 0 5.4"/>
      <geom class="seabed_weed" pos="0.4 -4.6 0" euler="0 0 3.1"/>
      <geom class="seabed_weed" pos="2 3.4 0" euler="0 0 5.4"/>
      <geom class="seabed_weed" pos="3.6 5 0" euler="0 0 0.8"/>
      <geom class="seabed_weed" pos="4.5 8.1 0" euler="0 0 3.9"/>
      <geom class="seabed_weed" pos="5.3 -2.5 0" euler="0 0 5.6"/>
      <geom class="seabed_weed" pos="6.2 -10.2 0" euler="0 0 0.0"/>
      <geom class="seabed_weed" pos="6.8 2.4 0" euler="0 0 5.9"/>
      <geom class="seabed_weed" pos="7 11.4 0" euler="0 0 3.3"/>
      <geom class="seabed_weed" pos="8.2 -1.2 0" euler="0 0 4.7"/>
      <geom class="seabed_weed" pos="9.3 3.5 0" euler="0 0 5.7"/>
    </body>
  </worldbody>
</mujoco>
