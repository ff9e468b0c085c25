# In the order of `rouse list`.
add_library(rouse_catalogue MODULE
  queues.cpp barriers.cpp readers_writers.cpp buffers.cpp allocators.cpp events.cpp deadlocks.cpp
  building_blocks.cpp delays.cpp oz_queues.cpp oz_monitors.cpp)
set_target_properties(rouse_catalogue PROPERTIES
  PREFIX "" OUTPUT_NAME catalogue LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/rouse)
target_link_libraries(rouse_catalogue PRIVATE rouse_api)
target_compile_options(rouse_catalogue PRIVATE
  ${ROUSE_CHECKED_FLAGS}
  "$<$<CXX_COMPILER_ID:GNU>:${ROUSE_CHECKED_GNU_FLAGS}>"
  "$<$<CXX_COMPILER_ID:Clang>:${ROUSE_CHECKED_CLANG_FLAGS}>"
  ${ROUSE_REQUIRED_FLAGS}
  # Traces name these files as they lie under share/rouse, wherever they were built.
  -ffile-prefix-map=${PROJECT_SOURCE_DIR}=. -fdebug-prefix-map=${PROJECT_BINARY_DIR}=.)
target_link_options(rouse_catalogue PRIVATE
  ${ROUSE_LINK_FLAGS} LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map)
rouse_link_into_tree(scenarios share/rouse/scenarios)
