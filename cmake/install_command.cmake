# Installs the zakotfs command, bound to GNU Radio's Python and to the package installed with it.
get_filename_component(prefix "${CMAKE_INSTALL_PREFIX}/" ABSOLUTE)
get_filename_component(bin_dir "${bin_dir}" ABSOLUTE BASE_DIR "${prefix}")
get_filename_component(packages "${python_dir}" ABSOLUTE BASE_DIR "${prefix}")
file(RELATIVE_PATH packages "${bin_dir}" "${packages}")

file(READ "${template}" text)
string(REPLACE "#!/usr/bin/env python3" "#!${python}" text "${text}")
string(REPLACE "\"../build/python\"" "\"${packages}\"" text "${text}")
file(WRITE "${scratch}/zakotfs.installed" "${text}")
file(INSTALL "${scratch}/zakotfs.installed" DESTINATION "${bin_dir}" TYPE PROGRAM RENAME zakotfs)
file(REMOVE "${scratch}/zakotfs.installed")
