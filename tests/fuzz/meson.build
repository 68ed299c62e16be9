# name: [source, its setting]
targets = {
  'trailer': ['patch.c', []],
  'lab': ['archive.c', '-DFUZZ_SIGNATURE="LABN"'],
  'zip': ['archive.c', '-DFUZZ_SIGNATURE="PK"'],
  'manifest': ['manifest.c', []],
  'rom': ['rom.c', []],
  'streams': ['streams.c', []],
  'round-trip': ['round_trip.c', []],
}
if openssl.found()
  targets += {'signature': ['signature.c', []]}
endif
# The table of samples names a target for each patch format.
foreach line : fs.read('../support/samples.c').split('\n')
  if line.contains('.fuzzer = "')
    name = line.split('.fuzzer = "')[1].split('"')[0]
    targets += {name: ['patch.c', '-DFUZZ_FORMAT="@0@"'.format(name)]}
  endif
endforeach

foreach name, target : targets
  executable('fuzz-' + name, target[0], 'common.c', dependencies: builders, c_args: target[1],
    link_args: '-fsanitize=fuzzer')
endforeach
executable('seeds', 'seeds.c', 'common.c', dependencies: builders)
