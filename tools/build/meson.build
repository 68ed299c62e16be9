# What an install holds besides the libraries: headers, and files for pkg-config and CMake.
cmake_targets = []
foreach name, library : libraries
  foreach header : library['headers']
    install_headers('../../include/vfile' / header, subdir: 'vfile')
  endforeach
  if not has_os
    continue
  endif
  needs = archive_needs[name]
  import('pkgconfig').generate(name: name, description: library['about'],
    libraries: ['-L${libdir}', '-l' + name] + (builds_shared ? [] : needs), libraries_private: needs,
    requires: (name == 'vfile' ? [] : ['vfile']) + library.get('requires', []))

  links = name == 'vfile' ? [] : ['vfile::vfile']
  if 'requires' in library or not builds_shared
    foreach need : needs
      links += {'zlib': 'z', 'libzstd': 'zstd', 'liblzma': 'lzma', 'libcrypto': 'crypto',
        'libisal': 'isal', 'sdl2': 'SDL2', 'threads': is_windows ? '' : 'pthread',
      }.get(need.name().to_lower(), need.name())
    endforeach
  endif
  cmake_targets += 'vfile_import(@0@ @1@)'.format(name, ' '.join(links))
endforeach

if has_os
  shared_suffix = {'windows': '.dll.a', 'darwin': '.dylib'}.get(host_machine.system(), '.so')
  libdir = get_option('prefix') / get_option('libdir')
  foreach name : ['vfile-config', 'vfile-config-version']
    configure_file(input: name + '.cmake.in', output: name + '.cmake',
      install_dir: get_option('libdir') / 'cmake/vfile', configuration: {
        'VERSION': meson.project_version(),
        'POINTER_SIZE': cc.sizeof('void *'),
        'LIBDIR': libdir,
        'INCLUDEDIR': get_option('prefix') / get_option('includedir'),
        'SUFFIX': builds_shared ? shared_suffix : '.a',
        'TARGETS': '\n'.join(cmake_targets),
      })
  endforeach
endif
