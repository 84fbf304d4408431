# cmake -DMANIFEST=install_manifest.txt -P uninstall.cmake
if(NOT EXISTS "${MANIFEST}")
  message(FATAL_ERROR "${MANIFEST} is absent: nothing was installed from this build")
endif()

file(STRINGS "${MANIFEST}" files ENCODING UTF-8)
list(TRANSFORM files PREPEND "$ENV{DESTDIR}")
file(REMOVE ${files})

foreach(file IN LISTS files)
  if(EXISTS "${file}")
    message(FATAL_ERROR "${file} could not be removed; that may need sudo")
  endif()
  get_filename_component(folder "${file}" DIRECTORY)
  list(APPEND folders "${folder}")
endforeach()

# An empty folder left behind would still import, as a namespace package. Deepest go first.
list(FILTER folders INCLUDE REGEX "/(gnuradio[/-]|gnuradio/examples/|doc/gr-)zakotfs(/|$)")
list(REMOVE_DUPLICATES folders)
list(SORT folders ORDER DESCENDING)
foreach(folder IN LISTS folders)
  file(REMOVE_RECURSE "${folder}/__pycache__")
  file(GLOB left "${folder}/*")
  if(NOT left)
    file(REMOVE_RECURSE "${folder}")
  endif()
endforeach()
