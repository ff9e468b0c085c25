rouse_publish(primitives/include/rouse)
add_library(rouse_api INTERFACE)
add_library(rouse::api ALIAS rouse_api)
set_target_properties(rouse_api PROPERTIES EXPORT_NAME api)
target_include_directories(rouse_api INTERFACE
  "$<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/include>$<INSTALL_INTERFACE:$<INSTALL_PREFIX>/include>")
target_compile_features(rouse_api INTERFACE cxx_std_20)

# What `rouse build` links. With no soname, a program records its whole path.
add_library(rouse_native MODULE native/runtime.c)
set_target_properties(rouse_native PROPERTIES
  OUTPUT_NAME rouse-native PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/rouse)
target_compile_options(rouse_native PRIVATE -O2 -fexceptions $<$<STREQUAL:${CMAKE_SYSTEM_PROCESSOR},x86_64>:-mcx16>)
target_link_libraries(rouse_native PRIVATE ${CMAKE_DL_LIBS})

rouse_add_door(primitives primitives/posix primitives/stand_ins primitives/system)
rouse_add_room(primitives)
rouse_add_unit(rouse_primitives posix posix)
rouse_add_unit(rouse_primitives stand_ins stand_ins)
rouse_add_unit(rouse_primitives system COLD system)
# Their frames are part of each state, and more inlining leaves more dead values in them.
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/posix_unit.cpp PROPERTIES COMPILE_OPTIONS "")
# With builtins, the stand-ins' loops would become calls of what they stand in for.
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/stand_ins_unit.cpp PROPERTIES COMPILE_OPTIONS
  "-fno-builtin;$<$<CXX_COMPILER_ID:GNU>:-fno-tree-loop-distribute-patterns>")
# This code runs on fibers, where the dead values of a debug build would split states.
target_compile_options(rouse_primitives PRIVATE -O2)
target_link_libraries(rouse_primitives PUBLIC rouse_core rouse_door_primitives rouse_door_guest)
