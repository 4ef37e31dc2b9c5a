# The loader, and the entries that tell the desktop of the file type and of how to make its thumbnails.

pkg_get_variable(module_folder gdk-pixbuf-2.0 gdk_pixbuf_moduledir)
pkg_get_variable(query_loaders gdk-pixbuf-2.0 gdk_pixbuf_query_loaders)
pkg_get_variable(program_folder gdk-pixbuf-2.0 bindir)
set(thumbnailer "${program_folder}/gdk-pixbuf-thumbnailer")
# gdk-pixbuf looks in one folder, whatever mottle's own prefix is.
set(MOTTLE_LOADER_DIR "${module_folder}" CACHE PATH "Where the gdk-pixbuf loader is installed")

add_library(pixbufloader-mottle MODULE loader.c)
target_link_libraries(pixbufloader-mottle PRIVATE mottle PkgConfig::GDK_PIXBUF)
configure_file(mottle.thumbnailer.in "${PROJECT_BINARY_DIR}/mottle.thumbnailer" @ONLY)

install(TARGETS pixbufloader-mottle DESTINATION "${MOTTLE_LOADER_DIR}")
install(FILES mottle.xml DESTINATION "${CMAKE_INSTALL_DATADIR}/mime/packages")
install(FILES "${PROJECT_BINARY_DIR}/mottle.thumbnailer" DESTINATION "${CMAKE_INSTALL_DATADIR}/thumbnailers")
# A package that is staged in DESTDIR leaves the two caches to its package manager.
install(CODE "
  if(\"\$ENV{DESTDIR}\" STREQUAL \"\")
    execute_process(COMMAND update-mime-database \"${CMAKE_INSTALL_FULL_DATADIR}/mime\" COMMAND_ERROR_IS_FATAL ANY)
    execute_process(COMMAND \"${query_loaders}\" --update-cache COMMAND_ERROR_IS_FATAL ANY)
  endif()")
