# The program finds its files relative to itself, so the prefix can be moved and `lib` is fixed.

install(TARGETS rouse_cli rouse rouse_api EXPORT rouse RUNTIME DESTINATION bin LIBRARY DESTINATION lib)
install(TARGETS rouse_catalogue rouse_native DESTINATION lib/rouse)
if(TARGET rouse_mpi)
  install(TARGETS rouse_mpi DESTINATION lib/rouse)
endif()
get_property(published GLOBAL PROPERTY ROUSE_PUBLISHED)
install(DIRECTORY ${published} DESTINATION include)
install(DIRECTORY scenarios DESTINATION share/rouse FILES_MATCHING PATTERN "*pp" PATTERN exercises.txt)
install(FILES explorer/toolchain/probes/self_check.c docs/report.schema.json DESTINATION share/rouse)
install(FILES packaging/rouse.1 DESTINATION share/man/man1)
install(FILES packaging/completion.bash DESTINATION share/bash-completion/completions RENAME rouse)
install(FILES README.md LICENSE DESTINATION share/doc/rouse)
install(DIRECTORY docs examples DESTINATION share/doc/rouse)

include(CMakePackageConfigHelpers)
write_basic_package_version_file(rouseConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT rouse NAMESPACE rouse:: FILE rouseTargets.cmake DESTINATION lib/cmake/rouse)
install(FILES cmake/rouseConfig.cmake cmake/AddTest.cmake cmake/CheckedCode.cmake
  ${PROJECT_BINARY_DIR}/rouseConfigVersion.cmake DESTINATION lib/cmake/rouse)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The rouse project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Model checker for concurrent C and C++")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
  "Runs real code under its own scheduler, tries every interleaving, and answers\nwith a proof or the shortest story of the bug.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
# By hand, since dpkg-shlibdeps would make Open MPI a requirement.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "libc6 (>= 2.36), libstdc++6 (>= 12), libdw1, libelf1, g++ (>= 4:12) | clang (>= 1:14)")
if(ZYDIS_LIBRARY)
  string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", libzydis4.0")
endif()
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "cmake, gdb, openmpi-bin")
include(CPack)
