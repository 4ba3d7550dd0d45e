<?xml version="1.0"?>
<package format="3">
  <name>px4_msgs</name>
  <version>0.0.0</version>
  <description>For tests only: the few fields that the bridge uses. No real PX4 can talk to it.</description>
  <maintainer email="maintainers@users.noreply.uavmecros.example">Uavmecros maintainers</maintainer>
  <license>Apache-2.0</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
