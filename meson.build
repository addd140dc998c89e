project('loxo', 'c', version: '0.1.0', meson_version: '>=0.61',
        default_options: ['c_std=gnu11', 'warning_level=2', 'buildtype=debugoptimized'])

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE', '-DLOXO_VERSION="@0@"'.format(meson.project_version()),
  '-Wshadow', '-Wvla', '-Wstrict-prototypes', '-Wmissing-prototypes',
  # Callbacks share a signature, and table rows leave out the fields that they do not use.
  '-Wno-unused-parameter', '-Wno-missing-field-initializers',
  # Results must not depend on whether the processor can fuse a multiply and an add.
  '-ffp-contract=off', '-fno-strict-aliasing',
  language: 'c')

dependencies = [dependency('threads'), cc.find_library('m'), cc.find_library('stemmer')]
foreach name : ['libuv', 'openssl', 'libxxhash', 'libzstd', 'libpcre2-8', 'icu-uc', 'icu-i18n', 'libcrypt']
  dependencies += dependency(name)
endforeach
# `loxo backup` loads libpq when it runs, so that the server is spared it and all that it needs.
dependencies += [dependency('libpq').partial_dependency(compile_args: true, includes: true),
                 cc.find_library('dl', required: false)]

# Every C file in a source folder is built. `make` reconfigures when the set of files changes.
list_sources = find_program('tools/list-sources')
sources = run_command(list_sources, 'engine', 'catalog', 'protocol', 'server', check: true)
includes = include_directories('.', 'engine')

library_sources = []
foreach source : sources.stdout().split()
  if source != 'server/main.c'
    library_sources += source
  endif
endforeach
loxo_library = static_library('loxo', library_sources, include_directories: includes,
                              dependencies: dependencies)
# Linked whole, because files of built-ins register themselves and nothing else refers to them.
loxo = declare_dependency(link_whole: loxo_library, include_directories: includes,
                          dependencies: dependencies)

if import('fs').exists('server/main.c')
  executable('loxo', 'server/main.c', dependencies: loxo, install: true)
endif

check = dependency('check', required: false)
if check.found()
  unit_sources = run_command(list_sources, 'tests/unit', check: true).stdout().split()
  executable('unit-tests', unit_sources, dependencies: [loxo, check], build_by_default: false)
endif

crash_sources = run_command(list_sources, 'tests/crash', check: true).stdout().split()
executable('crash-test', crash_sources, dependencies: loxo, build_by_default: false)
