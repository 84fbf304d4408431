# The simulated USRP is a module that UHD loads.
find_package(UHD 4.0 QUIET)
if(NOT UHD_FOUND)
  message(STATUS "UHD was not found: the simulated USRP is left out")
  return()
endif()

file(GLOB sim_sources CONFIGURE_DEPENDS *.cc)
add_library(zakotfs_sim MODULE ${sim_sources})
target_include_directories(zakotfs_sim SYSTEM PRIVATE ${UHD_INCLUDE_DIRS})
target_link_libraries(zakotfs_sim PRIVATE zakotfs_sim_air ${UHD_LIBRARIES} Boost::headers)
# UHD's log macros store the source's path, and an installed file must not name the checkout.
target_compile_options(zakotfs_sim PRIVATE -fmacro-prefix-map=${PROJECT_SOURCE_DIR}/=)

# UHD tries to load every file in a module folder, so this one has a folder to itself.
set(module_dir gnuradio/zakotfs/uhd_modules)
set_target_properties(
  zakotfs_sim PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0 LIBRARY_OUTPUT_DIRECTORY
                                        ${PROJECT_BINARY_DIR}/python/${module_dir})
install(TARGETS zakotfs_sim LIBRARY DESTINATION ${package_dir}/uhd_modules)
