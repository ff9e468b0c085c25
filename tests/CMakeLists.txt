find_package(doctest REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS
  support/*.cpp core/*.cpp primitives/*.cpp explorer/*.cpp reports/*.cpp scenarios/*.cpp cli/*.cpp)
add_executable(rouse_tests ${sources})
target_include_directories(rouse_tests PRIVATE .)
target_link_libraries(rouse_tests PRIVATE
  rouse rouse_explorer rouse_reports doctest::doctest nlohmann_json::nlohmann_json)
target_compile_definitions(rouse_tests PRIVATE
  ROUSE_PROGRAM="$<TARGET_FILE:rouse_cli>"
  ROUSE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
# Tests gain nothing from more optimisation, and build much faster.
target_compile_options(rouse_tests PRIVATE -O1)
add_dependencies(rouse_tests rouse_cli)

# One CTest entry for each file, so that they can run side by side.
foreach(source ${sources})
  file(RELATIVE_PATH name ${CMAKE_CURRENT_SOURCE_DIR} ${source})
  if(NOT name MATCHES "^support/")
    add_test(NAME ${name} COMMAND rouse_tests --source-file=*/tests/${name})
    set_tests_properties(${name} PROPERTIES TIMEOUT 900 FAIL_REGULAR_EXPRESSION "test cases: +0 ")
  endif()
endforeach()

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
