is_sanitized = get_option('b_sanitize') != 'none'
is_native = not meson.is_cross_build()

# Tests link the libraries unsealed, so that they can reach a few internal functions.
internals = declare_dependency(include_directories: ['.', public_include, private_include],
  link_with: unsealed.get('vfile-diff', []), dependencies: declare_dependency(
    link_with: unsealed['vfile'], dependencies: [zlib, openssl, isal, threads]))

if 'patr' in formats
  test('minimal', executable('test-minimal', 'ports/minimal.c', 'support/blob.c',
    'support/sample_patr.c', dependencies: internals), suite: 'minimal')
endif
if formats.length() < 8 or not (has_fs and has_diff and has_tools and get_option('cache').allowed())
  subdir_done()
endif

builders = declare_dependency(dependencies: internals, link_with: static_library('builders',
  'support/blob.c', 'support/counting.c', 'support/sample_archives.c', 'support/sample_patr.c',
  'support/sample_romhack.c', 'support/sample_zpf.c', 'support/samples.c',
  dependencies: internals))

if get_option('fuzzers')
  subdir('fuzz')
  subdir_done()
endif

# name: what it needs besides Check
units = {'formats': [], 'patr': [], 'trailer': [], 'romhack': [], 'zpf': [], 'diff': [], 'memory': []}
exhaustive = ['formats', 'patr', 'trailer', 'diff', 'faults', 'threads']
runner_sources = ['support/checks.c']
if not is_windows
  units += {'core': [], 'faults': [], 'fs': []}
  runner_sources += 'support/scratch.c'
endif
if is_native and not is_windows
  check = dependency('check', required: get_option('tests'))
  runner_sources += 'support/main.c'
  units += {'grim': [], 'threads': [], 'corpus': dependency('libcrypto', required: false, disabler: true)}
  if not is_sanitized and get_option('optimization') != '0'
    units += {'stack': []}
  endif
  if has_stdio and sdl2.found() and physfs.found()
    units += {'adapters': declare_dependency(dependencies: [sdl2, physfs],
      link_with: [unsealed['vfile-sdl2'], unsealed['vfile-physfs']])}
  endif
else
  check = declare_dependency(include_directories: 'ports/check')
  runner_sources += 'ports/check/main.c'
endif

if check.found()
  runner = static_library('runner', runner_sources, dependencies: [check, builders])
  foreach name, needs : units
    test(name, executable('test-' + name, 'unit' / name + '.c', link_with: runner,
      dependencies: [needs, check, builders]), timeout: 1200,
      suite: ['unit'] + (name in exhaustive ? ['exhaustive'] : []))
  endforeach
endif

if is_windows
  executable('open_by_name', 'ports/open_by_name.c', dependencies: vfile_dep)
endif
if not is_native or is_windows
  subdir_done()
endif

executable('read_bench', 'bench/read_bench.c', 'support/counting.c', dependencies: vfile_dep)
executable('lookup_bench', 'bench/lookup_bench.c', dependencies: vfile_dep)
shared_module('peak-memory', 'support/peak_memory.c',
  override_options: ['b_sanitize=none', 'b_coverage=false'])

python = find_program('python3')
environment = {
  'PYTHONPATH': meson.current_source_dir(),
  'PYTHONDONTWRITEBYTECODE': '1',
  'VFILE_BUILD': meson.project_build_root(),
  'VFILE_SANITIZED': is_sanitized or get_option('b_coverage') ? '1' : '',
}
foreach name : ['patchr', 'diffr', 'output', 'limits', 'lab', 'mount', 'released', 'examples',
                'packaging']
  test('cli-' + name, python, args: [files('cli/run.py'), 'test_' + name], env: environment,
    suite: name == 'packaging' ? name : 'cli', timeout: 600)
endforeach
