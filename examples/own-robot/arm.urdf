<?xml version="1.0"?>
<!-- A small six-joint arm. Try: halocline check arm.urdf -->
<robot name="small_arm">
  <material name="white"><color rgba="0.93 0.93 0.9 1"/></material>
  <material name="orange"><color rgba="1 0.45 0.1 1"/></material>
  <link name="base">
    <inertial><origin xyz="0 0 0.03"/><mass value="0.3"/><inertia ixx="0.000182" iyy="0.000182" izz="0.000184" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.03"/><geometry><cylinder radius="0.035" length="0.06"/></geometry><material name="white"/></visual>
    <collision><origin xyz="0 0 0.03"/><geometry><cylinder radius="0.035" length="0.06"/></geometry></collision>
  </link>
  <joint name="slew" type="revolute">
    <parent link="base"/><child link="turret"/><origin xyz="0 0 0.06"/><axis xyz="0 0 1"/>
    <limit lower="-3" upper="3" effort="10" velocity="1"/>
  </joint>
  <link name="turret">
    <inertial><origin xyz="0 0 0.025"/><mass value="0.2"/><inertia ixx="8.67e-05" iyy="8.67e-05" izz="9e-05" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.025"/><geometry><cylinder radius="0.03" length="0.05"/></geometry><material name="orange"/></visual>
    <collision><origin xyz="0 0 0.025"/><geometry><cylinder radius="0.03" length="0.05"/></geometry></collision>
  </link>
  <joint name="shoulder" type="revolute">
    <parent link="turret"/><child link="upper_arm"/><origin xyz="0 0 0.05"/><axis xyz="0 1 0"/>
    <limit lower="-1.9" upper="1.9" effort="10" velocity="1"/>
  </joint>
  <link name="upper_arm">
    <inertial><origin xyz="0 0 0.11"/><mass value="0.45"/><inertia ixx="0.00187" iyy="0.00187" izz="0.000109" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.11"/><geometry><cylinder radius="0.022" length="0.22"/></geometry><material name="white"/></visual>
    <collision><origin xyz="0 0 0.11"/><geometry><cylinder radius="0.022" length="0.22"/></geometry></collision>
  </link>
  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/><child link="forearm"/><origin xyz="0 0 0.22"/><axis xyz="0 1 0"/>
    <limit lower="-0.2" upper="2.6" effort="8" velocity="1"/>
  </joint>
  <link name="forearm">
    <inertial><origin xyz="0 0 0.06"/><mass value="0.2"/><inertia ixx="0.00026" iyy="0.00026" izz="4e-05" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.06"/><geometry><cylinder radius="0.02" length="0.12"/></geometry><material name="orange"/></visual>
    <collision><origin xyz="0 0 0.06"/><geometry><cylinder radius="0.02" length="0.12"/></geometry></collision>
  </link>
  <joint name="forearm_roll" type="revolute">
    <parent link="forearm"/><child link="roll_link"/><origin xyz="0 0 0.12"/><axis xyz="0 0 1"/>
    <limit lower="-3" upper="3" effort="3" velocity="1"/>
  </joint>
  <link name="roll_link">
    <inertial><origin xyz="0 0 0.045"/><mass value="0.12"/><inertia ixx="9.07e-05" iyy="9.07e-05" izz="1.94e-05" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.045"/><geometry><cylinder radius="0.018" length="0.09"/></geometry><material name="white"/></visual>
    <collision><origin xyz="0 0 0.045"/><geometry><cylinder radius="0.018" length="0.09"/></geometry></collision>
  </link>
  <joint name="wrist_pitch" type="revolute">
    <parent link="roll_link"/><child link="wrist"/><origin xyz="0 0 0.09"/><axis xyz="0 1 0"/>
    <limit lower="-1.9" upper="1.9" effort="3" velocity="1"/>
  </joint>
  <link name="wrist">
    <inertial><origin xyz="0 0 0.03"/><mass value="0.08"/><inertia ixx="2.98e-05" iyy="2.98e-05" izz="1.16e-05" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.03"/><geometry><cylinder radius="0.017" length="0.06"/></geometry><material name="orange"/></visual>
    <collision><origin xyz="0 0 0.03"/><geometry><cylinder radius="0.017" length="0.06"/></geometry></collision>
  </link>
  <joint name="wrist_roll" type="revolute">
    <parent link="wrist"/><child link="hand"/><origin xyz="0 0 0.06"/><axis xyz="0 0 1"/>
    <limit lower="-3" upper="3" effort="2" velocity="1"/>
  </joint>
  <link name="hand">
    <inertial><origin xyz="0 0 0.025"/><mass value="0.08"/><inertia ixx="2.47e-05" iyy="2.47e-05" izz="1.6e-05" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.025"/><geometry><cylinder radius="0.02" length="0.05"/></geometry><material name="white"/></visual>
    <collision><origin xyz="0 0 0.025"/><geometry><cylinder radius="0.02" length="0.05"/></geometry></collision>
  </link>
</robot>
