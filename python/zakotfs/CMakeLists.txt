find_package(pybind11 REQUIRED)

file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(zakotfs_python NO_EXTRAS ${binding_sources})
target_link_libraries(zakotfs_python PRIVATE gnuradio-zakotfs)
target_compile_options(zakotfs_python PRIVATE -O1)

# The build tree holds a package that imports as gnuradio.zakotfs without installing.
set(package_dir ${PROJECT_BINARY_DIR}/python/gnuradio/zakotfs)
set_target_properties(zakotfs_python PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package_dir})
file(MAKE_DIRECTORY ${package_dir})
file(GLOB package_entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *)
list(REMOVE_ITEM package_entries CMakeLists.txt bindings __pycache__)
foreach(entry ${package_entries})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${package_dir}/${entry} SYMBOLIC)
endforeach()
