# find_package(gnuradio-zakotfs) gives the target gnuradio::gnuradio-zakotfs.
include(CMakeFindDependencyMacro)

if(NOT TARGET gnuradio::gnuradio-runtime)
  find_dependency(Gnuradio 3.10)
endif()
include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-zakotfsTargets.cmake")
