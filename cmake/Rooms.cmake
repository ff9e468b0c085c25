# Rooms and their doors. A target sees the headers that its doors show and no others, so reaching
# into another room fails the build.

# The build tree has the layout of an installed prefix: bin, include, lib and share.
function(rouse_link_into_tree source link)
  get_filename_component(folder ${PROJECT_BINARY_DIR}/${link} DIRECTORY)
  file(MAKE_DIRECTORY ${folder})
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${source} ${PROJECT_BINARY_DIR}/${link} SYMBOLIC)
endfunction()

# A tree that was configured when this was one link would be written through, into the sources.
if(IS_SYMLINK ${PROJECT_BINARY_DIR}/include/rouse)
  file(REMOVE ${PROJECT_BINARY_DIR}/include/rouse)
endif()

# Installs the headers in this folder as <rouse/...>, and shows them so in the build tree.
function(rouse_publish folder)
  file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/${folder} ${PROJECT_SOURCE_DIR}/${folder}/*)
  foreach(entry ${entries})
    rouse_link_into_tree(${folder}/${entry} include/rouse/${entry})
  endforeach()
  set_property(GLOBAL APPEND PROPERTY ROUSE_PUBLISHED ${folder})
endfunction()

# The target rouse_door_NAME shows these folders to whatever links it.
function(rouse_add_door name)
  foreach(folder ${ARGN})
    rouse_link_into_tree(${folder} doors/${name}/${folder})
  endforeach()
  add_library(rouse_door_${name} INTERFACE)
  target_include_directories(rouse_door_${name} INTERFACE ${PROJECT_BINARY_DIR}/doors/${name})
endfunction()

# rouse_add_unit(target unit [COLD] folder...)
#
# Adds the sources under these folders to the target, compiled as one: most of a file's time goes to
# the headers that it shares with its neighbours. COLD code runs once a check, and is optimised less.
function(rouse_add_unit target unit)
  cmake_parse_arguments(PARSE_ARGV 2 given COLD "" "")
  list(TRANSFORM given_UNPARSED_ARGUMENTS APPEND /*.cpp REGEX "^[^.]*$")
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${given_UNPARSED_ARGUMENTS})
  list(FILTER sources EXCLUDE REGEX "(/main|_plugin)\\.cpp$")
  list(TRANSFORM sources REPLACE "(.+)" "#include \"\\1\"\n")
  list(JOIN sources "" text)
  set(file ${CMAKE_CURRENT_BINARY_DIR}/${unit}_unit.cpp)
  file(CONFIGURE OUTPUT ${file} CONTENT "@text@" @ONLY)
  target_sources(${target} PRIVATE ${file})
  if(given_COLD)
    set_source_files_properties(${file} PROPERTIES COMPILE_OPTIONS $<$<NOT:$<CONFIG:Debug>>:-O1>)
  elseif(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # Its limits on inlining are made for smaller files.
    set_source_files_properties(${file} PROPERTIES COMPILE_OPTIONS
      "--param=max-inline-insns-auto=60;--param=inline-unit-growth=100")
  endif()
endfunction()

function(rouse_add_room name)
  add_library(rouse_${name} STATIC)
  # Traps need no runtime, which would share the checked code's libstdc++. Primitives run on fibers.
  if(ROUSE_UBSAN AND NOT name STREQUAL "primitives")
    target_compile_options(rouse_${name} PRIVATE -fsanitize=undefined -fsanitize-undefined-trap-on-error)
  endif()
endfunction()

# The engine carries its own C++ runtime, which leaves the shared one to the checked code. It binds
# at once, because the lazy binder would leave its litter on fibers' stacks.
function(rouse_isolate_runtime target)
  target_link_options(${target} PRIVATE -static-libstdc++ -static-libgcc
                      LINKER:--exclude-libs,ALL LINKER:-z,now LINKER:-z,noexecstack)
endfunction()
