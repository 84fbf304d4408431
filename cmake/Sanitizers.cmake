set(ZAKOTFS_SANITIZE "" CACHE STRING
    "With Clang: address (with UBSan and libFuzzer) or thread; tools/sanitize.sh uses this")

if(ZAKOTFS_SANITIZE STREQUAL "address")
  set(sanitizers -fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all)
  # Tracing each comparison slows signal processing severalfold, and guides nothing there.
  add_compile_options(-fno-sanitize-coverage=trace-cmp
                      -fsanitize-ignorelist=${CMAKE_CURRENT_LIST_DIR}/sanitizer_ignorelist.txt)
elseif(ZAKOTFS_SANITIZE STREQUAL "thread")
  set(sanitizers -fsanitize=thread)
elseif(ZAKOTFS_SANITIZE)
  message(FATAL_ERROR "ZAKOTFS_SANITIZE is '${ZAKOTFS_SANITIZE}'; choose address or thread")
endif()

if(ZAKOTFS_SANITIZE)
  add_compile_options(${sanitizers} -O1 -gline-tables-only -fno-omit-frame-pointer
                      -D_GLIBCXX_ASSERTIONS)
  add_link_options(${sanitizers})
endif()
