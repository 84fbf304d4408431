# The simulated HackRF, PlutoSDR, LimeSDR and RTL-SDR are one module that SoapySDR loads.
find_package(SoapySDR 0.8 CONFIG QUIET)
if(NOT SoapySDR_FOUND)
  message(STATUS "SoapySDR was not found: its simulated radios are left out")
  return()
endif()

file(GLOB soapy_sources CONFIGURE_DEPENDS *.cc)
add_library(zakotfs_soapy_sim MODULE ${soapy_sources})
target_link_libraries(zakotfs_soapy_sim PRIVATE zakotfs_sim_air SoapySDR)

# SoapySDR too loads every library in a module folder.
set_target_properties(
  zakotfs_soapy_sim
  PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0 LIBRARY_OUTPUT_DIRECTORY
                            ${PROJECT_BINARY_DIR}/python/gnuradio/zakotfs/soapy_modules)
install(TARGETS zakotfs_soapy_sim LIBRARY DESTINATION ${package_dir}/soapy_modules)
