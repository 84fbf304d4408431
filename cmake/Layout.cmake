# Where things are installed, and how they find each other from there.
include(GNUInstallDirs)

if(SKBUILD)
  # A wheel holds the library inside the package, and its data goes to the environment's prefix.
  set(package_dir gnuradio/zakotfs)
  set(library_dir ${package_dir})
  set(data_dir ${SKBUILD_DATA_DIR}/share)
  set(package_to_library .)
else()
  set(library_dir ${CMAKE_INSTALL_LIBDIR})
  set(data_dir ${CMAKE_INSTALL_DATADIR})
endif()

if(ENABLE_PYTHON AND NOT SKBUILD)
  if(python_dir_given)
    set(python_dir ${GR_PYTHON_DIR})
    set(like_python_dir ${GR_PYTHON_DIR})
  else()
    # Python's folder depends on the prefix, which `cmake --install --prefix` and CPack choose late.
    install(CODE "execute_process(
      COMMAND \"${PYTHON_EXECUTABLE}\" \"${CMAKE_CURRENT_LIST_DIR}/python_dir.py\"
              \"\${CMAKE_INSTALL_PREFIX}\"
      OUTPUT_VARIABLE python_dir COMMAND_ERROR_IS_FATAL ANY)")
    set(python_dir "\${python_dir}")
    set(like_python_dir lib/python3/site-packages)
  endif()
  set(package_dir ${python_dir}/gnuradio/zakotfs)
  get_filename_component(from ${like_python_dir}/gnuradio/zakotfs ABSOLUTE BASE_DIR
                         ${CMAKE_INSTALL_PREFIX})
  get_filename_component(to ${library_dir} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
  file(RELATIVE_PATH package_to_library ${from} ${to})
endif()

# A GNU Radio outside the system's folders is found again at run time.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)
