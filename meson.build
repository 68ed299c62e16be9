project('vfile', 'c',
  version: '1.0.0',
  license: 'Zlib',
  meson_version: '>= 1.0',
  default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2', 'default_library=both'])

cc = meson.get_compiler('c')
is_windows = host_machine.system() == 'windows'
has_os = host_machine.system() != 'none'
platform = is_windows ? 'windows' : 'posix'

if is_windows
  add_project_arguments('-D__USE_MINGW_ANSI_STDIO=1', '-DWIN32_LEAN_AND_MEAN', language: 'c')
elif has_os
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

subdir('src')
subdir('tools')
if get_option('tests').disable_auto_if(meson.is_subproject() or not has_os).allowed()
  subdir('docs/examples')
  subdir('tests')
endif
