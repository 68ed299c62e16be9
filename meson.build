project('vfile', 'c',
  version: '1.2.0',
  license: 'Zlib',
  meson_version: '>= 1.0',
  default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2', 'default_library=both'])

cc = meson.get_compiler('c')
is_windows = host_machine.system() == 'windows'
has_os = host_machine.system() != 'none'
installs = not meson.is_subproject() or get_option('install_as_subproject')

if is_windows
  add_project_arguments('-D__USE_MINGW_ANSI_STDIO=1', '-DWIN32_LEAN_AND_MEAN', language: 'c')
elif host_machine.system() in ['linux', 'gnu', 'cygwin']
  # For the tools and tests. On macOS and the BSDs this would hide what they declare by default.
  add_project_arguments('-D_XOPEN_SOURCE=700', language: 'c')
endif
if get_option('fuzzers')
  add_project_arguments('-DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION', '-fsanitize=fuzzer-no-link',
    language: 'c')
endif

# For the libraries and the tools, and not for tests.
strict_args = cc.get_supported_arguments(
  '-Wconversion', '-Wshadow', '-Wvla', '-Wmissing-prototypes', '-Wformat=2', '-Wundef')

fs = import('fs')
list_sources = find_program('tools/build/list_sources.py')
public_include = include_directories('include')

assert(fs.read('src/core/build_options.h').contains('VF_VERSION "@0@"'.format(meson.project_version())),
  'VF_VERSION in src/core/build_options.h differs from the version in meson.build')

subdir('src')
subdir('tools')
if installs
  subdir('tools/build')
endif

# Meson compiles every test that it knows of before it installs, so they must be asked for.
if get_option('tests').enabled()
  if not get_option('fuzzers')
    subdir('docs/examples')
  endif
  subdir('tests')
elif get_option('tests').auto() and not meson.is_subproject()
  test('configure with -Dtests=enabled for the tests', find_program('python3', native: true),
    args: ['-c', 'raise SystemExit(77)'])
endif

if not meson.is_subproject()
  meson.add_dist_script('tools/build/amalgamate.py', 'amalgamation')
endif
