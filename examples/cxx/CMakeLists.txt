# A project of its own, which finds an installed gr-zakotfs:
#   cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build && build/round_trip
cmake_minimum_required(VERSION 3.19)
project(round_trip CXX C)

find_package(gnuradio-zakotfs 1.0 REQUIRED)
add_executable(round_trip round_trip.cc)
target_link_libraries(round_trip PRIVATE gnuradio::gnuradio-zakotfs)
