file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(zakotfs_python NO_EXTRAS ${binding_sources})
target_link_libraries(zakotfs_python PRIVATE gnuradio-zakotfs)
target_compile_options(zakotfs_python PRIVATE -O1)
set_target_properties(zakotfs_python PROPERTIES UNITY_BUILD_BATCH_SIZE 4)

# conda-forge's GNU Radio leaves the compiler out of pybind11's ABI tag, and ours must be the same.
execute_process(
  COMMAND ${PYTHON_EXECUTABLE} -I -c "from gnuradio.gr import gr_python; print(gr_python.__file__)"
  OUTPUT_VARIABLE gnuradio_bindings OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
if(EXISTS "${gnuradio_bindings}")
  file(STRINGS ${gnuradio_bindings} bare_tag REGEX "__pybind11_internals_v[0-9]+__")
  if(bare_tag)
    target_compile_definitions(zakotfs_python PRIVATE PYBIND11_COMPILER_TYPE="" PYBIND11_STDLIB=""
                                                      PYBIND11_BUILD_ABI="")
  endif()
endif()

# The build tree holds a package that imports as gnuradio.zakotfs without installing.
set(built_dir ${PROJECT_BINARY_DIR}/python/gnuradio/zakotfs)
set_target_properties(zakotfs_python PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${built_dir}
                                                INSTALL_RPATH $ORIGIN/${package_to_library})
configure_file(${PROJECT_SOURCE_DIR}/cmake/gnuradio_init.py ${built_dir}/../__init__.py COPYONLY)
file(MAKE_DIRECTORY ${built_dir})
file(TOUCH ${built_dir}/../py.typed)
configure_file(${PROJECT_SOURCE_DIR}/cmake/built_with.json.in ${built_dir}/_built_with.json)
file(GLOB old_entries ${built_dir}/*)
foreach(entry ${old_entries})
  if(NOT EXISTS ${entry})
    file(REMOVE ${entry})
  endif()
endforeach()
file(GLOB package_entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *)
list(REMOVE_ITEM package_entries CMakeLists.txt bindings __pycache__)
foreach(entry ${package_entries})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${built_dir}/${entry} SYMBOLIC)
endforeach()

install(TARGETS zakotfs_python LIBRARY DESTINATION ${package_dir})
install(FILES ${built_dir}/_built_with.json DESTINATION ${package_dir})
install(DIRECTORY ./ DESTINATION ${package_dir} PATTERN CMakeLists.txt EXCLUDE
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
