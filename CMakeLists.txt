cmake_minimum_required(VERSION 3.21)
project(uavmec_ros)

find_package(ament_cmake REQUIRED)  # which chooses the Python

execute_process(COMMAND ${Python3_EXECUTABLE} ${PROJECT_SOURCE_DIR}/cmake/check_platform.py
  RESULT_VARIABLE refused ERROR_VARIABLE reason ERROR_STRIP_TRAILING_WHITESPACE)
if(refused)
  message(FATAL_ERROR " ${reason}")  # CMake does not wrap a line that starts with a space
endif()

find_package(rosidl_default_generators REQUIRED)
include(cmake/drop_missing_includes.cmake)

# Messages and services

file(GLOB messages RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS msg/*.msg)
file(GLOB services RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS srv/*.srv)

set(interface_dependencies builtin_interfaces geometry_msgs std_msgs)
foreach(dependency IN LISTS interface_dependencies)
  find_package(${dependency} REQUIRED)
endforeach()
if(services)
  find_package(service_msgs REQUIRED)  # the generator would find it too late for the next line
endif()
drop_missing_includes()

rosidl_generate_interfaces(${PROJECT_NAME} ${messages} ${services} DEPENDENCIES ${interface_dependencies})

# The generator exports the path of numpy's headers, which CMake refuses if that is in a .venv/ under this folder.
set_property(TARGET ${PROJECT_NAME}__rosidl_generator_py PROPERTY INTERFACE_INCLUDE_DIRECTORIES)

# Python
#
# The generator has already called ament_python_install_package() under this project's name, and a second
# call would collide with it. So our modules join its folder, and its empty __init__.py makes way for ours.

file(REMOVE ${PROJECT_BINARY_DIR}/rosidl_generator_py/${PROJECT_NAME}/__init__.py)
install(DIRECTORY ${PROJECT_NAME} DESTINATION ${PYTHON_INSTALL_DIR} PATTERN "*.pyc" EXCLUDE PATTERN __pycache__ EXCLUDE)

file(GLOB executables CONFIGURE_DEPENDS scripts/*)
install(PROGRAMS ${executables} DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS scripts/uavmec DESTINATION bin)

install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "*.pyc" EXCLUDE PATTERN __pycache__ EXCLUDE)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
