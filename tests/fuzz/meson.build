# name: [source, the signature that its inputs must start with]
foreach name, target : {
  'patr': ['patch.c', 'PATR'],
  'trailer': ['patch.c', 'PATR'],
  'zpf': ['patch.c', ''],
  'zpf100': ['patch.c', 'ZPF'],
  'zpfz': ['patch.c', 'PK'],
  'ips': ['patch.c', ''],
  'ups': ['patch.c', 'UPS'],
  'bps': ['patch.c', 'BPS'],
  'ppf': ['patch.c', 'PPF'],
  'lab': ['archive.c', 'LABN'],
  'zip': ['archive.c', 'PK'],
  'rom': ['rom.c', ''],
  'round-trip': ['round_trip.c', ''],
}
  executable('fuzz-' + name, target[0], 'common.c', dependencies: builders,
    c_args: '-DFUZZ_SIGNATURE="@0@"'.format(target[1]), link_args: '-fsanitize=fuzzer')
endforeach
executable('seeds', 'seeds.c', 'common.c', dependencies: builders)
