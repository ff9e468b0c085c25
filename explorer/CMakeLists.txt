rouse_add_room(explorer
  advice.cpp check.cpp coverage.cpp debugging.cpp replay.cpp rerun.cpp verdicts.cpp
  diagnosis/cycles.cpp diagnosis/deadlocks.cpp diagnosis/diagnosis.cpp diagnosis/history.cpp
  diagnosis/sleepers.cpp diagnosis/wakeups.cpp
  play/game_graph.cpp play/player.cpp
  simulation/meter.cpp simulation/simulate.cpp
  runs/runner.cpp runs/sampling.cpp runs/shrink.cpp runs/spin_watch.cpp
  strategies/bounded.cpp strategies/pct.cpp strategies/states/plainest_path.cpp strategies/portfolio.cpp
  strategies/random.cpp strategies/random_depth_first.cpp strategies/states/state_graph.cpp
  strategies/states/expander.cpp strategies/states/reductions.cpp strategies/states/state_set.cpp
  strategies/states/states.cpp strategies/states/step_table.cpp
  team/crew.cpp team/local_team.cpp team/mpi_team.cpp
  strategies/dpor/dpor.cpp strategies/dpor/execution.cpp strategies/dpor/footprint.cpp
  strategies/dpor/wakeup_tree.cpp
  liveness/cycle_filter.cpp liveness/fairness.cpp liveness/liveness.cpp liveness/short_cycle.cpp
  liveness/subgraph.cpp)
target_link_libraries(rouse_explorer PUBLIC rouse_core PRIVATE Boost::headers Threads::Threads)

# The program and the library are the two places that wire all rooms together.

add_executable(rouse_cli
  cli/browsing.cpp cli/checking.cpp cli/compile_cache.cpp cli/compiler.cpp cli/files.cpp cli/main.cpp
  cli/gdb.cpp cli/output.cpp cli/playing.cpp cli/replaying.cpp cli/simulating.cpp cli/subprocess.cpp cli/target.cpp cli/teamwork.cpp cli/terminal.cpp cli/utf8_mirror.cpp)
add_executable(rouse::cli ALIAS rouse_cli)
set_target_properties(rouse_cli PROPERTIES
  EXPORT_NAME cli OUTPUT_NAME rouse RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
target_link_libraries(rouse_cli PRIVATE
  rouse_explorer rouse_primitives rouse_reports CLI11::CLI11 fmt::fmt-header-only)
target_compile_options(rouse_cli PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O1>)
target_compile_definitions(rouse_cli PRIVATE ROUSE_VERSION="${PROJECT_VERSION}")
foreach(name CHECKED_FLAGS CHECKED_GNU_FLAGS CHECKED_CLANG_FLAGS REQUIRED_FLAGS LINK_FLAGS)
  list(JOIN ROUSE_${name} " " flags)
  set_property(SOURCE cli/compiler.cpp APPEND PROPERTY COMPILE_DEFINITIONS ROUSE_${name}="${flags}")
endforeach()
rouse_isolate_runtime(rouse_cli)
add_dependencies(rouse_cli rouse_catalogue)

find_package(MPI COMPONENTS C QUIET)
if(MPI_C_FOUND)
  add_library(rouse_mpi MODULE team/mpi_plugin.cpp)
  set_target_properties(rouse_mpi PROPERTIES
    OUTPUT_NAME mpi PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/rouse)
  target_include_directories(rouse_mpi PRIVATE ${PROJECT_BINARY_DIR}/rooms/explorer)
  target_link_libraries(rouse_mpi PRIVATE MPI::MPI_C)
  add_dependencies(rouse_cli rouse_mpi)
endif()

add_library(rouse SHARED library/explore.cpp)
add_library(rouse::rouse ALIAS rouse)
set_target_properties(rouse PROPERTIES SOVERSION 0 LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
target_link_libraries(rouse PUBLIC rouse_api PRIVATE rouse_explorer rouse_primitives rouse_reports)
target_link_options(rouse PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/library/exports.map)
rouse_isolate_runtime(rouse)
