rouse_add_room(reports catalogue.cpp json.cpp json_reader.cpp
  simulation_json.cpp simulation_text.cpp source_excerpt.cpp style.cpp summaries.cpp text.cpp)
target_link_libraries(rouse_reports
  PUBLIC rouse_core
  PRIVATE nlohmann_json::nlohmann_json fmt::fmt-header-only)
