# `cpack` in the build folder makes a .deb for the Debian or Ubuntu release that it runs on.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-zakotfs authors")
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "GNU Radio blocks, a Python package, a C++ library and the zakotfs command.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS uhd-host)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS gnuradio-dev)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/debian/prerm
                                       ${CMAKE_CURRENT_LIST_DIR}/debian/triggers)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

# The libraries' packages, GNU Radio's release among them, come from dpkg-shlibdeps.
file(STRINGS tools/debian-run.txt depends REGEX "^(gnuradio$|gir1|python3-)")
list(FILTER depends EXCLUDE REGEX "-dev$")
math(EXPR next_minor "${python_minor} + 1")
list(APPEND depends "python3 (>= 3.${python_minor}~)" "python3 (<< 3.${next_minor})")
list(JOIN depends ", " CPACK_DEBIAN_PACKAGE_DEPENDS)
include(CPack)
