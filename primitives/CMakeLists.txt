rouse_link_into_tree(primitives/include/rouse include/rouse)
add_library(rouse_api INTERFACE)
target_include_directories(rouse_api INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}/include)
target_compile_features(rouse_api INTERFACE cxx_std_20)

rouse_add_room(primitives
  posix/heap.cpp posix/library_calls.cpp posix/lifecycle.cpp posix/linker.cpp posix/once.cpp
  posix/output.cpp)
target_link_libraries(rouse_primitives PUBLIC rouse_core)
