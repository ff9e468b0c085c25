file(GLOB page CONFIGURE_DEPENDS page/*.html page/*.css page/*.js)
set(page_source ${CMAKE_CURRENT_BINARY_DIR}/page_files.cpp)
set(embed ${PROJECT_SOURCE_DIR}/cmake/EmbedPage.cmake)
add_custom_command(OUTPUT ${page_source} DEPENDS ${page} ${embed} VERBATIM
  COMMAND ${CMAKE_COMMAND} -DPAGE=${CMAKE_CURRENT_SOURCE_DIR}/page -DOUTPUT=${page_source} -P ${embed})

rouse_add_door(reports reports)
rouse_add_room(reports)
rouse_add_unit(rouse_reports reports COLD *.cpp)
target_sources(rouse_reports PRIVATE ${page_source})
target_link_libraries(rouse_reports
  PUBLIC rouse_core rouse_door_reports rouse_door_data
  PRIVATE nlohmann_json::nlohmann_json fmt::fmt-header-only Boost::headers ZLIB::ZLIB)
