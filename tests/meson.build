is_sanitized = get_option('b_sanitize') != 'none'
is_native = not meson.is_cross_build()

# Tests link the libraries unsealed, so that they can reach a few internal functions.
internals = declare_dependency(include_directories: ['.', public_include, private_include],
  compile_args: switches, dependencies: unsealed_dep)

if 'patr' in formats or 'all' in formats
  test('minimal', executable('test-minimal', 'ports/minimal.c', 'support/blob.c',
    'support/sample_patr.c', dependencies: internals), suite: 'minimal')
endif
if 'all' not in formats and zlib.found()
  test('some-formats', executable('test-some-formats', 'ports/some_formats.c', 'support/blob.c',
    'support/sample_romhack.c', 'patr' in formats ? 'support/sample_patr.c' : [],
    dependencies: internals), suite: 'minimal')
endif
if 'all' not in formats or not (has_fs and has_diff and can_run_tools and get_option('cache').allowed())
  subdir_done()
endif

# name: the files that match
found = {}
foreach name, pattern : {'support': 'sample*.c', 'unit': '*.c', 'bench': '*_bench.c', 'cli': 'test_*.py'}
  found += {name: run_command(list_sources, meson.current_source_dir(), pattern, name,
    check: true).stdout().split()}
endforeach

builders = declare_dependency(dependencies: internals, link_with: static_library('builders',
  'support/blob.c', 'support/counting.c', found['support'], dependencies: internals))

if get_option('fuzzers')
  subdir('fuzz')
  subdir_done()
endif

# Every file in unit/ is a test program. One that says "Needs: POSIX." or "Needs: the build machine."
# is left out elsewhere, and one that says "Exhaustive." runs only under the sanitizers. Long tests
# start first, so that no processor waits for the last of them.
runs_here = is_native and not is_windows
check = (runs_here ? dependency('check', required: get_option('tests'))
  : declare_dependency(include_directories: 'ports/check'))
libcrypto = dependency('libcrypto', method: 'pkg-config', required: false)
has_adapters = has_stdio and sdl2.found() and physfs.found()
python = find_program('python3', native: true)
# A program that this build cannot have reports itself skipped, with this reason.
obstacles = {
  'corpus': libcrypto.found() ? '' : 'libcrypto is missing',
  'adapters': has_adapters ? '' : 'SDL2, PhysicsFS or the stdio adapter is missing',
  'stack': is_sanitized or get_option('optimization') == '0' ? 'the build is not a plain, optimised one' : '',
}
extra_needs = {'corpus': libcrypto}
if has_adapters
  extra_needs += {'adapters': declare_dependency(dependencies: [sdl2, physfs],
    link_with: [unsealed['vfile-sdl2'], unsealed['vfile-physfs']])}
endif

# Every test runs under ThreadSanitizer but these, which would take minutes there. Other tests start
# the same threads: the programs threads and vfp_ahead, and the tests of the commands.
too_long_for_tsan = ['bps_writer', 'corpus', 'depth', 'diff', 'faults', 'formats', 'patr', 'retail', 'trailer',
  'update_depth', 'vfp', 'vfp_tokens', 'vfp_writer']

if check.found()
  runner = static_library('runner', 'support/checks.c', is_windows ? [] : 'support/scratch.c',
    runs_here ? 'support/main.c' : 'ports/check/main.c', dependencies: [check, builders])
  foreach path : found['unit']
    name = fs.stem(path)
    text = fs.read(path)
    obstacle = obstacles.get(name, '')
    if not runs_here and text.contains('Needs: the build machine.')
      obstacle = 'it runs only on the build machine'
    elif is_windows and text.contains('Needs: POSIX.')
      obstacle = 'it needs POSIX'
    endif
    if obstacle != ''
      test(name, python, suite: 'unit',
        args: ['-c', 'print("skipped: @0@"); raise SystemExit(77)'.format(obstacle)])
    else
      program = executable('test-' + name, path, link_with: runner,
        dependencies: [extra_needs.get(name, []), check, builders])
      is_exhaustive = text.contains('Exhaustive.')
      test(name, program, priority: is_exhaustive.to_int(), timeout: 1200,
        suite: ['unit'] + (is_exhaustive ? ['exhaustive'] : []) + (name in too_long_for_tsan ? ['long'] : []))
    endif
  endforeach
endif

if not has_tools
  subdir_done()
endif
if is_windows
  executable('open_by_name', 'ports/open_by_name.c', dependencies: vfile_dep)
endif
if not is_native or is_windows
  subdir_done()
endif

foreach path : found['bench']
  executable(fs.stem(path), path, 'support/counting.c', dependencies: [deps['vfile-diff'], zstd],
    c_args: '-DVFILE_WITH_ZSTD=@0@'.format(zstd.found().to_int()))
endforeach
cli_needs = []
foreach name : ['peak_memory', 'fault_injector'] # for LD_PRELOAD
  cli_needs += shared_module(name.replace('_', '-'), 'support' / name + '.c',
    dependencies: cc.find_library('dl', required: false),
    override_options: ['b_sanitize=none', 'b_coverage=false'])
endforeach

foreach name, tool : tools
  cli_needs += tool
endforeach

environment = {
  'PYTHONPATH': meson.current_source_dir(),
  'PYTHONDONTWRITEBYTECODE': '1',
  'VFILE_BUILD': meson.project_build_root(),
  'VFILE_SANITIZED': is_sanitized or get_option('b_coverage') ? '1' : '',
}
foreach path : found['cli']
  name = fs.stem(path).substring(5)
  if name != 'windows' # `tools/dev ports` runs it
    test('cli-' + name, python, args: [files('cli/run.py'), 'test_' + name], env: environment,
      suite: [name.startswith('packaging') ? 'packaging' : 'cli'],
      priority: name.startswith('packaging').to_int(), timeout: 1200, depends: cli_needs)
  endif
endforeach
