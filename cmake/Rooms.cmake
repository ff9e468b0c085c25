# The build tree has the layout of an installed prefix: bin, include, lib and share.
function(rouse_link_into_tree source link)
  get_filename_component(folder ${PROJECT_BINARY_DIR}/${link} DIRECTORY)
  file(MAKE_DIRECTORY ${folder})
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${source} ${PROJECT_BINARY_DIR}/${link} SYMBOLIC)
endfunction()

# Each room gets an include folder that shows that room alone, so including a header of a room that
# the target does not link fails the build.
function(rouse_add_room name)
  rouse_link_into_tree(${name} rooms/${name}/${name})
  add_library(rouse_${name} STATIC ${ARGN})
  target_include_directories(rouse_${name} PUBLIC ${PROJECT_BINARY_DIR}/rooms/${name})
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
