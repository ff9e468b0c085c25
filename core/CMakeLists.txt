rouse_add_room(core
  scenario.cpp settings.cpp wording.cpp
  base/budget.cpp base/encoding.cpp base/text.cpp
  guest/access_log.cpp guest/fiber.cpp guest/process.cpp guest/run_memo.cpp guest/scrubber.cpp
  guest/supervisor.cpp guest/thread_storage.cpp
  image/images.cpp image/imports.cpp image/live_values.cpp image/module.cpp image/symbols.cpp
  image/unwind_tables.cpp image/variables.cpp
  kernel/clock.cpp kernel/conditions.cpp kernel/happens_before.cpp kernel/kernel.cpp
  kernel/locks.cpp kernel/moves.cpp
  kernel/objects.cpp kernel/parameters.cpp kernel/probes.cpp kernel/races.cpp kernel/signal_sites.cpp
  kernel/threads.cpp
  machine/likeness.cpp machine/state_codec.cpp machine/step_facts.cpp
  memory/owned_memory.cpp memory/page_store.cpp
  narration/failures.cpp narration/names.cpp narration/narrator.cpp narration/source_names.cpp
  narration/standings.cpp)
# The kernel's files compile as one, so that a step's many small calls are inlined.
file(GLOB kernel_sources kernel/*.cpp)
set_source_files_properties(${kernel_sources} PROPERTIES UNITY_GROUP kernel)
set_target_properties(rouse_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
target_include_directories(rouse_core SYSTEM PUBLIC ${XXHASH_INCLUDE_DIR})
target_link_libraries(rouse_core PRIVATE Boost::context ${DW_LIBRARY} ${ELF_LIBRARY} ${ZYDIS_LIBRARY} ${CMAKE_DL_LIBS})

# The core shares these three public headers with checked code, and sees no other.
foreach(header abi modes verdict)
  rouse_link_into_tree(primitives/include/rouse/${header}.hpp rooms/core/rouse/${header}.hpp)
endforeach()
