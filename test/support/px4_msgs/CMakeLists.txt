cmake_minimum_required(VERSION 3.21)
project(px4_msgs)

# Only the generators that rclpy needs, so that the tests start soon.
find_package(ament_cmake REQUIRED)
find_package(rosidl_cmake REQUIRED)
foreach(generator typesupport_fastrtps_c typesupport_introspection_c typesupport_c generator_py)
  find_package(rosidl_${generator} REQUIRED)
endforeach()
include(../../../cmake/drop_missing_includes.cmake)
drop_missing_includes()

file(GLOB messages RELATIVE ${PROJECT_SOURCE_DIR} msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages})
set_property(TARGET ${PROJECT_NAME}__rosidl_generator_py PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
ament_package()
