formats = get_option('formats')
zlib = dependency('zlib', version: '>= 1.2.9', required: get_option('zlib'))
zstd = dependency('libzstd', version: '>= 1.4', required: get_option('zstd'))
lzma = dependency('liblzma', required: get_option('lzma'))
openssl = dependency('libcrypto', method: 'pkg-config', required: get_option('openssl'))
isal = dependency('libisal', required: get_option('isal'))
threads = dependency('threads', required: get_option('threads').disable_auto_if(not has_os))
sdl2 = dependency('sdl2', required: get_option('sdl2'), include_type: 'system')
physfs = dependency('physfs', version: '>= 3.0', required: get_option('physfs'))
has_files = get_option('files').require(has_os, error_message: 'there is no operating system').allowed()
has_fs = get_option('fs').allowed()
has_diff = get_option('diff').allowed()
has_stdio = get_option('stdio').require(
  cc.has_header_symbol('stdio.h', 'cookie_io_functions_t', args: '-D_GNU_SOURCE') and has_os,
  error_message: 'the C library has no fopencookie()').allowed()

# For src/core/build_options.h.
switches = ['-DVFILE_ALL_FORMATS=@0@'.format(('all' in formats).to_int())]
foreach name, is_on : {
  'FILES': has_files, 'FS': has_fs, 'STDIO': has_stdio, 'THREADS': threads.found(),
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
    'headers': ['vfile.h'] + (has_fs ? ['fs.h'] : []) + (has_stdio ? ['stdio.h'] : []),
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

private_include = include_directories('.')
builds_shared = get_option('default_library') != 'static'
builds_static = get_option('default_library') != 'shared'
objcopy = find_program('objcopy', required: false)
ar = find_program('ar', required: false)
seal_archive = find_program('../tools/build/seal-archive')
can_seal = (objcopy.found() and ar.found() and cc.get_linker_id().startswith('ld.')
  and not get_option('b_lto'))

# Hidden visibility does not reach the names that the linker itself adds.
export_args = cc.get_supported_link_arguments(
  '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map')

deps = {}        # what users link with
unsealed = {}    # with the internal names, for unit tests
foreach name, library : libraries
  is_base = name == 'vfile'
  base = is_base ? [] : [deps['vfile']]
  compiled = {
    'sources': sources[name],
    'include_directories': [public_include, private_include],
    'dependencies': library['needs'],
    'gnu_symbol_visibility': 'hidden',
  }
  sections = cc.get_supported_arguments('-ffunction-sections', '-fdata-sections')
  archive = static_library(can_seal ? name + '-unsealed' : name, kwargs: compiled,
    c_args: strict_args + switches + sections, install: builds_static and not can_seal)
  unsealed += {name: archive}

  if builds_static and can_seal
    archive = custom_target(output: 'lib@0@.a'.format(name), input: archive,
      command: [seal_archive, '@INPUT@', '@OUTPUT@', objcopy, ar, cc.cmd_array()],
      build_by_default: true, install: true, install_dir: get_option('libdir'))
  endif
  linked = declare_dependency(link_with: archive, dependencies: base + library['needs'])
  if builds_shared
    versions = {'version': meson.project_version(), 'soversion': '1', 'install': true}
    if is_windows # a DLL's objects mark their exports, and those of a static library must not
      shared = shared_library(name, kwargs: compiled + versions + {'dependencies': base + library['needs']},
        c_args: strict_args + switches + ['-DVFILE_BUILDING'])
    else
      shared = shared_library(name, kwargs: versions, dependencies: base + library['needs'],
        objects: unsealed[name].extract_all_objects(recursive: false),
        link_args: export_args, link_depends: 'exports.map')
    endif
    linked = declare_dependency(link_with: shared, dependencies: base)
  endif

  framework = 'requires' in library ? library['needs'] : []
  deps += {name: declare_dependency(include_directories: public_include,
    dependencies: [linked] + framework, version: meson.project_version())}
  meson.override_dependency(name, deps[name])

  foreach header : library['headers']
    install_headers('../include/vfile' / header, subdir: 'vfile')
  endforeach
  if has_os
    import('pkgconfig').generate(name: name, description: library['about'],
      libraries: ['-L${libdir}', '-l' + name] + (builds_shared ? [] : library['needs']),
      libraries_private: library['needs'],
      requires: (is_base ? [] : ['vfile']) + library.get('requires', []))
  endif
endforeach
vfile_dep = deps['vfile']
