# libmottle and its native hosts. docs/c-library.md says how to build and install them.
# The Python module and the WebAssembly are compiled from the same library/ by their own tools.

cmake_minimum_required(VERSION 3.19)
file(STRINGS ../__init__.py version_line REGEX "^__version__")
string(REGEX MATCH "[0-9]+(\\.[0-9]+)+" version "${version_line}")
project(mottle VERSION ${version} LANGUAGES C)

option(BUILD_SHARED_LIBS "Build a shared library, not a static one" ON)
option(MOTTLE_FUZZ "Build with sanitizers, and add the fuzzer and the test of allocations; needs Clang" OFF)

if(MSVC)
  message(FATAL_ERROR "libmottle uses GNU C's vectors: build it with GCC or Clang, for example in MSYS2")
endif()
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

include(GNUInstallDirs)
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(CODECS REQUIRED IMPORTED_TARGET dav1d>=1.0 zlib liblzma)
pkg_check_modules(GDK_PIXBUF IMPORTED_TARGET gdk-pixbuf-2.0)

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")
set(CMAKE_INSTALL_RPATH "${CMAKE_INSTALL_FULL_LIBDIR}")
add_compile_options(-Wall -Wextra -Wno-missing-field-initializers) # omitted fields are meant to be zero
if(MINGW AND CMAKE_C_COMPILER_ID STREQUAL "GNU") # it does not align the stack for AVX on Windows (GCC bug 54412)
  add_compile_options(-Wa,-muse-unaligned-vector-move)
endif()
if(MOTTLE_FUZZ)
  add_compile_options(-g -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=address,undefined)
endif()

# ---- The library ----

file(GLOB sources CONFIGURE_DEPENDS library/*.c hosts/system/*.c)
add_library(mottle ${sources})
target_include_directories(mottle PUBLIC . PRIVATE "${PROJECT_BINARY_DIR}")
target_compile_options(mottle PRIVATE -fno-math-errno -fno-trapping-math -ffp-contract=fast)
target_link_libraries(mottle PRIVATE PkgConfig::CODECS Threads::Threads m)
# Raise SOVERSION when a program that was compiled against the older header would break.
set_target_properties(mottle PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0 PUBLIC_HEADER mottle.h)
if(BUILD_SHARED_LIBS)
  file(CONFIGURE OUTPUT exports.h CONTENT [[
#ifdef _WIN32
#define MOTTLE_API __declspec(dllexport)
#else
#define MOTTLE_API __attribute__((visibility("default")))
#endif
]])
  target_compile_options(mottle PRIVATE "SHELL:-include exports.h")
endif()

# The list that hosts/system/weights.c embeds. The digests make it change, and so be compiled again, with any file.
file(GLOB weights CONFIGURE_DEPENDS weights/*.bin)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${weights})
foreach(path IN LISTS weights)
  get_filename_component(name "${path}" NAME_WE)
  file(SHA256 "${path}" digest)
  string(MAKE_C_IDENTIFIER "${name}" identifier)
  string(APPEND weights_list "WEIGHTS(${identifier}, \"${name}\", \"${path}\") /* ${digest} */\n")
endforeach()
file(CONFIGURE OUTPUT weights_list.h CONTENT "@weights_list@" @ONLY)

function(write_pkg_config name pc_libdir pc_includedir)
  if(BUILD_SHARED_LIBS)
    set(pc_requires Requires.private)
    string(JOIN " " pc_libs [[-L${libdir} -lmottle]] ${ARGN})
  else()
    set(pc_requires Requires)
    set(pc_libs [[-L${libdir} -lmottle -lm -pthread]])
  endif()
  configure_file(hosts/system/mottle.pc.in ${name} @ONLY)
endfunction()
write_pkg_config(mottle.pc "${CMAKE_INSTALL_FULL_LIBDIR}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
# With the build folder in PKG_CONFIG_PATH, pkg-config prefers this one, so programs can be built without installing.
write_pkg_config(mottle-uninstalled.pc "${PROJECT_BINARY_DIR}" "${PROJECT_SOURCE_DIR}" [[-Wl,-rpath,${libdir}]])

# ---- The programs that use it ----

add_executable(mottle-decode hosts/command/main.c hosts/command/files.c)
target_compile_definitions(mottle-decode PRIVATE MOTTLE_VERSION_TEXT="${PROJECT_VERSION}")
target_link_libraries(mottle-decode PRIVATE mottle)
if(WIN32)
  target_link_options(mottle-decode PRIVATE -municode)
endif()

install(TARGETS mottle mottle-decode)
install(FILES "${PROJECT_BINARY_DIR}/mottle.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")

if(MOTTLE_FUZZ)
  add_subdirectory(hosts/fuzzer)
elseif(GDK_PIXBUF_FOUND)
  add_subdirectory(hosts/gdk_pixbuf)
else()
  message(STATUS "Leaving out the gdk-pixbuf loader")
endif()
