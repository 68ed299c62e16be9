formats = get_option('formats')
zlib = dependency('zlib', version: '>= 1.2.9', required: get_option('zlib'))
zstd = dependency('libzstd', version: '>= 1.4', required: get_option('zstd'))
lzma = dependency('liblzma', required: get_option('lzma'))
openssl = dependency('libcrypto', method: 'pkg-config', required: get_option('openssl'))
if openssl.found() and not cc.has_function('MD5_Init', dependencies: openssl)
  message('This OpenSSL has no MD5_Init(), so vfile uses its own MD5.')
  openssl = dependency('', required: false)
endif
isal = dependency('libisal', required: get_option('isal'))
threads = dependency('threads', required: get_option('threads').disable_auto_if(not has_os))
sdl2 = dependency('sdl2', required: get_option('sdl2'), include_type: 'system')
physfs = dependency('physfs', version: '>= 3.0', required: get_option('physfs'))
has_files = get_option('files').require(has_os, error_message: 'there is no operating system').allowed()
has_fs = get_option('fs').allowed()
has_diff = get_option('diff').allowed()
private_include = include_directories('.')
has_stdio = get_option('stdio').require(has_os and cc.compiles(
    '#include "core/portability.h"\nchar found[VF_HAS_FOPENCOOKIE || VF_HAS_FUNOPEN ? 1 : -1];',
    include_directories: private_include, name: 'fopencookie() or funopen()'),
  error_message: 'the C library has neither fopencookie() nor funopen()').allowed()

# For src/core/build_options.h.
switches = ['-DVFILE_FORMAT_ALL=@0@'.format(('all' in formats).to_int())]
foreach name, is_on : {
  'FILES': has_files, 'FS': has_fs, 'DIFF': has_diff, 'STDIO': has_stdio,
  'THREADS': threads.found(), 'TOKENS': get_option('tokens').allowed(),
  'MALLOC': get_option('malloc').allowed(), 'CACHE': get_option('cache').allowed(),
  'DESCRIBE': get_option('describe').allowed(), 'MESSAGES': get_option('messages').allowed(),
  'ZLIB': zlib.found(), 'ZSTD': zstd.found(), 'LZMA': lzma.found(),
  'OPENSSL': openssl.found(), 'ISAL': isal.found(),
}
  switches += '-DVFILE_WITH_@0@=@1@'.format(name, is_on.to_int())
endforeach
detection_table = fs.read('format/formats.def')
foreach format : formats
  assert(format == 'all' or detection_table.contains('VF_FORMAT(@0@)'.format(format)),
    'src/format/formats.def has no format called ' + format)
  switches += format == 'all' ? [] : '-DVFILE_FORMAT_@0@=1'.format(format.to_upper())
endforeach

libraries = {
  'vfile': {
    'about': 'Reads a patched file without the patched file ever existing',
    'headers': ['vfile.h', 'fit.h', 'signature.h'] + (has_fs ? ['fs.h'] : []) + (has_stdio ? ['stdio.h'] : []),
    'needs': [zlib, zstd, lzma, openssl, isal, threads],
  },
}
if has_diff
  libraries += {'vfile-diff': {
    'about': 'Makes patches and updates',
    'headers': ['diff.h'],
    'needs': [zlib, zstd, openssl, isal, threads],
  }}
endif
has_updater = has_fs and has_files
if has_updater
  libraries += {'vfile-update': {
    'about': 'Installs updates of folders',
    'headers': ['update.h'],
    'needs': [threads],
  }}
endif
if sdl2.found()
  libraries += {'vfile-sdl2': {
    'about': 'A vfile as an SDL_RWops',
    'headers': ['sdl2.h'],
    'needs': [sdl2],
    'requires': ['sdl2'],
  }}
endif
if physfs.found()
  libraries += {'vfile-physfs': {
    'about': 'PhysicsFS files as vfiles, and vfiles as PHYSFS_Io',
    'headers': ['physfs.h'],
    'needs': [physfs, threads],
    'requires': ['physfs'],
  }}
endif

sources = {}
foreach line : fs.read('libraries.txt').strip().split('\n')
  if not line.startswith('#')
    sources += {line.split(':')[0]: files(run_command(list_sources, meson.current_source_dir(),
      '*.c', line.split(':')[1].split(), check: true).stdout().split())}
  endif
endforeach

# A program that installs none of vfile must carry it inside.
builds_shared = installs and has_os and get_option('default_library') != 'static'
builds_static = not builds_shared or get_option('default_library') != 'shared'

# Sealing makes every name in a static library local but the public ones.
binutils = {}
foreach name : ['objcopy', 'ar']
  path = name
  if meson.is_cross_build() and cc.get_argument_syntax() == 'gcc' # the PATH has the wrong machine's
    path = run_command(cc.cmd_array(), '-print-prog-name=' + name, check: false).stdout().strip()
  endif
  binutils += {name: find_program(path == '' ? name : path, required: false)}
endforeach
objcopy = binutils['objcopy']
ar = binutils['ar']
seal_archive = find_program('../tools/build/seal-archive')
can_seal = (objcopy.found() and ar.found() and cc.get_linker_id().startswith('ld.')
  and not get_option('b_lto'))

# The static library for users is compiled a second time if it needs other flags than the rest.
archive_args = []
if can_seal and ' '.join(cc.cmd_array() + get_option('c_args')).contains('-flto')
  archive_args += '-fno-lto' # objcopy cannot see the names in a compiler's intermediate code
endif
archive_lacks_isal = (installs and builds_static and isal.found() and get_option('isal').auto()
  and not cc.links('int main(void) { return 0; }', args: ['-static', '-lisal'], name: 'static ISA-L'))
if archive_lacks_isal
  message('ISA-L has no static library here, so libvfile.a does without it, for the sake of',
    '`cc -static`. -Disal=enabled keeps it.')
  archive_args += ['-UVFILE_WITH_ISAL', '-DVFILE_WITH_ISAL=0']
endif

# Hidden visibility does not reach the names that the linker itself adds.
export_args = cc.get_supported_link_arguments(
  '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map')
library_args = (strict_args + switches
  + cc.get_supported_arguments('-ffunction-sections', '-fdata-sections'))

deps = {}          # what users link with
unsealed = {}      # with the internal names, for the tools and the unit tests
archive_needs = {} # what each static library for users must be linked with
foreach name, library : libraries
  base = name == 'vfile' ? [] : [deps['vfile']]
  compiled = {
    'sources': sources[name],
    'include_directories': [public_include, private_include],
    'dependencies': library['needs'],
    'gnu_symbol_visibility': 'hidden',
    'c_args': library_args,
  }
  needs = []
  foreach need : library['needs']
    needs += need.found() and not (archive_lacks_isal and need.name() == isal.name()) ? need : []
  endforeach
  archive_needs += {name: needs}

  is_final = builds_static and not can_seal
  is_compiled_twice = builds_static and archive_args.length() > 0
  archive = static_library(is_final and not is_compiled_twice ? name : name + '-unsealed',
    kwargs: compiled, install: installs and is_final and not is_compiled_twice, build_by_default: false)
  unsealed += {name: archive}
  if is_compiled_twice
    archive = static_library(is_final ? name : name + '-static', install: installs and is_final,
      kwargs: compiled + {'c_args': library_args + archive_args})
  endif
  if builds_static and can_seal
    archive = custom_target(output: 'lib@0@.a'.format(name), input: archive,
      command: [seal_archive, '@INPUT@', '@OUTPUT@', objcopy, ar, cc.cmd_array()],
      build_by_default: installs, install: installs, install_dir: get_option('libdir'))
  endif
  linked = declare_dependency(link_with: archive, dependencies: base + needs)

  if builds_shared
    common = {'version': meson.project_version(), 'soversion': '1', 'install': true,
      'dependencies': base + library['needs']}
    if is_windows # a DLL's objects mark their exports, and those of a static library must not
      shared = shared_library(name,
        kwargs: compiled + common + {'c_args': library_args + ['-DVFILE_BUILDING']})
    else
      shared = shared_library(name, kwargs: common,
        objects: unsealed[name].extract_all_objects(recursive: false),
        link_args: export_args, link_depends: 'exports.map')
    endif
    linked = declare_dependency(link_with: shared, dependencies: base)
  endif

  framework = 'requires' in library ? library['needs'] : []
  deps += {name: declare_dependency(include_directories: public_include,
    dependencies: [linked] + framework, version: meson.project_version())}
  meson.override_dependency(name, deps[name])
endforeach
vfile_dep = deps['vfile']

# The reader, the writer and the updater, for programs of our own.
unsealed_dep = declare_dependency(include_directories: public_include,
  link_with: [unsealed.get('vfile-diff', []), unsealed.get('vfile-update', [])], dependencies: declare_dependency(
    link_with: unsealed['vfile'], dependencies: libraries['vfile']['needs']))
