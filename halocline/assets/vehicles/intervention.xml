<mujoco model="intervention">
  <!-- The vehicle of the manipulation scenes: the RexROV, Froude-scaled by 0.55, with four vertical
       and four vectored thrusters. Axes: x forward, y left, z up. Sources: docs/models.md. -->
  <compiler angle="radian"/>

  <custom>
    <numeric name="water:density" data="1028"/>
    <numeric name="vehicle:volume" data="0.3058405"/>
    <numeric name="vehicle:buoyancy_center" data="0 0 0.165"/>
    <numeric name="vehicle:added_mass" data="
         129.7376    1.144211    17.18987   0.7817013    15.14794   0.7140507
         1.144211    203.3103    8.533374   -37.46632  -0.5352018    5.739821
         17.18987    8.533374    608.9159   -0.559213   -35.35985   0.9859798
        0.7817013   -37.46632   -0.559213    26.92068   0.5046432   -1.057853
         15.14794  -0.5352018   -35.35985   0.5046432    42.41127  -0.0561766
        0.7140507    5.739821   0.9859798   -1.057853  -0.0561766    11.28968"/>
    <numeric name="vehicle:linear_drag" data="16.78512 15.58714 163.4093 18.24153 21.02188 7.125599"/>
    <numeric name="vehicle:quadratic_drag" data="226.3366 300.2403 550.8555 33.82071 38.97636 26.33536"/>
    <numeric name="vehicle:max_speed" data="0.4 0.3 0.3 0.3 0.3 0.4"/>
  </custom>

  <asset>
    <material name="intervention_foam" rgba="1 0.74 0.05 1" specular="0.2" emission="0.15"/>
    <material name="intervention_frame" rgba="0.26 0.28 0.31 1" specular="0.3"/>
    <material name="intervention_dark" rgba="0.12 0.12 0.14 1" specular="0.4"/>
    <material name="intervention_steel" rgba="0.7 0.72 0.75 1" specular="0.7"/>
    <material name="intervention_white" rgba="0.95 0.95 0.92 1"/>
    <material name="intervention_glass" rgba="0.03 0.1 0.2 1" specular="1" shininess="0.9"/>
    <material name="intervention_lamp" rgba="1 1 0.9 1" emission="1"/>
    <mesh name="intervention_flotation" vertex="
            0.705 0.352 0.19  0.655 0.402 0.19  -0.705 0.352 0.19  -0.655 0.402 0.19
            0.705 -0.352 0.19  0.655 -0.402 0.19  -0.705 -0.352 0.19  -0.655 -0.402 0.19
            0.705 0.352 0.35  0.655 0.402 0.35  -0.705 0.352 0.35  -0.655 0.402 0.35
            0.705 -0.352 0.35  0.655 -0.402 0.35  -0.705 -0.352 0.35  -0.655 -0.402 0.35
            0.665 0.322 0.4  0.615 0.372 0.4  -0.665 0.322 0.4  -0.615 0.372 0.4
            0.665 -0.322 0.4  0.615 -0.372 0.4  -0.665 -0.322 0.4  -0.615 -0.372 0.4"/>
    <mesh name="intervention_fender" vertex="
            0.715 0.382 0.16  0.685 0.412 0.16  -0.715 0.382 0.16  -0.685 0.412 0.16
            0.715 -0.382 0.16  0.685 -0.412 0.16  -0.715 -0.382 0.16  -0.685 -0.412 0.16
            0.715 0.382 0.19  0.685 0.412 0.19  -0.715 0.382 0.19  -0.685 0.412 0.19
            0.715 -0.382 0.19  0.685 -0.412 0.19  -0.715 -0.382 0.19  -0.685 -0.412 0.19"/>
    <mesh name="intervention_skid" vertex="
            0.7 0.022 -0.4  -0.7 0.022 -0.4  0.7 0.022 -0.44  -0.7 0.022 -0.44  0.62 0.022 -0.5  -0.62 0.022 -0.5
            0.7 -0.022 -0.4  -0.7 -0.022 -0.4  0.7 -0.022 -0.44  -0.7 -0.022 -0.44  0.62 -0.022 -0.5  -0.62 -0.022 -0.5"/>
    <mesh name="intervention_eye" builtin="supertorus" params="8 0.25 1 1" scale="0.035 0.035 0.035" inertia="shell"/>
    <mesh name="intervention_rim" builtin="supertorus" params="12 0.1 0.6 1" scale="0.108 0.108 0.25" inertia="shell"/>
    <mesh name="intervention_duct" builtin="supertorus" params="12 0.11 0.6 1" scale="0.1 0.1 0.46" inertia="shell"/>
    <mesh name="intervention_propeller" scale="0.086 0.086 0.086" inertia="shell"
          vertex="0 0 0.2  0 0 -0.2  0.9 -0.43 -0.2  0.9 0.43 0.2  -0.07 1 -0.2  -0.83 0.56 0.2  -0.83 -0.56 -0.2  -0.07 -1 0.2"
          face="0 2 3  1 3 2  0 1 2  0 3 1  0 4 5  1 5 4  0 1 4  0 5 1  0 6 7  1 7 6  0 1 6  0 7 1"/>
  </asset>

  <default>
    <default class="intervention">
      <site size="0.02" group="4"/>
      <general gear="0 0 1 0 0 0" dyntype="filterexact" dynprm="0.03708" ctrlrange="-332.75 332.75"/>
      <default class="intervention_collision">
        <geom type="box" group="3" rgba="0.9 0.3 0.3 0.4"/>
      </default>
      <default class="intervention_visual">
        <geom type="box" group="1" contype="0" conaffinity="0" mass="0" material="intervention_frame"/>
        <default class="intervention_duct">
          <geom type="mesh" mesh="intervention_duct" material="intervention_dark"/>
        </default>
        <default class="intervention_motor">
          <geom type="ellipsoid" size="0.04 0.04 0.11" material="intervention_foam"/>
        </default>
        <default class="intervention_propeller">
          <geom type="mesh" mesh="intervention_propeller" material="intervention_steel"/>
        </default>
      </default>
    </default>
  </default>

  <worldbody>
    <body name="vehicle" simple="false">
      <freejoint name="vehicle"/>
      <inertial pos="0 0 0" mass="309.935" fullinertia="26.44206 39.97085 34.78853 0.07247295 1.681473 0.1308539"/>

      <camera name="front" pos="0.72 0 0.085" xyaxes="0 -1 0 0.342 0 0.9397" fovy="70"/>
      <camera name="rear" pos="-0.72 0 0.085" xyaxes="0 1 0 0 0 1" fovy="70"/>
      <camera name="down" pos="0 0 -0.4" xyaxes="0 -1 0 1 0 0" fovy="80"/>

      <!-- An arm's first joint turns about the mount's z. Its elbow folds towards the mount's -x:
           forward under the hull, and down on the bow. -->
      <site name="left_mount" class="intervention" pos="0.3 0.22 -0.4" xyaxes="-1 0 0 0 1 0"/>
      <site name="right_mount" class="intervention" pos="0.3 -0.22 -0.4" xyaxes="-1 0 0 0 1 0"/>
      <site name="bow_mount" class="intervention" pos="0.715 0 -0.25" xyaxes="0 0 1 0 -1 0"/>

      <!-- Thrust is along each site's z. 1 to 4 lie in wells in the flotation block. -->
      <site name="thruster1" class="intervention" pos="-0.49 0.24 0.29" zaxis="0 0 1"/>
      <site name="thruster2" class="intervention" pos="-0.49 -0.24 0.29" zaxis="0 0 1"/>
      <site name="thruster3" class="intervention" pos="0.49 0.24 0.29" zaxis="0 0 1"/>
      <site name="thruster4" class="intervention" pos="0.49 -0.24 0.29" zaxis="0 0 1"/>
      <frame pos="-0.48 0.27 0" zaxis="0.7071068 0.7071068 0">
        <site name="thruster5" class="intervention"/>
        <geom class="intervention_duct"/> <geom class="intervention_motor"/> <geom class="intervention_propeller"/>
      </frame>
      <frame pos="-0.48 -0.27 0" zaxis="0.7071068 -0.7071068 0">
        <site name="thruster6" class="intervention"/>
        <geom class="intervention_duct"/> <geom class="intervention_motor"/> <geom class="intervention_propeller"/>
      </frame>
      <frame pos="0.48 0.27 0" zaxis="-0.7071068 0.7071068 0">
        <site name="thruster7" class="intervention"/>
        <geom class="intervention_duct"/> <geom class="intervention_motor"/> <geom class="intervention_propeller"/>
      </frame>
      <frame pos="0.48 -0.27 0" zaxis="-0.7071068 -0.7071068 0">
        <site name="thruster8" class="intervention"/>
        <geom class="intervention_duct"/> <geom class="intervention_motor"/> <geom class="intervention_propeller"/>
      </frame>

      <geom name="flotation" class="intervention_collision" pos="0 0 0.3" size="0.715 0.4125 0.14"/>
      <geom name="hull" class="intervention_collision" pos="0 0 -0.12" size="0.715 0.4125 0.28"/>
      <geom name="left_skid" class="intervention_collision" pos="0 0.39 -0.45" size="0.68 0.0225 0.05"/>
      <geom name="right_skid" class="intervention_collision" pos="0 -0.39 -0.45" size="0.68 0.0225 0.05"/>

      <!-- Flotation block, with its wells, lifting eye and beacon -->
      <geom class="intervention_visual" type="mesh" mesh="intervention_flotation" material="intervention_foam"/>
      <geom class="intervention_visual" type="mesh" mesh="intervention_fender" material="intervention_dark"/>
      <geom class="intervention_visual" type="cylinder" fromto="-0.49 0.24 0.155 -0.49 0.24 0.402" size="0.108" material="intervention_dark"/>
      <geom class="intervention_visual" type="mesh" pos="-0.49 0.24 0.41" mesh="intervention_propeller" material="intervention_steel"/>
      <geom class="intervention_visual" type="mesh" pos="-0.49 0.24 0.41" mesh="intervention_rim" material="intervention_frame"/>
      <geom class="intervention_visual" type="cylinder" fromto="-0.49 -0.24 0.155 -0.49 -0.24 0.402" size="0.108" material="intervention_dark"/>
      <geom class="intervention_visual" type="mesh" pos="-0.49 -0.24 0.41" mesh="intervention_propeller" material="intervention_steel"/>
      <geom class="intervention_visual" type="mesh" pos="-0.49 -0.24 0.41" mesh="intervention_rim" material="intervention_frame"/>
      <geom class="intervention_visual" type="cylinder" fromto="0.49 0.24 0.155 0.49 0.24 0.402" size="0.108" material="intervention_dark"/>
      <geom class="intervention_visual" type="mesh" pos="0.49 0.24 0.41" mesh="intervention_propeller" material="intervention_steel"/>
      <geom class="intervention_visual" type="mesh" pos="0.49 0.24 0.41" mesh="intervention_rim" material="intervention_frame"/>
      <geom class="intervention_visual" type="cylinder" fromto="0.49 -0.24 0.155 0.49 -0.24 0.402" size="0.108" material="intervention_dark"/>
      <geom class="intervention_visual" type="mesh" pos="0.49 -0.24 0.41" mesh="intervention_propeller" material="intervention_steel"/>
      <geom class="intervention_visual" type="mesh" pos="0.49 -0.24 0.41" mesh="intervention_rim" material="intervention_frame"/>
      <geom class="intervention_visual" type="mesh" pos="0 0 0.4" zaxis="0 1 0" mesh="intervention_eye" material="intervention_steel"/>
      <geom class="intervention_visual" type="cylinder" fromto="-0.25 0 0.4 -0.25 0 0.44" size="0.025" material="intervention_white"/>
      <geom class="intervention_visual" pos="0 0.402 0.285" size="0.3 0.002 0.022" material="intervention_white"/>
      <geom class="intervention_visual" pos="0 -0.402 0.285" size="0.3 0.002 0.022" material="intervention_white"/>
      <!-- Open frame -->
      <geom class="intervention_visual" pos="0 0.39 -0.38" size="0.7 0.02 0.02"/>
      <geom class="intervention_visual" pos="0.68 0.3822 -0.1" size="0.02 0.02 0.26"/>
      <geom class="intervention_visual" pos="-0.68 0.3822 -0.1" size="0.02 0.02 0.26"/>
      <geom class="intervention_visual" fromto="0.3 0.39 -0.37 0.09 0.39 0.17" size="0.014 0.014"/>
      <geom class="intervention_visual" fromto="-0.3 0.39 -0.37 -0.09 0.39 0.17" size="0.014 0.014"/>
      <geom class="intervention_visual" type="mesh" pos="0 0.39 0" mesh="intervention_skid" material="intervention_dark"/>
      <geom class="intervention_visual" pos="0 -0.39 -0.38" size="0.7 0.02 0.02"/>
      <geom class="intervention_visual" pos="0.68 -0.3822 -0.1" size="0.02 0.02 0.26"/>
      <geom class="intervention_visual" pos="-0.68 -0.3822 -0.1" size="0.02 0.02 0.26"/>
      <geom class="intervention_visual" fromto="0.3 -0.39 -0.37 0.09 -0.39 0.17" size="0.014 0.014"/>
      <geom class="intervention_visual" fromto="-0.3 -0.39 -0.37 -0.09 -0.39 0.17" size="0.014 0.014"/>
      <geom class="intervention_visual" type="mesh" pos="0 -0.39 0" mesh="intervention_skid" material="intervention_dark"/>
      <geom class="intervention_visual" pos="0.68 0 -0.38" size="0.02 0.37 0.02"/>
      <geom class="intervention_visual" pos="-0.68 0 -0.38" size="0.02 0.37 0.02"/>
      <geom class="intervention_visual" pos="0.3 0 -0.388" size="0.1 0.37 0.012"/>
      <geom class="intervention_visual" pos="-0.3 0 -0.388" size="0.04 0.37 0.012"/>
      <geom class="intervention_visual" pos="0.702 0 -0.27" size="0.013 0.11 0.11"/>
      <!-- Pressure housings and power pack -->
      <geom class="intervention_visual" type="cylinder" fromto="-0.52 0.19 -0.27 0.42 0.19 -0.27" size="0.095" material="intervention_steel"/>
      <geom class="intervention_visual" type="cylinder" fromto="-0.52 -0.19 -0.27 0.42 -0.19 -0.27" size="0.095" material="intervention_steel"/>
      <geom class="intervention_visual" pos="0 0 -0.03" size="0.13 0.17 0.19" material="intervention_steel"/>
      <geom class="intervention_visual" type="cylinder" fromto="-0.6 0 -0.1 -0.13 0 -0.1" size="0.07" material="intervention_foam"/>
      <!-- Camera dome and lamps -->
      <geom class="intervention_visual" type="cylinder" fromto="0.48 0 0.085 0.66 0 0.085" size="0.062" material="intervention_steel"/>
      <geom class="intervention_visual" type="sphere" pos="0.66 0 0.085" size="0.054" material="intervention_glass"/>
      <geom class="intervention_visual" type="cylinder" fromto="0.66 0.25 0.118 0.712 0.25 0.118" size="0.036" material="intervention_lamp"/>
      <geom class="intervention_visual" type="cylinder" fromto="0.66 -0.25 0.118 0.712 -0.25 0.118" size="0.036" material="intervention_lamp"/>
    </body>
  </worldbody>

  <actuator>
    <general name="thruster1" site="thruster1" class="intervention"/>
    <general name="thruster2" site="thruster2" class="intervention"/>
    <general name="thruster3" site="thruster3" class="intervention"/>
    <general name="thruster4" site="thruster4" class="intervention"/>
    <general name="thruster5" site="thruster5" class="intervention"/>
    <general name="thruster6" site="thruster6" class="intervention"/>
    <general name="thruster7" site="thruster7" class="intervention"/>
    <general name="thruster8" site="thruster8" class="intervention"/>
  </actuator>
</mujoco>
