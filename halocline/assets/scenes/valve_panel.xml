<mujoco model="valve_panel">
  <!-- A subsea panel on a mud mat, facing -x, with a paddle valve. The mocap body `mount` has
       its origin where a gripper should hold the paddle, its z into the panel and its x along the
       paddle. The valve turns about that z, which is clockwise to whoever faces the panel. -->
  <compiler angle="radian"/>

  <asset>
    <material name="panel_plate" rgba="0.86 0.88 0.86 1" specular="0.1" emission="0.1"/>
    <material name="panel_frame" rgba="0.98 0.74 0.1 1" specular="0.3" emission="0.1"/>
    <material name="panel_steel" rgba="0.5 0.53 0.56 1" specular="0.6"/>
    <material name="panel_dial" rgba="0.12 0.16 0.22 1" specular="0.1"/>
    <material name="panel_paddle" rgba="0.92 0.12 0.1 1" specular="0.3" emission="0.2"/>
  </asset>

  <default>
    <default class="panel_tube">
      <geom type="capsule" size="0.03" material="panel_frame"/>
    </default>
    <!-- A wet coating, which gives by a fraction of a millimetre. A harder contact makes the edges
         of a gripper's pads chatter. -->
    <default class="panel_coated">
      <geom density="2700" priority="2" condim="4" friction="0.5 0.005 0.0001" solref="0.01 1" solimp="0.9 0.99 0.001"/>
    </default>
    <default class="panel_visual">
      <geom type="cylinder" group="1" contype="0" conaffinity="0" mass="0" material="panel_steel"/>
    </default>
  </default>

  <worldbody>
    <body name="frame" pos="2.02 0 -0.25">
      <geom name="plate" type="box" pos="0.015 0 0" size="0.015 0.65 0.45" material="panel_plate"/>
      <geom class="panel_tube" fromto="0.015 -0.65 0.45 0.015 0.65 0.45"/>
      <geom class="panel_tube" fromto="0.015 -0.65 -0.45 0.015 0.65 -0.45"/>
      <geom class="panel_tube" fromto="0.015 -0.65 0.45 0.015 -0.65 -1.2"/>
      <geom class="panel_tube" fromto="0.015 0.65 0.45 0.015 0.65 -1.2"/>
      <geom class="panel_tube" fromto="0.015 -0.65 0.45 0.8 -0.65 -1.2"/>
      <geom class="panel_tube" fromto="0.015 0.65 0.45 0.8 0.65 -1.2"/>
      <geom name="mud_mat" type="box" pos="0.35 0 -1.22" size="0.6 0.8 0.03" material="panel_steel"/>

      <!-- The bar that a vehicle clamps to. -->
      <geom name="grab_bar" class="panel_tube" fromto="-0.12 0.5 -0.3 -0.12 0.5 0.1" size="0.016"/>
      <geom class="panel_tube" fromto="-0.12 0.5 -0.3 0 0.5 -0.3" size="0.016"/>
      <geom class="panel_tube" fromto="-0.12 0.5 0.1 0 0.5 0.1" size="0.016"/>

      <!-- A gauge and two receptacles. -->
      <geom class="panel_visual" fromto="0 -0.48 0.27 -0.025 -0.48 0.27" size="0.07"/>
      <geom class="panel_visual" fromto="0 -0.48 0.27 -0.027 -0.48 0.27" size="0.06" rgba="1 1 1 1"/>
      <geom class="panel_visual" fromto="-0.027 -0.48 0.27 -0.027 -0.515 0.305" size="0.004" material="panel_paddle"/>
      <geom class="panel_visual" fromto="0 -0.48 -0.03 -0.04 -0.48 -0.03" size="0.05"/>
      <geom class="panel_visual" fromto="0 -0.48 -0.03 -0.042 -0.48 -0.03" size="0.033" material="panel_dial"/>
      <geom class="panel_visual" fromto="0 -0.48 -0.23 -0.04 -0.48 -0.23" size="0.05"/>
      <geom class="panel_visual" fromto="0 -0.48 -0.23 -0.042 -0.48 -0.23" size="0.033" material="panel_dial"/>
    </body>

    <body name="mount" mocap="true" pos="1.88 0 -0.22" xyaxes="0 0 1 0 -1 0">
      <geom class="panel_visual" fromto="0 0 0.13 0 0 0.14" size="0.15" material="panel_dial"/>
      <geom class="panel_visual" fromto="0 0 0.085 0 0 0.13" size="0.035"/>
      <geom class="panel_visual" type="box" pos="0.122 0 0.129" size="0.024 0.007 0.002" rgba="1 1 1 1"/>
      <body name="valve">
        <!-- The armature stands for the stem and the ball. The friction is hard, or it would creep. -->
        <joint name="valve" axis="0 0 1" frictionloss="1" damping="0.1" armature="0.02"
               solreffriction="0.004 1" solimpfriction="0.999 0.9999 0.001"/>
        <geom name="paddle" class="panel_coated" type="box" pos="0 0 0.02" size="0.06 0.015 0.045" material="panel_paddle"/>
        <geom name="hub" class="panel_coated" type="cylinder" fromto="0 0 0.065 0 0 0.085" size="0.065" material="panel_steel"/>
        <geom class="panel_visual" type="box" pos="0.065 0 0.12" size="0.045 0.005 0.003" material="panel_paddle"/>
      </body>
    </body>
  </worldbody>
</mujoco>
