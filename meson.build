project('loxo', 'c', version: '0.1.0', meson_version: '>=0.61',
        # Without dpkg-dev Meson would choose lib64, where Debian's loader does not look.
        default_options: ['c_std=gnu11', 'warning_level=2', 'buildtype=debugoptimized',
                          'libdir=lib'])

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE', '-DLOXO_VERSION="@0@"'.format(meson.project_version()),
  '-Wshadow', '-Wvla', '-Wstrict-prototypes', '-Wmissing-prototypes',
  # Callbacks share a signature, and table rows leave out the fields that they do not use.
  '-Wno-unused-parameter', '-Wno-missing-field-initializers',
  # SIMDe passes wide vectors to functions that are always inlined.
  '-Wno-psabi',
  # Results must not depend on whether the processor can fuse a multiply and an add.
  '-ffp-contract=off', '-fno-strict-aliasing',
  language: 'c')
# GCC would join the two words of a datum in a vector register, which costs more than it saves.
if cc.get_id() == 'gcc'
  add_project_arguments('-fno-tree-slp-vectorize', language: 'c')
endif

dependencies = [dependency('threads'), cc.find_library('m'), cc.find_library('stemmer'),
                cc.find_library('http_parser')]
foreach name : ['libuv', 'openssl', 'libxxhash', 'libzstd', 'libpcre2-8', 'icu-uc', 'icu-i18n', 'libcrypt']
  dependencies += dependency(name)
endforeach

# Every C file in a source folder is built. `make` reconfigures when the set of files changes.
list_sources = find_program('tools/list-sources')
engine_sources = run_command(list_sources, 'engine', 'catalog', check: true).stdout().split()
includes = include_directories('.', 'engine')

program_sources = ['server/main.c', 'server/subcommand_backup.c']
library_sources = engine_sources
foreach source : run_command(list_sources, 'protocol', 'server', check: true).stdout().split()
  if source not in program_sources
    library_sources += source
  endif
endforeach
loxo_library = static_library('loxo', library_sources, include_directories: includes,
                              dependencies: dependencies, pic: true)
# Linked whole, because files of built-ins register themselves and nothing else refers to them.
loxo = declare_dependency(link_whole: loxo_library, include_directories: includes,
                          dependencies: dependencies)

# `loxo backup` loads libpq when it runs, so that the server is spared it and all that it needs.
libpq_headers = dependency('libpq').partial_dependency(compile_args: true, includes: true)
executable('loxo', program_sources, install: true,
           dependencies: [loxo, libpq_headers, cc.find_library('dl', required: false)])

# libloxo is linked from the objects that the server has already had compiled.
exports = meson.current_source_dir() / 'embed/loxo.map'
shared_library('loxo', 'embed/loxo.c', 'embed/result.c', 'embed/runner.c',
               objects: loxo_library.extract_objects(engine_sources),
               include_directories: includes, dependencies: dependencies,
               link_args: '-Wl,--version-script=' + exports, link_depends: exports,
               soversion: '1', install: true)
install_headers('embed/loxo.h')
import('pkgconfig').generate(name: 'loxo', description: 'An embedded PostgreSQL-compatible database',
                             libraries: ['-L${libdir}', '-lloxo'])

install_man('packaging/loxo.1')
install_subdir('docs', install_dir: get_option('datadir') / 'doc/loxo', strip_directory: true)
install_data('embed/example.c', install_dir: get_option('datadir') / 'doc/loxo')
configure_file(input: 'packaging/loxo.service.in', output: 'loxo.service',
               configuration: {'bindir': get_option('prefix') / get_option('bindir')},
               install_dir: 'lib/systemd/system')

check = dependency('check', required: false)
if check.found()
  unit_sources = run_command(list_sources, 'tests/unit', check: true).stdout().split()
  executable('unit-tests', unit_sources, dependencies: [loxo, check], build_by_default: false)
endif

crash_sources = run_command(list_sources, 'tests/crash', check: true).stdout().split()
executable('crash-test', crash_sources, 'embed/result.c', dependencies: loxo,
           build_by_default: false)

# `make fuzz` configures a build that libFuzzer can follow.
if '-fsanitize=fuzzer-no-link' in get_option('c_args')
  fuzz_sources = run_command(list_sources, 'tests/fuzz/targets', check: true).stdout().split()
  executable('fuzz', fuzz_sources, 'tests/crash/sim_disk.c', 'tests/crash/harness.c',
             dependencies: loxo, link_args: '-fsanitize=fuzzer')
endif
