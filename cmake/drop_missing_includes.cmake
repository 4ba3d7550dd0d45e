# The ROS wheels export targets that list include folders of the machine that built them, and CMake refuses
# to link a target whose folders do not exist. Drop those from every target imported so far. This changes
# nothing in a regular ROS installation.
function(drop_missing_includes)
  get_directory_property(targets IMPORTED_TARGETS)
  foreach(target IN LISTS targets)
    get_property(folders TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
    foreach(folder IN LISTS folders)
      if(IS_ABSOLUTE "${folder}" AND NOT EXISTS "${folder}")
        list(REMOVE_ITEM folders "${folder}")
        set_property(TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES ${folders})
      endif()
    endforeach()
  endforeach()
endfunction()
