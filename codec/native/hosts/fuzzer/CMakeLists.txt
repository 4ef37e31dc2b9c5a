# The fuzzer, and the test that fails each allocation in turn.

# Only branches are counted. Tracing comparisons too, as -fsanitize=fuzzer does, would slow the drawing many times over.
target_compile_options(mottle PRIVATE -O2 -fsanitize-coverage=inline-8bit-counters,pc-table)
target_compile_definitions(mottle PRIVATE MOTTLE_FUZZ)

add_executable(fuzz fuzz.c mutate.c trial.c)
target_link_libraries(fuzz PRIVATE mottle PkgConfig::CODECS)
target_link_options(fuzz PRIVATE -fsanitize=fuzzer)

add_executable(fail-allocations fail_allocations.c trial.c ../command/files.c)
target_link_libraries(fail-allocations PRIVATE mottle)
