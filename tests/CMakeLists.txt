find_package(doctest REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS
  support/*.cpp core/*.cpp primitives/*.cpp explorer/*.cpp reports/*.cpp scenarios/*.cpp cli/*.cpp
  packaging/*.cpp release/*.cpp)
add_executable(rouse_tests ${sources})
target_include_directories(rouse_tests PRIVATE .)
target_link_libraries(rouse_tests PRIVATE
  rouse rouse_explorer rouse_reports rouse_toolchain rouse_door_core doctest::doctest nlohmann_json::nlohmann_json)
target_compile_definitions(rouse_tests PRIVATE
  ROUSE_PROGRAM="$<TARGET_FILE:rouse_cli>"
  ROUSE_BINARY_DIR="${PROJECT_BINARY_DIR}"
  ROUSE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
# Tests gain nothing from optimisation, and build much faster.
target_compile_options(rouse_tests PRIVATE -O0)
add_dependencies(rouse_tests rouse_cli)

# One CTest entry for each file, so that they can run side by side.
foreach(source ${sources})
  file(RELATIVE_PATH name ${CMAKE_CURRENT_SOURCE_DIR} ${source})
  if(NOT name MATCHES "^support/")
    add_test(NAME ${name} COMMAND rouse_tests --source-file=*/tests/${name})
    set_tests_properties(${name} PROPERTIES TIMEOUT 900 FAIL_REGULAR_EXPRESSION "test cases: +0 ")
  endif()
endforeach()

# The longest go first.
set_tests_properties(packaging/projects.cpp cli/programs.cpp cli/exercises.cpp cli/system.cpp
  PROPERTIES COST 100)

find_package(GTest REQUIRED)
foreach(framework doctest gtest catch2)
  add_executable(rouse_under_${framework} frameworks/${framework}.cpp)
  target_link_libraries(rouse_under_${framework} PRIVATE rouse)
  target_compile_options(rouse_under_${framework} PRIVATE -O0)
  add_dependencies(rouse_tests rouse_under_${framework})
endforeach()
target_link_libraries(rouse_under_gtest PRIVATE GTest::gtest_main)

file(GLOB browser_tests CONFIGURE_DEPENDS browser/*.test.mjs)
add_test(NAME browser COMMAND ${CMAKE_COMMAND} -E env ROUSE=$<TARGET_FILE:rouse_cli>
  node --test ${browser_tests})

rouse_add_checked_module(rouse_interpreter differential/interpreter.cpp)
add_executable(rouse_differential
  differential/enumerator.cpp differential/generator.cpp differential/main.cpp
  differential/naive_steps.cpp)
target_link_libraries(rouse_differential PRIVATE rouse_explorer rouse_primitives)
target_compile_definitions(rouse_differential PRIVATE
  ROUSE_INTERPRETER="$<TARGET_FILE:rouse_interpreter>")
add_dependencies(rouse_differential rouse_interpreter)
rouse_isolate_runtime(rouse_differential)
add_test(NAME differential COMMAND rouse_differential)

rouse_add_checked_module(rouse_weak_interpreter weak/interpreter.cpp)
add_executable(rouse_weak
  weak/axioms.cpp weak/generator.cpp weak/litmus.cpp weak/main.cpp weak/oracle.cpp)
target_link_libraries(rouse_weak PRIVATE rouse_explorer rouse_primitives)
target_compile_definitions(rouse_weak PRIVATE
  ROUSE_INTERPRETER="$<TARGET_FILE:rouse_weak_interpreter>")
add_dependencies(rouse_weak rouse_weak_interpreter)
rouse_isolate_runtime(rouse_weak)
add_test(NAME weak COMMAND rouse_weak)

add_library(rouse_generators STATIC)
rouse_add_unit(rouse_generators generated COLD generated)
target_link_libraries(rouse_generators PUBLIC rouse_toolchain)

add_executable(rouse_generated generated/main.cpp)
target_link_libraries(rouse_generated PRIVATE rouse_generators rouse_explorer rouse_primitives)
rouse_isolate_runtime(rouse_generated)
add_test(NAME generated COMMAND rouse_generated)

add_executable(rouse_respelled respelled/main.cpp)
rouse_add_unit(rouse_respelled respelled COLD respelled)
target_include_directories(rouse_respelled PRIVATE .)
target_link_libraries(rouse_respelled PRIVATE rouse_generators nlohmann_json::nlohmann_json)
target_compile_definitions(rouse_respelled PRIVATE
  ROUSE_PROGRAM="$<TARGET_FILE:rouse_cli>"
  ROUSE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
add_dependencies(rouse_respelled rouse_cli)
add_test(NAME respelled COMMAND rouse_respelled)

add_executable(rouse_memory memory/main.cpp memory/programs.cpp)
target_include_directories(rouse_memory PRIVATE .)
target_link_libraries(rouse_memory PRIVATE rouse_toolchain nlohmann_json::nlohmann_json)
target_compile_definitions(rouse_memory PRIVATE ROUSE_PROGRAM="$<TARGET_FILE:rouse_cli>")
target_compile_options(rouse_memory PRIVATE -O0)
add_dependencies(rouse_memory rouse_cli)
add_test(NAME memory COMMAND rouse_memory)

add_executable(rouse_sites sites/main.cpp)
target_link_libraries(rouse_sites PRIVATE
  rouse_explorer rouse_primitives rouse_toolchain rouse_door_core doctest::doctest)
target_compile_definitions(rouse_sites PRIVATE ROUSE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_compile_options(rouse_sites PRIVATE -O0)
rouse_isolate_runtime(rouse_sites)
add_test(NAME sites COMMAND rouse_sites)
