formats = get_option('formats')
zlib = dependency('zlib', version: '>= 1.2.9')
openssl = dependency('libcrypto', method: 'pkg-config', required: get_option('openssl'))
isal = dependency('libisal', required: get_option('isal'))
threads = dependency('threads', required: get_option('threads').disable_auto_if(not has_os))
has_files = get_option('files').require(has_os, error_message: 'there is no operating system').allowed()
has_fs = get_option('fs').allowed()
has_stdio = get_option('stdio').require(
  cc.has_header_symbol('stdio.h', 'cookie_io_functions_t', args: '-D_GNU_SOURCE') and has_os,
  error_message: 'the C library has no fopencookie()').allowed()
has_extents = formats != ['patr']

config = configuration_data()
config.set_quoted('VF_VERSION', meson.project_version())
config.set10('VF_FILES', has_files)
config.set10('VF_THREADS', threads.found())
config.set10('VF_OPENSSL', openssl.found())
config.set10('VF_ISAL', isal.found())
config.set10('VF_N64_ORDER', has_extents)
foreach feature : ['malloc', 'cache', 'describe', 'messages']
  config.set10('VF_' + feature.to_upper(), get_option(feature).allowed())
endforeach
foreach format : ['patr', 'zpf', 'zpf100', 'ips', 'ups', 'bps', 'ppf', 'zip']
  config.set10('VF_FORMAT_' + format.to_upper(), format in formats)
endforeach
configure_file(output: 'config.h', configuration: config)

# Helpers without state. Each library has its own hidden copy, and sees the others' public names only.
error_sources = files('core/error.c', 'core/print.c')
memory_sources = files('core/memory.c')
thread_sources = files('platform/thread_@0@.c'.format(threads.found() ? platform : 'none'))
digest_sources = files('codec/crc.c', 'codec/xor.c',
  openssl.found() ? 'codec/md5_openssl.c' : 'codec/md5_own.c')

reader_sources = error_sources + memory_sources + digest_sources + files(
  'codec/decoder_zlib.c', 'codec/inflater.c', 'codec/stream.c', 'codec/stream_indexed.c',
  'codec/stream_plain.c', 'codec/table.c',
  'core/fixed_allocator.c', 'core/handle.c', 'core/pass.c', 'core/read.c',
  'overlay/block_cache.c', 'overlay/format.c', 'overlay/overlay.c',
  'source/callbacks.c', 'source/memory.c', 'source/slice.c')

# [when, sources]
foreach part : [
  [isal.found(), ['codec/decoder_isal.c']],
  [get_option('cache').allowed(), ['codec/checkpoints.c', 'codec/memo.c', 'codec/squeeze.c']],
  [get_option('cache').allowed() or has_extents or has_fs, ['core/array.c']],
  [get_option('describe').allowed() or has_extents, ['core/text.c']],
  [has_files, ['source/file.c', 'platform/file_@0@.c'.format(platform)]],
  [not has_files, ['source/file_none.c']],
  ['patr' in formats, ['format/patr/header.c', 'format/patr/patr.c', 'format/patr/program.c']],
  ['patr' in formats and get_option('cache').allowed(), ['format/patr/marks.c']],
  ['patr' in formats and get_option('describe').allowed(), ['format/patr/describe.c']],
  [has_extents, ['extent/engine.c', 'extent/extent.c', 'extent/map.c', 'extent/script.c',
    'n64/byte_order.c']],
  [has_extents or has_fs, ['extent/reader.c']],
  ['zpf' in formats, ['format/zpf/key.c', 'format/zpf/zpf.c', 'n64/checksum.c', 'n64/dma.c',
    'n64/rom.c', 'n64/unpacker.c', 'n64/yaz0.c']],
  ['zpf' not in formats, ['n64/rom_none.c']],
  ['zpf100' in formats, ['format/zpf100.c']],
  ['ips' in formats, ['format/ips.c']],
  ['ups' in formats, ['format/ups.c']],
  ['bps' in formats, ['format/bps.c', 'extent/copy_chain.c']],
  ['ups' in formats or 'bps' in formats, ['format/beat.c']],
  ['ppf' in formats, ['format/ppf.c']],
  ['zip' in formats, ['format/zip.c']],
  ['zip' in formats or has_fs, ['archive/catalog.c', 'archive/zip.c', 'archive/zip_member.c']],
  [has_fs, ['archive/fs.c', 'archive/fs_list.c', 'archive/fs_patches.c', 'archive/lab.c']],
  [has_fs and has_files, ['archive/directory.c']],
  [has_stdio, ['adapter/stdio.c']],
]
  if part[0]
    reader_sources += files(part[1])
  endif
endforeach
if get_option('cache').allowed() and threads.found()
  reader_sources += files('codec/forerunner.c') + thread_sources
endif

libraries = {
  'vfile': {
    'about': 'Reads a patched file without the patched file ever existing',
    'sources': reader_sources,
    'headers': ['vfile.h'] + (has_fs ? ['fs.h'] : []) + (has_stdio ? ['stdio.h'] : []),
    'needs': [zlib, openssl, isal, threads],
  },
}

has_diff = get_option('diff').allowed()
if has_diff
  libraries += {'vfile-diff': {
    'about': 'Makes PatchR, ZPF, ZPF100, IPS and BPS patches',
    'sources': error_sources + memory_sources + digest_sources + thread_sources + files(
      'core/array.c', 'n64/dma.c',
      'diff/align.c', 'diff/anchors.c', 'diff/deflater.c', 'diff/diff.c', 'diff/draft.c',
      'diff/index.c', 'diff/job.c', 'diff/match.c', 'diff/overwrite.c', 'diff/pack.c',
      'diff/write_bps.c', 'diff/write_ips.c', 'diff/write_patr.c', 'diff/write_zpf.c',
      'diff/write_zpf100.c'),
    'headers': ['diff.h'],
    'needs': [zlib, openssl, isal, threads],
  }}
endif

sdl2 = dependency('sdl2', required: get_option('sdl2'), include_type: 'system')
if sdl2.found()
  libraries += {'vfile-sdl2': {
    'about': 'A vfile as an SDL_RWops',
    'sources': error_sources + files('adapter/sdl2.c'),
    'headers': ['sdl2.h'],
    'needs': [sdl2],
    'requires': ['sdl2'],
  }}
endif

physfs = dependency('physfs', version: '>= 3.0', required: get_option('physfs'))
if physfs.found()
  libraries += {'vfile-physfs': {
    'about': 'PhysicsFS files as vfiles, and vfiles as PHYSFS_Io',
    'sources': error_sources + memory_sources + thread_sources
      + files('adapter/physfs_io.c', 'adapter/physfs_source.c'),
    'headers': ['physfs.h'],
    'needs': [physfs, threads],
    'requires': ['physfs'],
  }}
endif

private_include = include_directories('.')
builds_shared = get_option('default_library') != 'static'
builds_static = get_option('default_library') != 'shared'
objcopy = find_program('objcopy', required: false)
ar = find_program('ar', required: false)
seal_archive = find_program('../tools/seal-archive')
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
    'sources': library['sources'],
    'include_directories': [public_include, private_include],
    'dependencies': library['needs'],
    'gnu_symbol_visibility': 'hidden',
  }
  sections = cc.get_supported_arguments('-ffunction-sections', '-fdata-sections')
  archive = static_library(can_seal ? name + '-unsealed' : name, kwargs: compiled,
    c_args: strict_args + sections, install: builds_static and not can_seal)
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
        c_args: strict_args + ['-DVFILE_BUILDING'])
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
