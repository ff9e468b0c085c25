rouse_link_into_tree(primitives/include/rouse include/rouse)
add_library(rouse_api INTERFACE)
add_library(rouse::api ALIAS rouse_api)
set_target_properties(rouse_api PROPERTIES EXPORT_NAME api)
target_include_directories(rouse_api INTERFACE
  "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>$<INSTALL_INTERFACE:$<INSTALL_PREFIX>/include>")
target_compile_features(rouse_api INTERFACE cxx_std_20)

rouse_add_room(primitives
  posix/atomics.cpp posix/compiled_library.cpp posix/counters.cpp posix/environment.cpp
  posix/futexes.cpp posix/heap.cpp posix/library_calls.cpp posix/lifecycle.cpp posix/linker.cpp
  posix/mutexes.cpp posix/once.cpp posix/output.cpp posix/plain_accesses.cpp posix/rwlocks.cpp
  posix/strings.cpp posix/threads.cpp posix/time.cpp)
# This code runs on fibers, where the dead values of a debug build would split states.
target_compile_options(rouse_primitives PRIVATE -O2)
target_link_libraries(rouse_primitives PUBLIC rouse_core)
