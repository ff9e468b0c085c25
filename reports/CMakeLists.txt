file(GLOB page CONFIGURE_DEPENDS page/*.html page/*.css page/*.js)
set(page_source ${CMAKE_CURRENT_BINARY_DIR}/page_files.cpp)
set(embed ${PROJECT_SOURCE_DIR}/cmake/EmbedPage.cmake)
add_custom_command(OUTPUT ${page_source} DEPENDS ${page} ${embed} VERBATIM
  COMMAND ${CMAKE_COMMAND} -DPAGE=${CMAKE_CURRENT_SOURCE_DIR}/page -DOUTPUT=${page_source} -P ${embed})

rouse_add_room(reports
  advice.cpp catalogue.cpp html.cpp json.cpp json_reader.cpp junit.cpp markdown.cpp position.cpp
  sarif.cpp simulation_json.cpp
  simulation_text.cpp source_excerpt.cpp style.cpp summaries.cpp text.cpp ${page_source})
target_link_libraries(rouse_reports
  PUBLIC rouse_core
  PRIVATE nlohmann_json::nlohmann_json fmt::fmt-header-only)
# Reports are written once, and this level builds in half the time.
target_compile_options(rouse_reports PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O1>)
