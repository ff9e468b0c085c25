# In the order of `rouse list`.
rouse_add_checked_module(rouse_catalogue
  queues.cpp barriers.cpp readers_writers.cpp buffers.cpp allocators.cpp events.cpp deadlocks.cpp
  building_blocks.cpp delays.cpp oz_queues.cpp oz_monitors.cpp weak_memory.cpp lock_free.cpp)
set_target_properties(rouse_catalogue PROPERTIES
  PREFIX "" OUTPUT_NAME catalogue LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/rouse)
# Traces name these files as they lie under share/rouse, wherever they were built.
target_compile_options(rouse_catalogue PRIVATE
  -ffile-prefix-map=${PROJECT_SOURCE_DIR}=. -fdebug-prefix-map=${PROJECT_BINARY_DIR}=.)
rouse_link_into_tree(scenarios share/rouse/scenarios)
