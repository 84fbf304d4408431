# All that is installed besides the compiled targets and the Python package.
install(DIRECTORY grc/ DESTINATION ${data_dir}/gnuradio/grc/blocks FILES_MATCHING PATTERN "*.yml")
install(DIRECTORY examples/ DESTINATION ${data_dir}/gnuradio/examples/zakotfs
        USE_SOURCE_PERMISSIONS PATTERN __pycache__ EXCLUDE PATTERN build EXCLUDE)
if(SKBUILD)
  return()
endif()

install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES README.md MANIFEST.md DESTINATION ${CMAKE_INSTALL_DOCDIR} OPTIONAL)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)

include(CMakePackageConfigHelpers)
set(config_dir ${library_dir}/cmake/gnuradio-zakotfs)
write_basic_package_version_file(gnuradio-zakotfsConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT gnuradio-zakotfsTargets NAMESPACE gnuradio:: DESTINATION ${config_dir})
install(FILES cmake/gnuradio-zakotfsConfig.cmake
              ${PROJECT_BINARY_DIR}/gnuradio-zakotfsConfigVersion.cmake DESTINATION ${config_dir})

if(ENABLE_PYTHON)
  install(CODE "
    set(python \"${PYTHON_EXECUTABLE}\")
    set(python_dir \"${python_dir}\")
    set(bin_dir \"${CMAKE_INSTALL_BINDIR}\")
    set(template \"${PROJECT_SOURCE_DIR}/apps/zakotfs\")
    set(scratch \"${PROJECT_BINARY_DIR}\")")
  install(SCRIPT cmake/install_command.cmake)
endif()

if(NOT TARGET uninstall)
  add_custom_target(uninstall ${CMAKE_COMMAND} -DMANIFEST=${CMAKE_BINARY_DIR}/install_manifest.txt
                              -P ${CMAKE_CURRENT_LIST_DIR}/uninstall.cmake)
endif()
