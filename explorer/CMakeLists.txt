rouse_add_door(explorer explorer)
rouse_add_room(explorer)
rouse_add_unit(rouse_explorer searching liveness runs strategies team)
rouse_add_unit(rouse_explorer answering COLD checking diagnosis findings play replay simulation)
target_link_libraries(rouse_explorer
  PUBLIC rouse_core rouse_door_explorer rouse_door_machine
  PRIVATE Boost::headers Threads::Threads)

rouse_add_room(toolchain)
rouse_add_unit(rouse_toolchain toolchain COLD toolchain)
rouse_add_unit(rouse_toolchain repair COLD repair grading frameworks)
target_link_libraries(rouse_toolchain PUBLIC rouse_core rouse_door_explorer rouse_door_data
  PRIVATE fmt::fmt-header-only nlohmann_json::nlohmann_json)
foreach(name CHECKED_FLAGS CHECKED_C_FLAGS CHECKED_CXX_FLAGS CHECKED_GNU_FLAGS CHECKED_CLANG_FLAGS
    CHECKED_NEW_CLANG_FLAGS UNOPTIMISED_FLAGS REQUIRED_FLAGS LINK_FLAGS)
  list(JOIN ROUSE_${name} " " flags)
  target_compile_definitions(rouse_toolchain PRIVATE ROUSE_${name}="${flags}")
endforeach()

# The program and the library are the two places that wire all rooms together.

add_executable(rouse_cli cli/main.cpp)
rouse_add_unit(rouse_cli commands COLD cli)
# A unit of its own, for CLI11's sake. At -O0 the linker would use its slow copies of shared templates.
set_source_files_properties(cli/main.cpp PROPERTIES COMPILE_OPTIONS $<$<NOT:$<CONFIG:Debug>>:-O1>)
add_executable(rouse::cli ALIAS rouse_cli)
set_target_properties(rouse_cli PROPERTIES
  EXPORT_NAME cli OUTPUT_NAME rouse RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
target_link_libraries(rouse_cli PRIVATE
  rouse_explorer rouse_primitives rouse_reports rouse_toolchain Boost::headers CLI11::CLI11 fmt::fmt-header-only)
target_compile_definitions(rouse_cli PRIVATE ROUSE_VERSION="${PROJECT_VERSION}")
rouse_isolate_runtime(rouse_cli)
add_dependencies(rouse_cli rouse_catalogue rouse_native)

find_package(MPI COMPONENTS C QUIET)
if(MPI_C_FOUND)
  add_library(rouse_mpi MODULE team/mpi_plugin.cpp)
  set_target_properties(rouse_mpi PROPERTIES
    OUTPUT_NAME mpi PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/rouse)
  target_link_libraries(rouse_mpi PRIVATE rouse_door_explorer MPI::MPI_C)
  add_dependencies(rouse_cli rouse_mpi)
endif()

add_library(rouse SHARED library/explore.cpp)
add_library(rouse::rouse ALIAS rouse)
set_target_properties(rouse PROPERTIES SOVERSION 0 LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
target_link_libraries(rouse PUBLIC rouse_api PRIVATE rouse_explorer rouse_primitives rouse_reports)
target_link_options(rouse PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/library/exports.map)
rouse_isolate_runtime(rouse)
